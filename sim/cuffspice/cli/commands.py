"""What the commands print. Each is passed the options that were given, by the names that Python uses."""

import json
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

import cuffspice
from cuffspice.cli.console import finish, print_json, progress_bars, warn
from cuffspice.cli.flags import Command, JsonFlag
from cuffspice.commands.netlist.options import DeckOptions
from cuffspice.errors import CuffspiceError
from cuffspice.text import printable


def running(function: str) -> Command:
    """Return a command that calls this public function with progress bars, and prints its result."""

    def run(given: dict[str, Any], as_json: JsonFlag = False) -> None:
        try:
            with progress_bars() as progress:
                result = getattr(cuffspice, function)(**given, progress=progress)
        except (CuffspiceError, KeyboardInterrupt) as error:
            warn(getattr(error, "__notes__", ()))  # they say what a run's folder has kept
            raise
        if as_json:
            warn(getattr(result, "doubts", ()))  # those of tail, which its view in the terminal has already
        finish(result, as_json)

    return run


def list_designs(as_json: JsonFlag = False) -> None:
    """List the built-in designs."""
    titles = cuffspice.designs()
    if as_json:
        print(json.dumps({"designs": [{"name": name, "title": title} for name, title in titles.items()]}, indent=2))
        return
    width = max(map(len, titles))
    print("\n".join(f"{name:{width}}  {title}" for name, title in titles.items()))


def init(given: dict[str, Any], as_json: JsonFlag = False) -> None:
    path = str(cuffspice.init(**given))
    print(
        json.dumps({"design": path}) if as_json else f"Wrote {path}. Run it with: cuffspice verify {shlex.quote(path)}"
    )


def install(kit: Annotated[str, typer.Argument(help="gf180, sky130 or sg13g2.")], as_json: JsonFlag = False) -> None:
    """Download an open kit's model files, and nothing else of it."""
    folder = str(cuffspice.install(kit))
    print(json.dumps({"folder": folder}) if as_json else f'Installed in {folder}. Use it with: process = "{kit}"')


def netlist(given: dict[str, Any], as_json: JsonFlag = False) -> None:
    from cuffspice.commands.netlist.export import export_deck

    deck, warnings = export_deck(DeckOptions(**given))
    warn(warnings)
    print(json.dumps({"deck": deck}) if as_json else deck.rstrip())


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that verify --out wrote.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the report here, and not in place.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a run's report again from its folder, without simulating."""
    result = cuffspice.reopen(folder)
    result.save(out or folder)
    finish(result, as_json)


def derive(
    given: dict[str, Any],
    latex: Annotated[bool, typer.Option("--latex", help="Print the formulas in LaTeX.")] = False,
    as_json: JsonFlag = False,
) -> None:
    result = cuffspice.derive(**given)
    warn(result.coded_warnings)
    if as_json:
        print_json(result.to_json())
    else:
        print(printable(result.to_text(latex=latex), keep="\n"))


def tissue(given: dict[str, Any], as_json: JsonFlag = False) -> None:
    finish(cuffspice.survey(**given), as_json)
