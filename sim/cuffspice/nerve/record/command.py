"""The function `record`."""

from collections.abc import Sequence

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.result import run_and_save
from cuffspice.engine.pool import Pool
from cuffspice.engine.progress import Progress, silent
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.nerve.record.request import RecordRequest
from cuffspice.nerve.record.result import Recording
from cuffspice.nerve.record.run import record_design
from cuffspice.nerve.tissue import Waveform
from cuffspice.variation.build import Vary


@documented
def record(
    design: DesignLike,
    *,
    set: Settings | None = None,
    process: PathLike | None = None,
    sample: int | None = None,
    seed: int = 1,
    vary: Vary = "all",
    duration: float | str | None = None,
    signal: PathLike | Waveform | None = None,
    muscle: PathLike | Waveform | None = None,
    rate: float | str | None = None,
    signal_unit: str | None = None,
    muscle_unit: str | None = None,
    start: float | str | None = None,
    fibre: str | None = None,
    diameters: PathLike | None = None,
    band: Sequence[float | str] | str | None = None,
    order: int | None = None,
    bin: float | str | None = None,
    bursts: float | str | None = None,
    spectrogram: float | str | None = None,
    together: Sequence[str] | str = (),
    signal_rms: float | str | None = None,
    muscle_rms: float | str | None = None,
    mains_rms: float | str | None = None,
    workers: int | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Recording:
    """Play nerve, muscle, mains and noise through a design, and measure what comes out.

    Times are in seconds and levels in volts, or amperes for a current. Each may be a quantity, such as "50ms".

    Args:
        duration: The length of the record. By default the design's own, or a file's if that is shorter.
        signal: A CSV, WAV, EDF or WFDB file, or a `Waveform`, in place of the synthetic nerve.
        muscle: The same, in place of the synthetic muscle.
        rate: The sample rate in Hz of a CSV file that has no times.
        signal_unit: The unit of the bare numbers in `signal`, such as "uV", or one count's size, such as "0.195uV".
        muscle_unit: The same for `muscle`.
        start: The time in the files from which to play them.
        band: The two edges in Hz of the filter after the amplifier.
        order: The order of each edge.
        bin: Rectify the output, and integrate it in bins of this time.
        bursts: The nerve fires in bursts of this time, which are detected.
        spectrogram: Give one, with windows of this time.
        together: The names of two fascicles that fire at once, to be located and separated.
        signal_rms: Scale the nerve to this level.
        muscle_rms: Scale the muscle to this level; 0 for none.
        mains_rms: Scale the mains to this level; 0 for none.

    Example:
        >>> result = cuffspice.record("true-tripole", duration="30ms", mains_rms=0)
        >>> round(result.channels["out"].sir_unfiltered)  # dB: twice 10 µV, over 12.5 µV
        4
    """
    levels = {"signal_rms": signal_rms, "muscle_rms": muscle_rms, "mains_rms": mains_rms}
    times = {"duration": duration, "start": start, "bin": bin, "bursts": bursts, "spectrogram": spectrogram}
    signals, units = {"signal": signal, "muscle": muscle}, {"signal": signal_unit, "muscle": muscle_unit}
    request = RecordRequest(
        sample, seed, vary, {"rate": rate, **times, **levels}, signals, units, band, order, together
    )
    loaded = load(design, set=set, process=process).with_fibres(fibre, diameters)
    pool = Pool(workers, timeout)
    return run_and_save(lambda: Recording(record_design(loaded, request, pool, progress)), out)
