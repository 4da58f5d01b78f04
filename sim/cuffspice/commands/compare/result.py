"""The result of `compare`."""

from collections.abc import Iterable
from typing import Any

from cuffspice.commands.compare import page, text
from cuffspice.commands.compare.record import ComparisonRecord
from cuffspice.commands.result import Result
from cuffspice.report.blocks import Block
from cuffspice.store.verdict import Verdict


class Comparison(Result[ComparisonRecord]):
    """The result of `compare`: several designs, verified side by side."""

    _name = "compare"
    passed: bool
    measures: list[str]
    designs: dict[str, Verdict]

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each measure of each design. `design_yield` is against all of that design's limits."""
        return text.value_table(self._record).values()

    def to_html(self) -> str:
        return page.html_page(self._record)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.designs)}>"

    def _summary(self) -> Iterable[Block]:
        return [text.side_by_side(self._record), *text.remarks(self._record)]
