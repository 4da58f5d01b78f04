"""`cuffspice verify`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.console import progress_bars, show, warn
from cuffspice.cli.options import (
    DesignArgument,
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
from cuffspice.errors import CuffspiceError
from cuffspice.limits import DEFAULT_TIMEOUT


class EngineChoice(StrEnum):
    """What computes the samples."""

    ngspice = "ngspice"
    symbolic = "symbolic"


def verify(
    design: DesignArgument,
    samples: SamplesOption = None,
    out: OutOption = None,
    measures: Annotated[
        list[str] | None, typer.Option("--measure", metavar="NAMES", help="Run and judge only these. Repeatable.")
    ] = None,
    assignments: SetOption = None,
    process: ProcessOption = None,
    seed: SeedOption = 1,
    vary: VaryOption = VaryChoice.all,
    corners: Annotated[bool, typer.Option(help="Run the design's corners.")] = True,
    engine: Annotated[
        EngineChoice,
        typer.Option(case_sensitive=False, help="What computes the samples; symbolic is for linear designs."),
    ] = EngineChoice.ngspice,
    stop_early: Annotated[
        bool, typer.Option("--stop-early", help="Stop once the yield is shown to be above or below yield_target.")
    ] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    timeout: TimeoutOption = DEFAULT_TIMEOUT,
    as_json: JsonOption = False,
) -> None:
    """Judge a design at nominal, at its corners and over Monte Carlo samples."""
    with _saying_what_is_kept(), progress_bars() as progress:
        result = cuffspice.verify(
            design,
            set=settings(assignments),
            process=process,
            measures=names(measures) or None,
            samples=samples,
            seed=seed,
            vary=vary.value,
            corners=corners,
            engine=engine.value,
            stop_early=stop_early,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            out=out,
            progress=progress,
        )
    if result.samples_reused:
        print(f"{result.samples_reused:,} samples were in the folder already.", file=sys.stderr)
    show(result, as_json)
    raise typer.Exit(result.exit_status)


@contextmanager
def _saying_what_is_kept() -> Iterator[None]:
    try:
        yield
    except (CuffspiceError, KeyboardInterrupt) as error:
        warn(getattr(error, "__notes__", ()))
        raise
