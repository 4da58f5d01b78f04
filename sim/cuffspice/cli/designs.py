"""`cuffspice list`, `init` and `install`."""

import json
import shlex
from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.options import JsonOption


def list_designs(as_json: JsonOption = False) -> None:
    """List the built-in designs."""
    titles = cuffspice.designs()
    if as_json:
        print(json.dumps({"designs": [{"name": name, "title": title} for name, title in titles.items()]}, indent=2))
        return
    width = max(map(len, titles))
    print("\n".join(f"{name:{width}}  {title}" for name, title in titles.items()))


def init(
    name: Annotated[str, typer.Argument(help="The folder to make.")],
    source: Annotated[str, typer.Option("--from", metavar="DESIGN", help="The design to copy.")] = "preamp",
    netlist: Annotated[
        str | None, typer.Option(metavar="BENCH", help="Write the design from this SPICE bench instead.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Copy a design and its templates into a new folder, or write one from a SPICE bench."""
    path = str(cuffspice.init(name, source=source, netlist=netlist))
    print(
        json.dumps({"design": path}) if as_json else f"Wrote {path}. Run it with: cuffspice verify {shlex.quote(path)}"
    )


def install(kit: Annotated[str, typer.Argument(help="gf180, sky130 or sg13g2.")], as_json: JsonOption = False) -> None:
    """Download an open kit's model files, and nothing else of it."""
    folder = str(cuffspice.install(kit))
    print(json.dumps({"folder": folder}) if as_json else f'Installed in {folder}. Use it with: process = "{kit}"')
