"""The function `sensitivity`."""

from collections.abc import Sequence

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.result import run_and_save
from cuffspice.commands.sensitivity.result import Sensitivity
from cuffspice.commands.sensitivity.run import SensitivityRequest, examine_sensitivity
from cuffspice.engine.cluster import Scheduler, open_pool
from cuffspice.engine.progress import Progress, silent
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.variation.build import Vary
from cuffspice.variation.corners import Choice


@documented
def sensitivity(
    design: DesignLike,
    *,
    measures: str | Sequence[str] | None = None,
    set: Settings | None = None,
    process: PathLike | None = None,
    corner: Choice | None = None,
    seed: int = 1,
    vary: Vary = "all",
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    timeout: float = DEFAULT_TIMEOUT,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Sensitivity:
    """Each measure's sigma, and each device's share of its variance, from about one run of ngspice a random variable.

    Check each measure's `linear`: where it is false, the sigma takes Monte Carlo.

    Args:
        measures: Only these, and those that their formulas use.
        seed: Of the runs that test linearity.

    Example:
        >>> round(cuffspice.sensitivity("true-tripole").measures["eng_gain"].sigma, 5)  # two gains of 0.1%
        0.00141
    """
    request = SensitivityRequest([measures] if isinstance(measures, str) else measures, seed, vary, corner)
    loaded = load(design, set=set, process=process)

    def run() -> Sensitivity:
        result, variation = examine_sensitivity(loaded, request, pool, progress)
        return Sensitivity(result, variation.circuit.files)

    with open_pool(workers, timeout, scheduler) as pool:
        return run_and_save(run, out)
