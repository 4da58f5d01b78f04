"""The result of `sweep`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rich.console import Group

from cuffspice.commands.result import Result
from cuffspice.commands.sweep.record import Series, Sweeps
from cuffspice.commands.sweep.text import sweep_columns, sweep_view
from cuffspice.design.parameters import Value
from cuffspice.errors import InputError, unknown
from cuffspice.report.notebook import summary


class Trend(Series):
    """A series, with the values `x` that it was swept over."""

    x: list[Value]


class Sweep(Result[Sweeps]):
    """The result of `sweep`. Its attributes mirror the keys of sweep.json."""

    def __init__(self, record: Sweeps, inputs: Iterable[Path]) -> None:
        super().__init__("sweep", record, inputs)
        self.design = record.design
        self.sweeps = record.sweeps
        self.versions = record.versions

    def series(self, measure: str, family: object = None) -> Trend:
        """One measure's `nominal` values over `x`, its `best`, `least`, `greatest` and `crossings`, on the curve of `family`."""
        names = [name for sweep in self.sweeps.values() for name in sweep.measures]
        if measure.lower() not in map(str.lower, names):
            raise unknown("series", "measure", measure, names)
        found = [
            Trend(x=sweep.over.values, **dict(series))
            for sweep in self.sweeps.values()
            for curve in sweep.curves
            for name, series in curve.measures.items()
            if name.lower() == measure.lower() and (family is None or curve.family == family)
        ]
        if len(found) != 1:
            raise InputError(
                f"series: {len(found)} curves of {measure} match. Run one sweep, and give family= one of its values."
            )
        return found[0]

    def to_table(self) -> dict[str, list[Any]]:
        """A row for each point: the columns of sweep.csv."""
        return sweep_columns(self._record)

    def to_html(self) -> str:
        """What sweep.html holds."""
        from cuffspice.commands.sweep.page import sweep_page

        return sweep_page(self._record)

    def __repr__(self) -> str:
        return f"<Sweep of {self.design}: {', '.join(self.sweeps)}>"

    def __rich__(self) -> Group:
        return sweep_view(self._record)

    def _repr_html_(self) -> str:
        from cuffspice.commands.sweep.page import sweep_pictures

        pictures = (picture for sweep in self.sweeps.values() for picture in sweep_pictures(sweep))
        return summary(self.__rich__(), self.warnings, pictures)
