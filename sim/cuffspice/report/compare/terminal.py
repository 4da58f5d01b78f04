"""A comparison in the terminal."""

from rich.console import Group

from cuffspice.report.compare.table import remarks, side_by_side
from cuffspice.report.console import plain, table_of
from cuffspice.results.comparison import ComparisonRecord


def comparison_view(record: ComparisonRecord) -> Group:
    """A column for each design."""
    columns = zip(["", " ", *record.designs], zip(*side_by_side(record), strict=True), strict=True)
    return Group(table_of(dict(columns)), *map(plain, remarks(record)))
