"""The result of `verify`, with its views."""

from cuffspice.api.arguments import PathLike
from cuffspice.results.verification import Run


class Verification:
    """The result of `verify`."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.passed = run.verdict.passed
        self.exit_status = run.verdict.exit_status
        self.measures = run.verdict.measures
        self.monte_carlo = run.verdict.monte_carlo
        self.corners = run.verdict.corners
        self.transistors = run.verdict.transistors
        self.failures = run.verdict.failures
        self.warnings = run.verdict.warnings

    def to_json(self) -> str:
        """What result.json holds."""
        return self._run.verdict.to_json()

    def save(self, folder: PathLike) -> None:
        """Write the report and the samples."""
        raise NotImplementedError

    def __rich__(self) -> str:
        return "\n".join(f"{name}: {measure.nominal} {measure.unit}" for name, measure in self.measures.items())
