"""The function `tail`."""

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.result import run_and_save
from cuffspice.commands.tail.result import Tail
from cuffspice.commands.tail.run import TailRequest, estimate_tail
from cuffspice.engine.cluster import Scheduler, open_pool
from cuffspice.engine.progress import Progress, silent
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.variation.build import Vary
from cuffspice.variation.corners import Choice


@documented
def tail(
    design: DesignLike,
    measure: str,
    *,
    min: float | str | None = None,
    max: float | str | None = None,
    budget: int = 2000,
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
) -> Tail:
    """Estimate how rarely one measure misses its limits, by importance sampling. Check the result's `trusted`.

    Args:
        measure: Its name.
        min: A lower limit, in the measure's unit. Either limit replaces both of the measure's own.
        max: An upper limit.
        budget: The most runs of ngspice.

    Example:
        >>> result = cuffspice.tail("true-tripole", "eng_gain", max=2 + 5 * 0.001414, budget=600)
        >>> f"{result.failure_probability:.0e}"  # five sigma
        '3e-07'
    """
    request = TailRequest(measure, min, max, budget, seed, vary, corner)
    loaded = load(design, set=set, process=process)
    with open_pool(workers, timeout, scheduler) as pool:
        return run_and_save(lambda: Tail(estimate_tail(loaded, request, pool, progress)), out)
