"""`cuffspice record`."""

from typing import Annotated, Any

import typer

import cuffspice
from cuffspice.cli.console import finish, progress_bars
from cuffspice.cli.options import DesignArgument, JsonOption, shared_options

_FILE = "FILE[#COLUMN]"


@shared_options("out", "set", "process", "seed", "vary", "workers", "timeout")
def record(
    design: DesignArgument,
    sample: Annotated[int | None, typer.Option(metavar="N", help="Use this Monte Carlo sample of verify.")] = None,
    duration: Annotated[str | None, typer.Option(metavar="TIME", help="How long to record, as in 200ms.")] = None,
    signal: Annotated[str | None, typer.Option(metavar=_FILE, help="Your own nerve signal, as CSV or WAV.")] = None,
    muscle: Annotated[str | None, typer.Option(metavar=_FILE, help="Your own interference, as CSV or WAV.")] = None,
    rate: Annotated[str | None, typer.Option(metavar="HZ", help="The sample rate of a CSV file without times.")] = None,
    signal_rms: Annotated[str | None, typer.Option(metavar="LEVEL", help="Scale the signal, as in 5uV.")] = None,
    muscle_rms: Annotated[str | None, typer.Option(metavar="LEVEL", help="Scale the muscle; 0 for none.")] = None,
    mains_rms: Annotated[str | None, typer.Option(metavar="LEVEL", help="Scale the mains; 0 for none.")] = None,
    as_json: JsonOption = False,
    **shared: Any,
) -> None:
    """Play nerve, muscle, mains and noise through a front end, and measure what comes out."""
    with progress_bars() as progress:
        result = cuffspice.record(
            design,
            sample=sample,
            duration=duration,
            signal=signal,
            muscle=muscle,
            rate=rate,
            signal_rms=signal_rms,
            muscle_rms=muscle_rms,
            mains_rms=mains_rms,
            progress=progress,
            **shared,
        )
    finish(result, as_json)
