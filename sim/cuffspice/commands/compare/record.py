"""The result of `compare`."""

from cuffspice.store.verdict import MeasureResult, Verdict
from cuffspice.waivers import Warned


class ComparisonRecord(Warned):
    """The contents of compare.json."""

    format: int = 1
    passed: bool
    """Whether every design passed."""
    exit_status: int
    measures: list[str]
    """The names of the measures that are set side by side."""
    designs: dict[str, Verdict]
    """Each design's verdict as `verify` gives it, by label."""

    @property
    def versions(self) -> dict[str, str]:
        """The versions of what made the verdicts."""
        return next(iter(self.designs.values())).versions

    def results(self, measure: str) -> dict[str, MeasureResult]:
        """Return a measure's result in each design that has it, by label."""
        return {
            label: result
            for label, verdict in self.designs.items()
            for name, result in verdict.measures.items()
            if name.lower() == measure.lower()
        }
