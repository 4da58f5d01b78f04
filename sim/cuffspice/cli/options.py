"""The arguments and options that commands share."""

from collections.abc import Iterator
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
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Simulate on the workers of this Dask scheduler.")
]
TimeoutOption = Annotated[float, typer.Option("--timeout", help="Seconds that one simulation may take.")]
OutOption = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write the report and its data here.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document instead.")]


def settings(assignments: list[str] | None) -> dict[str, str]:
    """The values of --set, by name."""
    return dict(pairs("--set", assignments))


def pairs(option: str, assignments: list[str] | None) -> Iterator[tuple[str, str]]:
    """The name and the value of each use of an option that takes NAME=VALUE."""
    for assignment in assignments or ():
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not (name and value):
            raise InputError(f"{option}: write NAME=VALUE, not '{assignment}'.")
        yield name, value


def names(lists: list[str] | None) -> list[str]:
    """The names given to an option that may be repeated, and that takes several with commas."""
    return [name.strip() for listed in lists or () for name in listed.split(",")]
