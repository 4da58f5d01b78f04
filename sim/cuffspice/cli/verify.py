"""`cuffspice verify`."""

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
    SeedOption,
    SetOption,
    TimeoutOption,
    VaryChoice,
    VaryOption,
    WorkersOption,
    settings,
)
from cuffspice.limits import DEFAULT_TIMEOUT


class EngineChoice(StrEnum):
    """What computes the samples."""

    ngspice = "ngspice"
    symbolic = "symbolic"


def verify(
    design: DesignArgument,
    samples: SamplesOption = None,
    out: OutOption = None,
    assignments: SetOption = None,
    process: ProcessOption = None,
    seed: SeedOption = 1,
    vary: VaryOption = VaryChoice.all,
    corners: Annotated[bool, typer.Option(help="Run the design's corners.")] = True,
    engine: Annotated[
        EngineChoice,
        typer.Option(case_sensitive=False, help="What computes the samples; symbolic is for linear designs."),
    ] = EngineChoice.ngspice,
    workers: WorkersOption = None,
    timeout: TimeoutOption = DEFAULT_TIMEOUT,
    as_json: JsonOption = False,
) -> None:
    """Judge a design at nominal, at its corners and over Monte Carlo samples."""
    with progress_bars() as progress:
        result = cuffspice.verify(
            design,
            set=settings(assignments),
            process=process,
            samples=samples,
            seed=seed,
            vary=vary.value,
            corners=corners,
            engine=engine.value,
            workers=workers,
            timeout=timeout,
            out=out,
            progress=progress,
        )
    warn(result.warnings)
    show(result, as_json)
    raise typer.Exit(result.exit_status)
