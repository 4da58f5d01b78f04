"""The result of `sensitivity`."""

import math
from collections.abc import Iterable
from typing import Any

from cuffspice.commands.result import Result
from cuffspice.commands.sensitivity import text
from cuffspice.commands.sensitivity.record import MeasureSensitivity, SensitivityResult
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
        return text.html_page(self._record)

    def __repr__(self) -> str:
        return f"<Sensitivity of {self.design}: {len(self.measures)} measures, {self.variables} variables>"

    def _summary(self) -> Iterable[Block]:
        return text.summary(self._record)
