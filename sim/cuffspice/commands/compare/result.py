"""The result of `compare`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rich.console import Group

from cuffspice.commands.compare.record import ComparisonRecord
from cuffspice.commands.compare.text import comparison_columns, comparison_view
from cuffspice.commands.result import Result


class Comparison(Result[ComparisonRecord]):
    """The result of `compare`. Its attributes mirror the keys of compare.json."""

    def __init__(self, record: ComparisonRecord, inputs: Iterable[Path]) -> None:
        super().__init__("compare", record, inputs)
        self.passed = record.passed
        self.measures = record.measures
        self.designs = record.designs

    def to_table(self) -> dict[str, list[Any]]:
        """A row for each measure of each design: the columns of compare.csv."""
        return comparison_columns(self._record)

    def to_html(self) -> str:
        """What compare.html holds."""
        from cuffspice.commands.compare.page import comparison_page

        return comparison_page(self._record)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.designs)}>"

    def __rich__(self) -> Group:
        return comparison_view(self._record)
