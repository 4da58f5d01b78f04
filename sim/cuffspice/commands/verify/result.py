"""The result of `verify`, with its views."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from cuffspice.commands.arguments import PathLike
from cuffspice.commands.result import Result
from cuffspice.commands.verify import text
from cuffspice.commands.verify.page_data import with_circuit_views
from cuffspice.commands.verify.samples_table import sample_columns, write_csv
from cuffspice.failures import FailureRecord
from cuffspice.measures.agreement import EngineAgreement
from cuffspice.measures.traces import Trace
from cuffspice.report.blocks import Block
from cuffspice.report.output import Content, make_folder, write_files
from cuffspice.store.folder import RunFolder
from cuffspice.store.names import DECK, PAGE, RESULT, SAMPLES, SNAPSHOT
from cuffspice.store.snapshot import write_snapshot
from cuffspice.store.verdict import CornerEstimate, CornerResult, MeasureResult, Run, Transistor, Verdict, ViewInputs
from cuffspice.variation.records import EarlyStop, MonteCarlo
from cuffspice.waivers import Waived, WarningRecord


class Verification(Result[Verdict]):
    """The result of `verify`. Where result.json has the key `yield`, Python has `yield_`.

    Attributes:
        verdict: All of result.json, as one record.
        traces: The nominal curve of each measure that has one, with `x` in Hz or s and arrays by name in `series`.
        samples_reused: How many samples were found in the run's folder, and so were not simulated again.
    """

    _name = "result"
    design: str
    seed: int
    passed: bool
    failures: list[str]
    failure_details: list[FailureRecord]
    measures: dict[str, MeasureResult]
    monte_carlo: MonteCarlo | None
    early_stop: EarlyStop | None
    engine: EngineAgreement | None
    corners: list[CornerResult]
    worst_corner: int | None
    corner_estimate: CornerEstimate | None
    transistors: dict[str, Transistor]
    checked: list[str]
    not_checked: list[str]
    findings: list[WarningRecord]
    waived: list[Waived]
    versions: dict[str, str]
    verdict: Verdict
    traces: Mapping[str, Trace]
    samples_reused: int

    def __init__(self, run: Run, folder: RunFolder | None = None) -> None:
        """Wrap a run. Given the `folder` that it was made in, which must still be locked, save it there."""
        super().__init__(run.verdict)
        self._run, self.verdict, self.traces = run, run.verdict, run.traces
        self.samples_reused = folder.reused if folder else 0
        if folder:
            self._write(folder)
            self.warnings += folder.warnings

    @property
    def samples(self) -> dict[str, NDArray[Any]]:
        """The columns of samples.csv, as `pandas.DataFrame` takes them. What was not measured is NaN."""
        return sample_columns(self._run)

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each measure: its limits, its nominal value and its spread."""
        return text.measure_table(self.verdict).values()

    def to_html(self) -> str:
        from cuffspice.commands.verify.page import html_page  # late: it imports matplotlib

        return html_page(with_circuit_views(self._run))

    def to_junit(self) -> str:
        """Return JUnit XML, with a test for each limit."""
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
        from cuffspice.commands.verify.page import html_page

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

    def _summary(self) -> Iterable[Block]:
        return text.summary(self._run)
