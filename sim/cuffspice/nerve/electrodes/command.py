"""This is the public function `electrodes`."""

from cuffspice.commands.load.command import load_design
from cuffspice.commands.option import takes
from cuffspice.commands.result import run_and_save
from cuffspice.nerve.electrodes.result import Electrodes
from cuffspice.nerve.electrodes.run import compare_electrodes
from cuffspice.nerve.options import ElectrodesOptions
from cuffspice.nerve.survey.run import with_settings


@takes(ElectrodesOptions)
def electrodes(options: ElectrodesOptions) -> Electrodes:
    """Compare tripoles, a ring array, a patch and a lattice in a design's cuff: their SNR, SIR and selectivity.

    Returns:
        Each arrangement's figures, and advice on which to choose.

    Example:
        >>> found = cuffspice.electrodes(samples=50).arrangements
        >>> found["true-tripole"].snr.median > 0 > found["patch"].snr.median
        True
    """
    design = with_settings(load_design(options.design), options.set or {}).with_fibres(options.fibre, options.diameters)
    return run_and_save(lambda: Electrodes(compare_electrodes(design, options)), options.out)
