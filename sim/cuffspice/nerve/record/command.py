"""This is the public function `record`."""

from cuffspice.commands.option import takes
from cuffspice.commands.result import run_and_save
from cuffspice.engine.pool import Pool
from cuffspice.nerve.options import RecordOptions
from cuffspice.nerve.record.result import Recording
from cuffspice.nerve.record.run import record_design


@takes(RecordOptions)
def record(options: RecordOptions) -> Recording:
    """Play nerve, muscle, mains and noise through a design, and measure what comes out.

    Times are in seconds and levels in volts, or amperes for a current. Each may be a quantity, such as "50ms".

    Returns:
        Each channel's signal, interference, noise and distortion, with the waveforms and spectra.

    Example:
        >>> result = cuffspice.record("true-tripole", duration="30ms", mains_rms=0)
        >>> round(result.channels["out"].sir_unfiltered)  # dB: twice 10 µV, over 12.5 µV
        4
    """
    design = options.load(options.design).with_fibres(options.fibre, options.diameters)
    pool = Pool(options.workers, options.timeout)
    return run_and_save(lambda: Recording(record_design(design, options, pool)), options.out)
