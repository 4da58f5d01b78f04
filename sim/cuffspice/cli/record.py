"""`cuffspice record`."""

from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.console import progress_bars, show
from cuffspice.cli.options import (
    DesignArgument,
    JsonOption,
    OutOption,
    ProcessOption,
    SeedOption,
    SetOption,
    TimeoutOption,
    VaryChoice,
    VaryOption,
    WorkersOption,
    settings,
)
from cuffspice.limits import DEFAULT_TIMEOUT

_FILE = "FILE[#COLUMN]"


def record(
    design: DesignArgument,
    out: OutOption = None,
    sample: Annotated[int | None, typer.Option(metavar="N", help="Use this Monte Carlo sample of verify.")] = None,
    duration: Annotated[str | None, typer.Option(metavar="TIME", help="How long to record, as in 200ms.")] = None,
    signal: Annotated[str | None, typer.Option(metavar=_FILE, help="Your own nerve signal, as CSV or WAV.")] = None,
    muscle: Annotated[str | None, typer.Option(metavar=_FILE, help="Your own interference, as CSV or WAV.")] = None,
    rate: Annotated[str | None, typer.Option(metavar="HZ", help="The sample rate of a CSV file without times.")] = None,
    signal_rms: Annotated[str | None, typer.Option(metavar="LEVEL", help="Scale the signal, as in 5uV.")] = None,
    muscle_rms: Annotated[str | None, typer.Option(metavar="LEVEL", help="Scale the muscle; 0 for none.")] = None,
    mains_rms: Annotated[str | None, typer.Option(metavar="LEVEL", help="Scale the mains; 0 for none.")] = None,
    assignments: SetOption = None,
    process: ProcessOption = None,
    seed: SeedOption = 1,
    vary: VaryOption = VaryChoice.all,
    workers: WorkersOption = None,
    timeout: TimeoutOption = DEFAULT_TIMEOUT,
    as_json: JsonOption = False,
) -> None:
    """Play nerve, muscle, mains and noise through a front end, and measure what comes out."""
    with progress_bars() as progress:
        result = cuffspice.record(
            design,
            set=settings(assignments),
            process=process,
            sample=sample,
            seed=seed,
            vary=vary.value,
            duration=duration,
            signal=signal,
            muscle=muscle,
            rate=rate,
            signal_rms=signal_rms,
            muscle_rms=muscle_rms,
            mains_rms=mains_rms,
            workers=workers,
            timeout=timeout,
            out=out,
            progress=progress,
        )
    show(result, as_json)
