"""`optimize`."""

from collections.abc import Mapping
from contextlib import nullcontext
from itertools import count
from pathlib import Path
from typing import Any

from rich.console import Group

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.optimize.record import OptimizeResult
from cuffspice.commands.optimize.run import OptimizeRequest, Sizing, size_design
from cuffspice.commands.optimize.sized_file import sized_files
from cuffspice.commands.optimize.text import optimize_view
from cuffspice.commands.result import Result
from cuffspice.commands.verify.command import verified
from cuffspice.commands.verify.request import Options
from cuffspice.commands.verify.result import Verification
from cuffspice.design.design import Design, base_designs
from cuffspice.engine.cluster import Scheduler, open_pool
from cuffspice.engine.progress import Progress, silent
from cuffspice.errors import InputError
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.report.output import make_folder
from cuffspice.store.folder import RunFolder
from cuffspice.store.names import CONFIRMATION, OPTIMIZE_LOG, SIZED
from cuffspice.store.verdict import Verdict


class Optimization(Result[OptimizeResult]):
    """The result of `optimize`. Its attributes mirror keys of optimize.json."""

    def __init__(self, sizing: Sizing, verification: Verification) -> None:
        super().__init__("optimize", result := sizing.result, _own_files(sizing.design))
        self.feasible = result.feasible
        self.failures = result.failures
        self.parameters = result.parameters
        self.measures = result.measures
        self.monte_carlo = result.monte_carlo
        self.binding = result.binding
        self.conflicts = result.conflicts
        self.trade_off = result.trade_off
        self.simulations = result.simulations
        self.first_feasible_run = result.first_feasible_run
        self.sized = sizing.design
        """The design with the new values, as the other functions take it."""
        self.verification = verification
        """The `verify` that decided `feasible`."""
        self.runs_reused = sizing.reused
        """How many of the search's results were found in the folder."""

    def to_table(self) -> dict[str, list[Any]]:
        """A row for each parameter."""
        ranges = self._record.ranges.values()
        columns = {key: [getattr(each, key) for each in ranges] for key in ("unit", "min", "max", "before")}
        return {"parameter": list(self.parameters), **columns, "after": list(self.parameters.values())}

    def to_html(self) -> str:
        """What optimize.html holds."""
        from cuffspice.commands.optimize.page import optimize_page

        return optimize_page(self._record)

    def save(self, folder: PathLike) -> None:
        """Write sized.toml, optimize.html and optimize.json. A sized.toml that differs is kept, as sized-1.toml onward."""
        files = sized_files(self.sized, Path(folder))
        path, text = Path(folder, SIZED), files[SIZED]
        _check_free(path, self.sized)
        if path.is_file() and path.read_bytes() != text.encode():
            path.rename(next(x for x in (path.with_stem(f"sized-{n}") for n in count(1)) if not x.exists()))
        self._save_with(folder, files)

    def __repr__(self) -> str:
        return f"<Optimization of {self._record.design}: {'feasible' if self.feasible else 'not feasible'}>"

    def __rich__(self) -> Group:
        return optimize_view(self._record)


def _own_files(design: Design) -> set[Path]:
    return {path.resolve() for path in (design.path, design.netlist, *base_designs(design.path, design.file).values())}


def _check_free(path: Path, design: Design) -> None:
    if path.resolve() in _own_files(design):
        raise InputError(f"--out: {path} is one of this design's own files. Choose another folder.")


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
        _check_free(folder / SIZED, loaded)
        make_folder(folder)
    with RunFolder(folder) if folder else nullcontext(), open_pool(workers, timeout, scheduler) as pool:
        sizing = size_design(loaded, request, pool, progress, folder / OPTIMIZE_LOG if folder else None, verify)
        result = Optimization(sizing, verifications[-1])
        if folder:
            result.save(folder)
    return result
