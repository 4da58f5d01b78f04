"""What every view in the terminal is made of."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from cuffspice.text import printable

_STYLES = {"FAIL": "bold red", "pass": "green"}


def plain(words: str, style: str = "") -> Text:
    """Users' words, neither as markup nor as control codes."""
    return Text(printable(words), style)


def table_of(columns: Mapping[str, Sequence[str]]) -> Table:
    """A table of the columns that hold anything."""
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    table = Table(box=box.SIMPLE_HEAD)
    for heading in shown:
        table.add_column(plain(heading), overflow="fold")
    for row in zip(*shown.values(), strict=True):
        table.add_row(*(plain(cell, _STYLES.get(cell, "")) for cell in row))
    return table
