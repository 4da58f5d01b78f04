"""The arguments and options that commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cuffspice.errors import InputError


class VaryChoice(StrEnum):
    """Which draws a run makes."""

    all = "all"
    process = "process"
    mismatch = "mismatch"


DesignArgument = Annotated[str, typer.Argument(metavar="DESIGN", help="A built-in's name, or a design file.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter. Repeatable.")
]
ProcessOption = Annotated[str | None, typer.Option("--process", metavar="NAME|FILE", help="Use another process.")]
SeedOption = Annotated[int, typer.Option("--seed", help="The seed of all draws.")]
VaryOption = Annotated[VaryChoice, typer.Option("--vary", case_sensitive=False, help="Which draws to make.")]
SamplesOption = Annotated[
    int | None,
    typer.Option("--samples", help="Monte Carlo samples; 0 skips them.", show_default="the design's, or 1000"),
]
WorkersOption = Annotated[int | None, typer.Option("--workers", help="ngspice processes.", show_default="all cores")]
TimeoutOption = Annotated[float, typer.Option("--timeout", help="Seconds that one simulation may take.")]
OutOption = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write the report and its data here.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document instead.")]


def settings(assignments: list[str] | None) -> dict[str, str]:
    """The values of --set, by name."""
    pairs = [assignment.partition("=") for assignment in assignments or ()]
    for name, equals, value in pairs:
        if not (name.strip() and equals and value.strip()):
            raise InputError(f"--set: write NAME=VALUE, not '{name}{equals}{value}'.")
    return {name.strip(): value.strip() for name, _, value in pairs}
