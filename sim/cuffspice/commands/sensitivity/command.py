"""`sensitivity`."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rich.console import Group

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.result import Result, run_and_save
from cuffspice.commands.sensitivity.record import SensitivityResult
from cuffspice.commands.sensitivity.run import SensitivityRequest, examine_sensitivity
from cuffspice.commands.sensitivity.view import sensitivity_page, sensitivity_view
from cuffspice.engine.cluster import Scheduler, open_pool
from cuffspice.engine.progress import Progress, silent
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.variation.build import Vary
from cuffspice.variation.corners import Choice


class Sensitivity(Result[SensitivityResult]):
    """The result of `sensitivity`. Its attributes mirror keys of sensitivity.json."""

    def __init__(self, result: SensitivityResult, inputs: Iterable[Path]) -> None:
        super().__init__("sensitivity", result, inputs)
        self.design = result.design
        self.measures = result.measures
        self.simulations = result.simulations
        self.variables = result.variables

    def to_table(self) -> dict[str, list[Any]]:
        """A row for each cause of each measure."""
        rows = [
            (name, each.unit, each.sigma, each.linear, cause, share)
            for name, each in self.measures.items()
            for cause, share in (each.contributions or {"": math.nan}).items()
        ]
        keys = ("measure", "unit", "sigma", "linear", "cause", "share")
        return dict(zip(keys, map(list, zip(*rows, strict=True)), strict=True))

    def to_html(self) -> str:
        """What sensitivity.html holds."""
        return sensitivity_page(self._record)

    def __repr__(self) -> str:
        return f"<Sensitivity of {self.design}: {len(self.measures)} measures, {self.variables} variables>"

    def __rich__(self) -> Group:
        return sensitivity_view(self._record)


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
