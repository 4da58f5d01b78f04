"""The function `electrodes`."""

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.result import run_and_save
from cuffspice.engine.progress import Progress, silent
from cuffspice.nerve.electrodes.result import Electrodes
from cuffspice.nerve.electrodes.run import compare_electrodes
from cuffspice.nerve.survey.run import with_settings


@documented
def electrodes(
    design: DesignLike = "cuff",
    *,
    set: Settings | None = None,
    fibre: str | None = None,
    diameters: PathLike | None = None,
    samples: int | None = None,
    seed: int = 1,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Electrodes:
    """Compare tripoles, a ring array, a patch and a lattice in a design's cuff: their SNR, SIR and selectivity.

    Args:
        samples: How many cuffs to draw: 1,000 by default.

    Example:
        >>> found = cuffspice.electrodes(samples=50).arrangements
        >>> found["true-tripole"].snr.median > 0 > found["patch"].snr.median
        True
    """
    loaded = with_settings(load(design), set or {}).with_fibres(fibre, diameters)
    count = 1000 if samples is None else samples
    return run_and_save(lambda: Electrodes(compare_electrodes(loaded, count, seed, progress)), out)
