"""The function `survey`, and the result that it returns."""

from collections.abc import Iterable
from typing import Any

from cuffspice.commands.arguments import PathLike
from cuffspice.commands.load.command import load_design
from cuffspice.commands.option import takes
from cuffspice.commands.result import run_and_save
from cuffspice.nerve.curves import WithCurves
from cuffspice.nerve.options import SurveyOptions
from cuffspice.nerve.survey.record import Geometry, SurveyRecord
from cuffspice.nerve.survey.run import survey_design, with_settings
from cuffspice.nerve.survey.text import curve_columns, figure_table, summary
from cuffspice.report.blocks import Block


class Survey(WithCurves[SurveyRecord]):
    """The result of `survey`: what the tissue models give for one cuff."""

    _name = "tissue"
    design: str
    geometry: Geometry

    def to_table(self, curve: str | None = None) -> dict[str, list[Any]]:
        """Return a row for each figure, or for each point of the named curve."""
        return figure_table(self._record, self.figures).values() if curve is None else curve_columns(self._curve(curve))

    def to_html(self) -> str:
        from cuffspice.nerve.survey.page import html_page  # late: it imports matplotlib

        return html_page(self._record)

    def save(self, folder: PathLike) -> None:
        """Write tissue.html, tissue.json, figures.csv, and each curve as CSV under its name."""
        self._save_with(folder, self._curve_files())

    def __repr__(self) -> str:
        return f"<Survey of {self.design}: {len(self.figures)} figures, {len(self.curves)} curves>"

    def _summary(self) -> Iterable[Block]:
        return summary(self._record)


@takes(SurveyOptions)
def survey(options: SurveyOptions) -> Survey:
    """Survey the fibre, the cuff and the electrodes that a design's [tissue] table describes.

    Returns:
        The figures and curves, by name and by topic.

    Example:
        >>> round(cuffspice.survey("cuff", topics=["fibre"]).figures["conduction_velocity"].value)  # m/s
        57
    """
    design = with_settings(load_design(options.design), options.set or {})
    if design.file.tissue:
        design = design.with_fibres(options.fibre)
    topics = options.topics if isinstance(options.topics, str) else ",".join(options.topics)
    return run_and_save(lambda: Survey(survey_design(design, topics.lower().replace(",", " ").split())), options.out)
