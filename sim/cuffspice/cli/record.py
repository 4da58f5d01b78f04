"""`cuffspice record`."""

from typing import Annotated

import typer

from cuffspice.cli.options import DesignArgument, study

_FILE = "FILE[#COLUMN]"


@study("out", "set", "process", "seed", "vary", "workers", "timeout")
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
) -> None:
    """Play nerve, muscle, mains and noise through a front end, and measure what comes out."""
