"""The result of `survey`."""

from typing import Any

from rich.console import Group

from cuffspice.commands.arguments import PathLike
from cuffspice.nerve.curves import WithCurves
from cuffspice.nerve.survey.record import SurveyRecord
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
