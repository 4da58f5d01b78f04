"""The result of `verify`, with its views."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from cuffspice.api.arguments import PathLike
from cuffspice.api.result import Result
from cuffspice.report.samples import sample_columns
from cuffspice.results.verification import Run

if TYPE_CHECKING:
    from rich.console import Group


class Verification(Result):
    """The result of `verify`. Its attributes mirror the keys of result.json, with `yield_` for `yield`."""

    def __init__(self, run: Run) -> None:
        super().__init__(run.verdict)
        self._run = run
        self.design = run.verdict.design
        self.seed = run.verdict.seed
        self.passed = run.verdict.passed
        self.exit_status = run.verdict.exit_status
        self.measures = run.verdict.measures
        self.monte_carlo = run.verdict.monte_carlo
        self.corners = run.verdict.corners
        self.transistors = run.verdict.transistors
        self.failures = run.verdict.failures
        self.warnings = run.verdict.warnings

    @property
    def samples(self) -> dict[str, NDArray[Any]]:
        """The columns of samples.csv, as `pandas.DataFrame` takes them. What was not measured is NaN."""
        return sample_columns(self._run)

    def to_table(self) -> dict[str, list[Any]]:
        """A row for each measure: its limits, its nominal value and its spread."""
        measures = self.measures.values()
        columns: dict[str, list[Any]] = {"measure": list(self.measures)}
        for key in ("unit", "min", "max", "nominal", "passed"):
            columns[key] = [getattr(measure, key) for measure in measures]
        for key in ("mean", "sigma", "yield_") if self.monte_carlo else ():
            columns[key.rstrip("_")] = [getattr(measure.monte_carlo, key) for measure in measures]
        return columns

    def to_html(self) -> str:
        """What report.html holds."""
        from cuffspice.report.page import html_page

        return html_page(self._run)

    def save(self, folder: PathLike) -> None:
        """Write report.html, result.json, samples.csv and nominal.cir."""
        from cuffspice.report.folder import write_folder

        write_folder(self._run, Path(folder))

    def __repr__(self) -> str:
        return f"<Verification of {self.design}: {'passed' if self.passed else 'failed'}>"

    def __rich__(self) -> "Group":
        from cuffspice.report.terminal import terminal_view

        return terminal_view(self._run)
