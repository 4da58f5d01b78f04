"""`cuffspice compare`."""

from typing import Annotated

import typer

from cuffspice.cli.options import Arguments, MeasuresOption, names, study

_DESIGNS = "Two or more. DESIGN:NAME=VALUE,NAME=VALUE gives one of them settings, or a process, of its own."


@study("samples", "out", "set", "process", "seed", "vary", "workers", "scheduler", "timeout")
def compare(
    designs: Annotated[list[str], typer.Argument(metavar="DESIGN DESIGN...", help=_DESIGNS)],
    measures: MeasuresOption = None,
    corners: Annotated[bool, typer.Option(help="Run each design's corners.")] = True,
) -> Arguments:
    """Verify several designs, and set their figures, spreads and yields side by side."""
    return {"measures": names(measures)}
