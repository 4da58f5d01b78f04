"""`survey`, and its result."""

from collections.abc import Sequence
from typing import Any

from rich.console import Group

from cuffspice.api.arguments import DesignLike, PathLike, Settings
from cuffspice.api.designs import load
from cuffspice.api.result import Result, run_and_save
from cuffspice.errors import unknown
from cuffspice.report.columns import csv_text
from cuffspice.report.notebook import Plot
from cuffspice.report.survey.text import curve_columns, figure_columns, terminal_view
from cuffspice.results.survey import SurveyCurve, SurveyRecord
from cuffspice.studies.survey.run import survey_design


class Survey(Result[SurveyRecord]):
    """The result of `survey`. Its attributes mirror the keys of tissue.json."""

    def __init__(self, record: SurveyRecord) -> None:
        super().__init__("tissue", record)
        self.design = record.design
        self.geometry = record.geometry
        self.topics = record.topics
        self.figures = record.figures
        self.curves = record.curves

    def to_table(self, curve: str | None = None) -> dict[str, list[Any]]:
        """A row for each figure, or for each point of the named curve."""
        return figure_columns(self._record) if curve is None else curve_columns(self._curve(curve))

    def plot(self, curve: str) -> Plot:
        """The named curve, as SVG."""
        from cuffspice.report.survey.page import curve_svg

        return Plot(curve_svg(self._curve(curve)))

    def to_html(self) -> str:
        """What tissue.html holds."""
        from cuffspice.report.survey.page import html_page

        return html_page(self._record)

    def save(self, folder: PathLike) -> None:
        """Write tissue.html, tissue.json, figures.csv, and each curve as CSV under its name."""
        tables = {"figures": self.to_table()} | {name: self.to_table(name) for name in self.curves}
        self._save_with(folder, {f"{name}.csv": csv_text(columns) for name, columns in tables.items()})

    def _curve(self, name: str) -> SurveyCurve:
        if name not in self.curves:
            raise unknown(f"The survey of {self.design}", "curve", name, self.curves)
        return self.curves[name]

    def __repr__(self) -> str:
        return f"<Survey of {self.design}: {len(self.figures)} figures, {len(self.curves)} curves>"

    def __rich__(self) -> Group:
        return terminal_view(self._record)


def survey(
    design: DesignLike, *, set: Settings | None = None, topics: Sequence[str] = (), out: PathLike | None = None
) -> Survey:
    """The figures and curves of the fibre, the cuff and the electrodes that a design's [tissue] table describes.

    `topics` are any of fibre, signal, filter, interference and sensitivity (all by default). `out` is a folder to
    save the result in.
    """
    loaded = load(design)
    named = (topics if isinstance(topics, str) else ",".join(topics)).lower().replace(",", " ").split()
    return run_and_save(lambda: Survey(survey_design(loaded, set or {}, named)), out)
