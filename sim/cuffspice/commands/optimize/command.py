"""The function `optimize`."""

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.optimize.result import Optimization, check_not_an_input
from cuffspice.commands.optimize.run import OptimizeRequest, size_design
from cuffspice.commands.verify.command import verified
from cuffspice.commands.verify.request import Options
from cuffspice.commands.verify.result import Verification
from cuffspice.design.design import Design
from cuffspice.engine.cluster import Scheduler, open_pool
from cuffspice.engine.progress import Progress, silent
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.report.output import make_folder
from cuffspice.store.folder import RunFolder
from cuffspice.store.names import CONFIRMATION, OPTIMIZE_LOG, SIZED
from cuffspice.store.verdict import Verdict


@documented
def optimize(
    design: DesignLike,
    *,
    budget: int | None = None,
    trade_off: str | Mapping[str, object] | None = None,
    set: Settings | None = None,
    process: PathLike | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    timeout: float = DEFAULT_TIMEOUT,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Optimization:
    """Find values of the design's [optimize.parameters] that meet every limit at every corner, and its yield target.

    Args:
        budget: The most runs of the search: the table's own by default. The `verify` that confirms the answer comes on top.
        trade_off: Also trace the objective against one measure's limit, as in "supply_current=10u..40u:5".
        seed: Of the restarts and of the confirming draws. The same seed gives the same answer.
        out: A folder for sized.toml and the report. A run that was cut short there carries on.

    Example:
        >>> result = cuffspice.optimize({
        ...     "netlist": "Divider\\nV1 in 0 3\\nR1 in out {r}\\nR2 out 0 1k",
        ...     "parameters": {"r": "1k"},
        ...     "measures": {"level": {"kind": "dc", "output": "out", "max": 1}},
        ...     "optimize": {"maximize": "level", "parameters": {"r": {"min": 100, "max": "10k"}}},
        ... })
        >>> result.feasible, round(result.parameters["r"], -2)
        (True, 2000.0)
    """
    request, loaded = OptimizeRequest(budget, seed, trade_off), load(design, set=set, process=process)
    folder, verifications = None if out is None else Path(out), list[Verification]()

    def verify(sized: Design, fresh_seed: int) -> Verdict:
        there = folder / CONFIRMATION if folder else None
        verifications.append(found := verified(sized, Options(seed=fresh_seed), pool, progress, there))
        return found.verdict

    if folder:
        check_not_an_input(folder / SIZED, loaded)
        make_folder(folder)
    with RunFolder(folder) if folder else nullcontext(), open_pool(workers, timeout, scheduler) as pool:
        sizing = size_design(loaded, request, pool, progress, folder / OPTIMIZE_LOG if folder else None, verify)
        result = Optimization(sizing, verifications[-1])
        if folder:
            result.save(folder)
    return result
