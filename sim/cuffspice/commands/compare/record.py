"""The result of `compare`."""

from cuffspice.store.verdict import MeasureResult, Verdict
from cuffspice.waivers import Warned


class ComparisonRecord(Warned):
    """What compare.json holds."""

    format: int = 1
    passed: bool
    exit_status: int
    measures: list[str]
    """Those that are set side by side."""
    designs: dict[str, Verdict]
    """By label, each as `verify` gives it."""

    def results(self, measure: str) -> dict[str, MeasureResult]:
        """A measure in each design that has it, by label."""
        return {
            label: result
            for label, verdict in self.designs.items()
            for name, result in verdict.measures.items()
            if name.lower() == measure.lower()
        }
