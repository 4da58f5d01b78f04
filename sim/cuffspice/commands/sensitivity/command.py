"""The function `sensitivity`, and the result that it returns."""

import math
from collections.abc import Iterable
from typing import Any

from cuffspice.commands.option import takes
from cuffspice.commands.result import Result, run_and_save
from cuffspice.commands.sensitivity import view
from cuffspice.commands.sensitivity.options import SensitivityOptions
from cuffspice.commands.sensitivity.record import MeasureSensitivity, SensitivityResult
from cuffspice.commands.sensitivity.run import examine_sensitivity
from cuffspice.report.blocks import Block


class Sensitivity(Result[SensitivityResult]):
    """The result of `sensitivity`: each measure's spread and its causes, to first order in the draws."""

    _name = "sensitivity"
    design: str
    measures: dict[str, MeasureSensitivity]
    simulations: int
    variables: int

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each cause of each measure."""
        rows = [
            (name, each.unit, each.sigma, each.linear, cause, share)
            for name, each in self.measures.items()
            for cause, share in (each.contributions or {"": math.nan}).items()
        ]
        keys = ("measure", "unit", "sigma", "linear", "cause", "share")
        return dict(zip(keys, map(list, zip(*rows, strict=True)), strict=True))

    def to_html(self) -> str:
        return view.html_page(self._record)

    def __repr__(self) -> str:
        return f"<Sensitivity of {self.design}: {len(self.measures)} measures, {self.variables} variables>"

    def _summary(self) -> Iterable[Block]:
        return view.summary(self._record)


@takes(SensitivityOptions)
def sensitivity(options: SensitivityOptions) -> Sensitivity:
    """Find each measure's sigma, and each device's share of its variance, from about three runs a random variable.

    Check each measure's `linear`: where it is false, the sigma takes Monte Carlo.

    Returns:
        Each measure's sigma, its range and its causes.

    Example:
        >>> round(cuffspice.sensitivity("true-tripole").measures["eng_gain"].sigma, 5)  # two gains of 0.1%
        0.00141
    """
    design = options.load(options.design)
    with options.open_pool() as pool:
        return run_and_save(lambda: Sensitivity(*examine_sensitivity(design, options, pool)), options.out)
