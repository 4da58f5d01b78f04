"""`survey`, and its result."""

from collections.abc import Sequence
from typing import Any

from rich.console import Group

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.result import run_and_save
from cuffspice.nerve.curves import WithCurves
from cuffspice.nerve.survey.record import SurveyRecord
from cuffspice.nerve.survey.run import survey_design, with_settings
from cuffspice.nerve.survey.text import curve_columns, figure_columns, terminal_view


class Survey(WithCurves[SurveyRecord]):
    """The result of `survey`. Its attributes mirror the keys of tissue.json."""

    def __init__(self, record: SurveyRecord) -> None:
        super().__init__("tissue", record)
        self.design = record.design
        self.geometry = record.geometry

    def to_table(self, curve: str | None = None) -> dict[str, list[Any]]:
        """A row for each figure, or for each point of the named curve."""
        return figure_columns(self._record) if curve is None else curve_columns(self._curve(curve))

    def to_html(self) -> str:
        """What tissue.html holds."""
        from cuffspice.nerve.survey.page import html_page

        return html_page(self._record)

    def save(self, folder: PathLike) -> None:
        """Write tissue.html, tissue.json, figures.csv, and each curve as CSV under its name."""
        self._save_with(folder, self._curve_files())

    def __repr__(self) -> str:
        return f"<Survey of {self.design}: {len(self.figures)} figures, {len(self.curves)} curves>"

    def __rich__(self) -> Group:
        return terminal_view(self._record)


@documented
def survey(
    design: DesignLike,
    *,
    set: Settings | None = None,
    fibre: str | None = None,
    topics: Sequence[str] = (),
    out: PathLike | None = None,
) -> Survey:
    """The figures and curves of the fibre, the cuff and the electrodes that a design's [tissue] table describes.

    Args:
        topics: Any of "fibre", "signal", "filter", "interference" and "sensitivity". By default, all.

    Example:
        >>> round(cuffspice.survey("cuff", topics=["fibre"]).figures["conduction_velocity"].value)  # m/s
        57
    """
    loaded = with_settings(load(design), set or {})
    if loaded.file.tissue:
        loaded = loaded.with_fibres(fibre)
    named = (topics if isinstance(topics, str) else ",".join(topics)).lower().replace(",", " ").split()
    return run_and_save(lambda: Survey(survey_design(loaded, named)), out)
