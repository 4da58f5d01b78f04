"""The result of `sensitivity`."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rich.console import Group

from cuffspice.commands.result import Result
from cuffspice.commands.sensitivity.record import SensitivityResult
from cuffspice.commands.sensitivity.view import sensitivity_page, sensitivity_view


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
