"""`cuffspice tail`."""

from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.console import warn
from cuffspice.cli.options import DesignArgument, study

_LIMIT_HELP = "A limit to try. With --min or --max, the design's own limits are set aside."


def _warn_of_doubts(result: "cuffspice.Tail", as_json: bool) -> None:
    if as_json:  # the terminal's view has them itself
        warn(result.doubts)


@study("out", "set", "process", "corner", "seed", "vary", "workers", "scheduler", "timeout", remark=_warn_of_doubts)
def tail(
    design: DesignArgument,
    measure: Annotated[str, typer.Option("--measure", metavar="NAME", help="The measure whose failures to count.")],
    min: Annotated[str | None, typer.Option("--min", metavar="VALUE", help=_LIMIT_HELP)] = None,
    max: Annotated[str | None, typer.Option("--max", metavar="VALUE", help=_LIMIT_HELP)] = None,
    budget: Annotated[int, typer.Option("--budget", help="The most runs of ngspice.")] = 2000,
) -> None:
    """Estimate how rarely a measure misses its limits, down to 1e-9, and find the worst-case circuits."""
