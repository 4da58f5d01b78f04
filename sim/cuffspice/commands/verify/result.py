"""The result of `verify`, with its views."""

from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from rich.console import Group

from cuffspice.commands.arguments import PathLike
from cuffspice.commands.result import Result
from cuffspice.commands.verify.samples_table import sample_columns, write_csv
from cuffspice.commands.verify.text import terminal_view
from cuffspice.report.output import Content, make_folder, write_files
from cuffspice.store.folder import RunFolder
from cuffspice.store.names import DECK, PAGE, RESULT, SAMPLES, SNAPSHOT
from cuffspice.store.snapshot import write_snapshot
from cuffspice.store.verdict import Run, Verdict, ViewInputs


class Verification(Result[Verdict]):
    """The result of `verify`. Its attributes mirror the keys of result.json, with `yield_` for `yield`."""

    def __init__(self, run: Run, folder: RunFolder | None = None) -> None:
        """With the `folder` that the run was made in, which must still be locked, it is saved there."""
        super().__init__("result", run.verdict)
        self._run = run
        self.verdict = run.verdict
        """All of result.json, as one record."""
        self.design = run.verdict.design
        self.seed = run.verdict.seed
        self.passed = run.verdict.passed
        self.measures = run.verdict.measures
        self.monte_carlo = run.verdict.monte_carlo
        self.early_stop = run.verdict.early_stop
        self.engine = run.verdict.engine
        self.corners = run.verdict.corners
        self.worst_corner = run.verdict.worst_corner
        self.transistors = run.verdict.transistors
        self.failures = run.verdict.failures
        self.versions = run.verdict.versions
        self.traces = run.traces
        """The nominal curve of each measure that has one. Each has `x` in Hz or s, and arrays by name in `series`."""
        self.findings = run.verdict.findings
        self.waived = run.verdict.waived
        self.checked = run.verdict.checked
        self.not_checked = run.verdict.not_checked
        self.samples_reused = folder.reused if folder else 0
        """How many samples were found in the run's folder, and so were not simulated again."""
        if folder:
            self._write(folder)
            self.warnings += folder.warnings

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
        from cuffspice.commands.verify.page import html_page

        return html_page(self._run)

    def to_junit(self) -> str:
        """JUnit XML, with a test for each limit."""
        from cuffspice.commands.verify.junit import junit_xml

        return junit_xml(self.verdict)

    def save(self, folder: PathLike) -> None:
        """Write report.html, result.json, samples.csv and nominal.cir, and what `reopen` needs. Another run there is kept."""
        make_folder(Path(folder))
        with RunFolder(Path(folder)) as locked:
            self._write(locked)
        self.warnings += locked.warnings

    def _write(self, folder: RunFolder) -> None:
        """Write the result, the samples, the nominal deck and the page, and the snapshot that can make them again."""
        from cuffspice.commands.verify.page import html_page, with_circuit_views

        run = self._run
        folder.claim(run.origin.fingerprint, run.views.circuit.files if isinstance(run.views, ViewInputs) else ())
        whole = with_circuit_views(run)
        files: dict[str, Content] = {
            RESULT: whole.verdict.to_json() + "\n",
            SAMPLES: partial(write_csv, whole),
            DECK: whole.deck,
            PAGE: html_page(whole),
        }
        with folder.replacing_report(whole.verdict) as staging:
            write_snapshot(whole, staging / SNAPSHOT)
            write_files(staging, files)

    def __repr__(self) -> str:
        return f"<Verification of {self.design}: {'passed' if self.passed else 'failed'}>"

    def __rich__(self) -> Group:
        return terminal_view(self._run)
