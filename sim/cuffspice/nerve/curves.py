"""What a result with topics of figures and curves can do."""

from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from cuffspice.commands.result import Result
from cuffspice.errors import unknown
from cuffspice.nerve.survey.record import HasSections, SurveyCurve
from cuffspice.nerve.survey.text import curve_columns, figure_columns
from cuffspice.report.columns import csv_text
from cuffspice.report.notebook import SvgPlot

_SectionsT = TypeVar("_SectionsT", bound=HasSections)


class WithCurves(Result[_SectionsT]):
    """`figures` and `curves` are by name, and `topics` groups them."""

    def __init__(self, name: str, record: _SectionsT, inputs: Iterable[Path] = ()) -> None:
        super().__init__(name, record, inputs)
        self.topics = record.topics
        self.figures = record.figures
        self.curves = record.curves

    def plot(self, curve: str) -> SvgPlot:
        """The named curve, as SVG."""
        from cuffspice.nerve.survey.page import curve_svg

        return SvgPlot(curve_svg(self._curve(curve)))

    def _curve(self, name: str) -> SurveyCurve:
        if name not in self.curves:
            raise unknown(self._name, "curve", name, self.curves)
        return self.curves[name]

    def _curve_files(self) -> dict[str, str]:
        tables = {name: curve_columns(curve) for name, curve in self.curves.items()}
        figures = {"figures": figure_columns(self._record)} if self.figures else {}
        return {f"{name}.csv": csv_text(columns) for name, columns in (figures | tables).items()}
