"""`cuffspice netlist`."""

import json
from typing import Annotated, Any

import typer

import cuffspice
from cuffspice.cli.console import warn
from cuffspice.cli.options import DesignArgument, JsonOption, shared_options


@shared_options("set", "process", "corner", "seed", "vary")
def netlist(
    design: DesignArgument,
    sample: Annotated[int | None, typer.Option(help="Reproduce this Monte Carlo sample.")] = None,
    as_json: JsonOption = False,
    **shared: Any,
) -> None:
    """Print a deck that `ngspice -b` runs as it is, with the same analyses."""
    from cuffspice.commands.netlist.export import export_deck

    loaded = cuffspice.load(design, set=shared["set"], process=shared["process"])
    exported = export_deck(loaded, sample, shared["seed"], shared["vary"], shared["corner"])
    warn(exported.warnings)
    print(json.dumps({"deck": exported.text}) if as_json else exported.text.rstrip())
