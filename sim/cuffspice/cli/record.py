"""`cuffspice record`."""

from typing import Annotated

import typer

from cuffspice.cli.options import DesignArgument, study

_FILE = "FILE[#COLUMN]"


@study("out", "set", "process", "fibre", "diameters", "seed", "vary", "workers", "timeout")
def record(
    design: DesignArgument,
    sample: Annotated[int | None, typer.Option(metavar="N", help="Use this Monte Carlo sample of verify.")] = None,
    duration: Annotated[str | None, typer.Option(metavar="TIME", help="How long to record, as in 200ms.")] = None,
    signal: Annotated[
        str | None, typer.Option(metavar=_FILE, help="Your own nerve signal, as CSV, WAV, EDF or WFDB.")
    ] = None,
    muscle: Annotated[
        str | None, typer.Option(metavar=_FILE, help="Your own interference, as CSV, WAV, EDF or WFDB.")
    ] = None,
    rate: Annotated[str | None, typer.Option(metavar="HZ", help="The sample rate of a CSV file without times.")] = None,
    signal_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="Of the signal's numbers, as in uV.")] = None,
    muscle_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="Of the muscle's numbers, as in mV.")] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Play your files from here on, as in 2s.")] = None,
    band: Annotated[str | None, typer.Option(metavar="LOW,HIGH", help="The filter after the amplifier.")] = None,
    order: Annotated[int | None, typer.Option(metavar="N", help="The order of each of its edges.")] = None,
    bin: Annotated[str | None, typer.Option(metavar="TIME", help="Rectify, and integrate in bins this long.")] = None,
    bursts: Annotated[
        str | None, typer.Option(metavar="TIME", help="Fire in bursts this long, and detect them.")
    ] = None,
    spectrogram: Annotated[str | None, typer.Option(metavar="TIME", help="Plot one, with windows this long.")] = None,
    together: Annotated[str, typer.Option(metavar="A,B", help="Fire two fascicles at once, and locate them.")] = "",
    signal_rms: Annotated[str | None, typer.Option(metavar="LEVEL", help="Scale the signal, as in 5uV.")] = None,
    muscle_rms: Annotated[str | None, typer.Option(metavar="LEVEL", help="Scale the muscle; 0 for none.")] = None,
    mains_rms: Annotated[str | None, typer.Option(metavar="LEVEL", help="Scale the mains; 0 for none.")] = None,
) -> None:
    """Play nerve, muscle, mains and noise through a front end, and measure what comes out."""
