"""`cuffspice tail`."""

from typing import Annotated, Any

import typer

import cuffspice
from cuffspice.cli.console import finish, progress_bars, warn
from cuffspice.cli.options import DesignArgument, JsonOption, shared_options

_LIMIT_HELP = "A limit to try. With --min or --max, the design's own limits are set aside."


@shared_options("out", "set", "process", "seed", "vary", "workers", "scheduler", "timeout")
def tail(
    design: DesignArgument,
    measure: Annotated[str, typer.Option("--measure", metavar="NAME", help="The measure whose failures to count.")],
    low: Annotated[str | None, typer.Option("--min", metavar="VALUE", help=_LIMIT_HELP)] = None,
    high: Annotated[str | None, typer.Option("--max", metavar="VALUE", help=_LIMIT_HELP)] = None,
    budget: Annotated[int, typer.Option("--budget", help="The most runs of ngspice.")] = 2000,
    as_json: JsonOption = False,
    **shared: Any,
) -> None:
    """Estimate how rarely a measure misses its limits, down to 1e-9, and find the worst-case circuits."""
    with progress_bars() as progress:
        result = cuffspice.tail(design, measure, min=low, max=high, budget=budget, progress=progress, **shared)
    if as_json:  # the terminal's view has them itself
        warn(result.doubts)
    finish(result, as_json)
