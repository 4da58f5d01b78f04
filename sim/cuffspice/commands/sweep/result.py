"""The result of `sweep`."""

from collections.abc import Iterable
from typing import Any

from cuffspice.commands.result import Result
from cuffspice.commands.sweep import text
from cuffspice.commands.sweep.record import Series, SweepResult, Sweeps
from cuffspice.design.parameters import Value
from cuffspice.errors import InputError, unknown
from cuffspice.report.blocks import Block, Gallery
from cuffspice.report.notebook import notebook_view


class Trend(Series):
    """A series, with the values `x` that it was swept over."""

    x: list[Value]


class Sweep(Result[Sweeps]):
    """The result of `sweep`: each measure against what was swept."""

    _name = "sweep"
    design: str
    sweeps: dict[str, SweepResult]
    versions: dict[str, str]

    def series(self, measure: str, family: object = None) -> Trend:
        """Return one measure along one curve.

        Args:
            measure: The measure's name.
            family: The family's value on that curve, where the sweep has a family.

        Returns:
            Its `nominal` values over `x`, and its `best`, `least`, `greatest` and `crossings`.
        """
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
        """Return a row for each point: the columns of sweep.csv."""
        return text.point_values(self._record)

    def to_html(self) -> str:
        from cuffspice.commands.sweep.page import html_page  # late: it imports matplotlib

        return html_page(self._record)

    def __repr__(self) -> str:
        return f"<Sweep of {self.design}: {', '.join(self.sweeps)}>"

    def _summary(self) -> Iterable[Block]:
        return text.summary(self._record)

    def _repr_html_(self) -> str:
        from cuffspice.commands.sweep.page import sweep_pictures

        pictures = [picture for sweep in self.sweeps.values() for picture in sweep_pictures(sweep)]
        return notebook_view([*self._summary(), Gallery(pictures)], self.warnings)
