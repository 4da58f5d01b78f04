"""The base class of the results that have figures and curves."""

from typing import TypeVar

from cuffspice.commands.result import Result
from cuffspice.errors import unknown
from cuffspice.nerve.survey.record import Figure, HasSections, SurveyCurve, Topic
from cuffspice.nerve.survey.text import curve_columns, figure_table
from cuffspice.report.columns import csv_text
from cuffspice.report.notebook import SvgPlot

_SectionsT = TypeVar("_SectionsT", bound=HasSections)


class WithCurves(Result[_SectionsT]):
    """A result that has figures and curves, grouped by topic."""

    topics: dict[str, Topic]
    figures: dict[str, Figure]
    curves: dict[str, SurveyCurve]

    def plot(self, curve: str) -> SvgPlot:
        """Return the plot of the named curve, as SVG text that a notebook shows."""
        from cuffspice.nerve.survey.page import curve_svg

        return SvgPlot(curve_svg(self._curve(curve)))

    def _curve(self, name: str) -> SurveyCurve:
        if name not in self.curves:
            raise unknown(self._name, "curve", name, self.curves)
        return self.curves[name]

    def _curve_files(self) -> dict[str, str]:
        tables = {name: curve_columns(curve) for name, curve in self.curves.items()}
        figures = {"figures": figure_table(self._record, self.figures).values()} if self.figures else {}
        return {f"{name}.csv": csv_text(columns) for name, columns in (figures | tables).items()}
