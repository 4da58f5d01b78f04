"""`cuffspice sweep`."""

from typing import Annotated, Any

import typer

import cuffspice
from cuffspice.cli.console import finish, progress_bars
from cuffspice.cli.options import DesignArgument, JsonOption, names, pairs, shared_options

_OVER = (
    "NAME=1k,2k,5k or NAME=1k..5k[:log][:POINTS], for a parameter, a .param, an element, temperature or frequency. "
    "Or the name of one of the design's own sweeps; by default they all run."
)


@shared_options("out", "set", "process", "seed", "vary", "workers", "scheduler", "timeout")
def sweep(
    design: DesignArgument,
    over: Annotated[str | None, typer.Argument(metavar="[OVER]", help=_OVER)] = None,
    family: Annotated[str | None, typer.Argument(metavar="[FAMILY]", help="Likewise: a curve for each value.")] = None,
    measure: Annotated[list[str] | None, typer.Option(metavar="NAMES", help="Show only these measures.")] = None,
    level: Annotated[
        list[str] | None, typer.Option(metavar="MEASURE=VALUE", help="Find where a measure crosses this. Repeatable.")
    ] = None,
    follow: Annotated[
        list[str] | None, typer.Option(metavar="NAME=FORMULA", help="Set a name from the swept ones. Repeatable.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(help="Monte Carlo samples at each point.", show_default="the sweep's, or none")
    ] = None,
    refine: Annotated[bool, typer.Option(help="Simulate between the points for extremes and crossings.")] = True,
    as_json: JsonOption = False,
    **shared: Any,
) -> None:
    """Measure a design along a parameter: where it is best, and where it crosses its limits. --out draws the plots."""
    levels: dict[str, list[str]] = {}
    for name, values in pairs("--level", level):
        levels.setdefault(name, []).extend(values.split(","))
    with progress_bars() as progress:
        result = cuffspice.sweep(
            design,
            over,
            family,
            measures=names(measure) or None,
            levels=levels or None,
            follow=dict(pairs("--follow", follow)) or None,
            samples=samples,
            refine=refine,
            progress=progress,
            **shared,
        )
    finish(result, as_json)
