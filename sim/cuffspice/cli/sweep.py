"""`cuffspice sweep`."""

from typing import Annotated

import typer

from cuffspice.cli.options import Arguments, DesignArgument, MeasuresOption, names, pairs, study

_OVER = (
    "NAME=1k,2k,5k or NAME=1k..5k[:log][:POINTS], for a parameter, a .param, an element, temperature or frequency. "
    "Or the name of one of the design's own sweeps; by default they all run."
)


@study("out", "set", "process", "seed", "vary", "workers", "scheduler", "timeout")
def sweep(
    design: DesignArgument,
    over: Annotated[str | None, typer.Argument(metavar="[OVER]", help=_OVER)] = None,
    family: Annotated[str | None, typer.Argument(metavar="[FAMILY]", help="Likewise: a curve for each value.")] = None,
    measures: MeasuresOption = None,
    levels: Annotated[
        list[str] | None,
        typer.Option("--level", metavar="MEASURE=VALUE", help="Find where a measure crosses this. Repeatable."),
    ] = None,
    follow: Annotated[
        list[str] | None, typer.Option(metavar="NAME=FORMULA", help="Set a name from the swept ones. Repeatable.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(help="Monte Carlo samples at each point.", show_default="the sweep's, or none")
    ] = None,
    refine: Annotated[bool, typer.Option(help="Simulate between the points for extremes and crossings.")] = True,
) -> Arguments:
    """Measure a design along a parameter: where it is best, and where it crosses its limits. --out draws the plots."""
    by_measure: dict[str, list[str]] = {}
    for name, values in pairs("--level", levels):
        by_measure.setdefault(name, []).extend(values.split(","))
    formulas = dict(pairs("--follow", follow))
    return {"measures": names(measures) or None, "levels": by_measure or None, "follow": formulas or None}
