"""A table is a list of columns, and that one list feeds the terminal, the page, `to_table` and the CSV."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

from cuffspice.design.quantity import format_quantity

_RowT = TypeVar("_RowT")
_OuterT = TypeVar("_OuterT")
_VERDICT_STYLES = {"FAIL": "bold red", "pass": "green"}


class Cell(NamedTuple):
    """A cell's text, with a style as a `Line` has, and a note that only a page shows, in small print."""

    text: str
    style: str = ""
    note: str = ""


class Column(NamedTuple, Generic[_RowT]):
    """One column of a table. It may have only text, or only values."""

    heading: str = ""
    text: Callable[[_RowT], str | Cell] = lambda _: ""
    """What people read in a row's cell."""
    values: Mapping[str, Callable[[_RowT], object]] = {}
    """The raw values behind that text, by their keys in `to_table` and the CSV."""
    page_only: bool = False

    def cell(self, row: _RowT) -> Cell:
        """Return a row's cell, in which "pass" and "FAIL" are coloured."""
        text = self.text(row)
        return text if isinstance(text, Cell) else Cell(text, _VERDICT_STYLES.get(text, ""))

    def of(self, part: Callable[[_OuterT], _RowT]) -> "Column[_OuterT]":
        """Return this column for a table of larger rows, from each of which `part` takes what the column reads."""

        def through(read: Callable[[_RowT], Any]) -> Callable[[_OuterT], Any]:
            return lambda row: read(part(row))

        values = {key: through(read) for key, read in self.values.items()}
        return Column(self.heading, through(self.text), values, self.page_only)


class Table(NamedTuple, Generic[_RowT]):
    """Columns, and the rows that they read. The ids are those of the table and its rows on a page."""

    columns: Sequence[Column[_RowT]]
    rows: Sequence[_RowT]
    id: str = ""
    row_ids: Sequence[str] = ()

    def shown(self, *, on_page: bool = False) -> tuple[list[str], list[tuple[Cell, ...]]]:
        """Return the headings and the rows of cells that people see. A column with nothing in it is left out."""
        headings, columns = [], []
        for column in self.columns:
            cells = [column.cell(row) for row in self.rows]
            if any(cell.text or (on_page and cell.note) for cell in cells) and (on_page or not column.page_only):
                headings.append(column.heading)
                columns.append(cells)
        return headings, list(zip(*columns, strict=True))

    def values(self) -> dict[str, list[Any]]:
        """Return the raw values by key, as `pandas.DataFrame` and `csv_text` take them."""
        return {key: [read(row) for row in self.rows] for column in self.columns for key, read in column.values.items()}


def named_table(
    heading: str, columns: Sequence[Column[_RowT]], rows: Mapping[str, _RowT], id: str = "", key: str = ""
) -> Table[tuple[str, _RowT]]:
    """Return a table whose first column holds the rows' names. Its key is by default its heading in lower case."""
    names: Column[tuple[str, _RowT]] = Column(heading, itemgetter(0), {key or heading.lower(): itemgetter(0)})
    others: list[Column[tuple[str, _RowT]]] = [column.of(itemgetter(1)) for column in columns]
    return Table([names, *others], list(rows.items()), id)


def quantity_column(heading: str, name: str, unit: str, digits: int = 4) -> Column[Any]:
    """Return the column of the rows' attribute `name`, which is a number in `unit`."""
    return Column(heading, lambda row: format_quantity(getattr(row, name), unit, digits), fields(name))


def settings_table(*settings: tuple[str, object]) -> Table[tuple[str, object]]:
    """Return a table of names and values, with no headings."""
    return Table([Column(text=itemgetter(0)), Column(text=lambda setting: str(setting[1]))], settings)


def fields(*names: str, of: str = "", prefix: str = "") -> dict[str, Callable[[Any], object]]:
    """Return a column's `values`, where they are attributes of the row, or of its attribute `of`, which may be None.

    Each key is the `prefix` and the attribute's name, less the underscore of a name such as `yield_`.
    """

    def read(name: str, row: object) -> object:
        holder = getattr(row, of) if of else row
        return None if holder is None else getattr(holder, name)

    return {prefix + name.rstrip("_"): partial(read, name) for name in names}


def csv_text(columns: Mapping[str, Sequence[object]]) -> str:
    """Return CSV with numbers in full precision, and an empty cell for None."""
    text = io.StringIO()
    rows = (columns, *zip(*columns.values(), strict=True))
    csv.writer(text, lineterminator="\n").writerows(map(csv_cell, row) for row in rows)
    return text.getvalue()


def csv_cell(value: object) -> object:
    """Return a value as CSV holds it. Text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
