"""`cuffspice sweep`."""

from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.console import progress_bars, show
from cuffspice.cli.options import (
    DesignArgument,
    JsonOption,
    OutOption,
    ProcessOption,
    SchedulerOption,
    SeedOption,
    SetOption,
    TimeoutOption,
    VaryChoice,
    VaryOption,
    WorkersOption,
    names,
    pairs,
    settings,
)
from cuffspice.limits import DEFAULT_TIMEOUT

_OVER = (
    "NAME=1k,2k,5k or NAME=1k..5k[:log][:POINTS], for a parameter, a .param, an element, temperature or frequency. "
    "Or the name of one of the design's own sweeps; by default they all run."
)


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
    out: OutOption = None,
    assignments: SetOption = None,
    process: ProcessOption = None,
    seed: SeedOption = 1,
    vary: VaryOption = VaryChoice.all,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    timeout: TimeoutOption = DEFAULT_TIMEOUT,
    as_json: JsonOption = False,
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
            set=settings(assignments),
            process=process,
            samples=samples,
            seed=seed,
            vary=vary.value,
            refine=refine,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            out=out,
            progress=progress,
        )
    show(result, as_json)
    raise typer.Exit(result.exit_status)
