"""`cuffspice compare`."""

from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.console import progress_bars, show
from cuffspice.cli.options import (
    JsonOption,
    OutOption,
    ProcessOption,
    SamplesOption,
    SchedulerOption,
    SeedOption,
    SetOption,
    TimeoutOption,
    VaryChoice,
    VaryOption,
    WorkersOption,
    names,
    settings,
)
from cuffspice.limits import DEFAULT_TIMEOUT

_DESIGNS = "Two or more. DESIGN:NAME=VALUE,NAME=VALUE gives one of them settings, or a process, of its own."


def compare(
    designs: Annotated[list[str], typer.Argument(metavar="DESIGN DESIGN...", help=_DESIGNS)],
    measure: Annotated[list[str] | None, typer.Option(metavar="NAMES", help="Show only these measures.")] = None,
    samples: SamplesOption = None,
    out: OutOption = None,
    assignments: SetOption = None,
    process: ProcessOption = None,
    seed: SeedOption = 1,
    vary: VaryOption = VaryChoice.all,
    corners: Annotated[bool, typer.Option(help="Run each design's corners.")] = True,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    timeout: TimeoutOption = DEFAULT_TIMEOUT,
    as_json: JsonOption = False,
) -> None:
    """Verify several designs, and set their figures, spreads and yields side by side."""
    with progress_bars() as progress:
        result = cuffspice.compare(
            designs,
            measures=names(measure),
            set=settings(assignments),
            process=process,
            samples=samples,
            seed=seed,
            vary=vary.value,
            corners=corners,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            out=out,
            progress=progress,
        )
    show(result, as_json)
    raise typer.Exit(result.exit_status)
