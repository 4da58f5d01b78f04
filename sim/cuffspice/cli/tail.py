"""`cuffspice tail`."""

from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.console import progress_bars, show, warn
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
    settings,
)
from cuffspice.limits import DEFAULT_TIMEOUT

_LIMIT_HELP = "A limit to try. With --min or --max, the design's own limits are set aside."


def tail(
    design: DesignArgument,
    measure: Annotated[str, typer.Option("--measure", metavar="NAME", help="The measure whose failures to count.")],
    low: Annotated[str | None, typer.Option("--min", metavar="VALUE", help=_LIMIT_HELP)] = None,
    high: Annotated[str | None, typer.Option("--max", metavar="VALUE", help=_LIMIT_HELP)] = None,
    budget: Annotated[int, typer.Option("--budget", help="The most runs of ngspice.")] = 2000,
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
    """Estimate how rarely a measure misses its limits, down to 1e-9, and find the worst-case circuits."""
    with progress_bars() as progress:
        result = cuffspice.tail(
            design,
            measure,
            min=low,
            max=high,
            budget=budget,
            set=settings(assignments),
            process=process,
            seed=seed,
            vary=vary.value,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            out=out,
            progress=progress,
        )
    if as_json:  # the terminal's view has them itself
        warn(result.doubts)
    show(result, as_json)
    raise typer.Exit(result.exit_status)
