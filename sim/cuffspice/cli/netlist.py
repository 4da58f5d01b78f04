"""`cuffspice netlist`."""

import json
from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.console import warn
from cuffspice.cli.options import (
    DesignArgument,
    JsonOption,
    ProcessOption,
    SeedOption,
    SetOption,
    VaryChoice,
    VaryOption,
    settings,
)


def netlist(
    design: DesignArgument,
    sample: Annotated[int | None, typer.Option(help="Reproduce this Monte Carlo sample.")] = None,
    corner: Annotated[str | None, typer.Option(help="Use this process corner.")] = None,
    assignments: SetOption = None,
    process: ProcessOption = None,
    seed: SeedOption = 1,
    vary: VaryOption = VaryChoice.all,
    as_json: JsonOption = False,
) -> None:
    """Print a deck that `ngspice -b` runs as it is, with the same analyses."""
    from cuffspice.studies.export import export_deck

    exported = export_deck(
        cuffspice.load(design, set=settings(assignments), process=process), sample, seed, vary.value, corner
    )
    warn(exported.warnings)
    print(json.dumps({"deck": exported.text}) if as_json else exported.text.rstrip())
