"""Find the columns of numbers in a CSV file, as spreadsheets and instruments save one."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.errors import InputError
from cuffspice.nerve.tables.cells import Unit, decimal_marks, is_number, read_number, split_heading, unit_of
from cuffspice.nerve.tables.columns import choose

_DELIMITERS = ("\t", ";", "|", ",", " ")
_ROWS_SAMPLED = 200
_GIVE_A_TABLE = "Give a CSV file with one row a sample."
_COUNTER_NAME = re.compile(r"index|idx|id|#|n|no\.?|nr\.?|row|samples?([\W_].*)?|unnamed.*", re.IGNORECASE)
_ONE_COMMA = re.compile(r"\s*[+-]?\d+(,\d+(e[+-]?\d+)?)?\s*", re.IGNORECASE)
_MISSING = re.compile(r"[+-]?(nan|inf(inity)?|n/?a|null|none)|#(n/a|[\w/]+[!?])", re.IGNORECASE)
_WORD_AND_UNIT = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]\d]*[)\]])?)')


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, place: int) -> str:
        """Return a cell, which is empty beyond the line's end."""
        return self.cells[place] if place < len(self.cells) else ""


class Heading(NamedTuple):
    """A column's index, name and unit. Where the file gives no name, it is empty."""

    place: int
    name: str
    unit: Unit | None


@dataclass(frozen=True)
class TextTable:
    """A file's rows of numbers. A column is read only on demand, so a fault in another does no harm."""

    path: Path
    delimiter: str
    headings: list[Heading]
    rows: list[Row]
    footer_lines: int
    remarks: list[tuple[int, str]]
    """The lines above the numbers, each with its number."""

    def refusal(self, message: str) -> InputError:
        """Return the error for a message that quotes the file, or a plain one if the file may be no table at all."""
        return InputError(message) if self.is_mostly_numbers else self.not_a_table()

    def not_a_table(self) -> InputError:
        return InputError(f"{self.path}: too few of its lines are rows of numbers. {_GIVE_A_TABLE}")

    @property
    def is_mostly_numbers(self) -> bool:
        """Whether numbers fill two rows and half the lines, comments aside. Prose with a number in it does not count."""
        numeric = 0
        for row in self.rows:
            numbers = sum(map(is_number, row.cells))
            is_prose = self.delimiter == " " and 2 * numbers < len(row.cells)
            if numbers and not is_prose:
                numeric += 1
        titles = sum(not line.startswith(("#", "%")) for _, line in self.remarks)
        return numeric >= 2 and 2 * numeric >= titles + len(self.rows) + self.footer_lines

    def chosen(self, headings: list[Heading], choice: str) -> list[Heading]:
        """Return the headings that `COLUMN,COLUMN` names among some, or all of them if it is empty."""
        try:
            return [headings[index] for index in choose(self.path, [heading.name for heading in headings], choice)]
        except InputError as error:
            raise self.refusal(error.args[0]) from None

    @property
    def data_headings(self) -> list[Heading]:
        """The headings of the columns that do more than number the rows."""
        return [heading for heading in self.headings if not self._counts_rows(heading)]

    def _counts_rows(self, heading: Heading) -> bool:
        """Return whether a column is 0, 1, 2 ... or 1, 2, 3 ..., and is not said to be time."""
        in_counts = heading.unit is not None and heading.unit.base == "counts"
        if not (in_counts or _COUNTER_NAME.fullmatch(heading.name) or not (heading.name or heading.unit)):
            return False
        cells = [row.cell(heading.place) for row in self.rows]
        return cells[0].isdecimal() and cells == [str(int(cells[0]) + count) for count in range(len(cells))]

    def column(self, heading: Heading) -> tuple[Floats, Unit | None]:
        """Return a column's numbers, in SI units where the file states a unit, and that unit."""
        mark, values, units = self._decimal_mark(heading.place), [], set()
        for row in self.rows:
            cell = row.cell(heading.place)
            value, unit = read_number(cell, mark)
            if not np.isfinite(value):
                found = f"holds '{cell[:40]}', not a number" if cell else "is empty"
                raise self.refusal(f"{self.path}:{row.line}: column {heading.place + 1} {found}. Fill in the sample.")
            unit = unit or heading.unit
            units.add(Unit(unit.base) if unit else None)
            if len(units) > 1:
                raise self.refusal(
                    f"{self.path}:{row.line}: the unit of '{cell}' is not that of the cells above. "
                    "Give the column one unit, in its heading."
                )
            values.append(value * (unit.factor if unit else 1))
        return np.array(values), units.pop()

    def _decimal_mark(self, place: int) -> str:
        cells = [row.cell(place) for row in self.rows]
        marks = decimal_marks(cells)
        if len(marks) > 1:
            point, comma = (f"'{cells[marks[mark]]}' on line {self.rows[marks[mark]].line}" for mark in ".,")
            raise self.refusal(
                f"{self.path}: column {place + 1} has both decimal marks: {point}, and {comma}. Use one."
            )
        marks = marks or decimal_marks(cell for row in self.rows for cell in row.cells)
        if len(marks) == 1:
            return next(iter(marks))
        # Semicolons separate cells where the comma is decimal, and the point may then group thousands.
        doubtful = ".," if self.delimiter == ";" else ","
        for row, cell in zip(self.rows, cells, strict=True):
            if mark := next((mark for mark in doubtful if mark in cell), None):
                raise self.refusal(
                    f"{self.path}:{row.line}: in '{cell}', the '{mark}' could be a decimal mark or group thousands, and "
                    "no other number tells. Save the file with more or fewer than three decimals, and no grouping."
                )
        return "."


def parse_table(path: Path, text: str) -> TextTable:
    """Parse a file's text. Titles above the numbers, comments among them and words below them are skipped."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t;,|"')]
    delimiter = _delimiter(path, [line for _, line in lines])
    rows = [Row(number, _split(line, delimiter)) for number, line in lines]
    sampled = rows[:: 1 + len(rows) // _ROWS_SAMPLED]
    counts = Counter(place for row in sampled for place, cell in enumerate(row.cells) if is_number(cell))
    places = sorted(place for place, count in counts.items() if 2 * count > max(counts.values()))
    if not places:
        raise InputError(f"{path}: holds no column of numbers. {_GIVE_A_TABLE}")
    numeric = [index for index, row in enumerate(rows) if _is_data(row, places)]
    first, last = numeric[0], numeric[-1]
    data = [row for row in rows[first : last + 1] if _is_data(row, places) or row.cells[0][:1] != "#"]
    above = [Row(number, _split(line.lstrip("#% "), delimiter)) for number, line in lines[:first][-2:]]
    headings = _headings(path, above, places, delimiter)
    if delimiter == ",":
        _refuse_split_numbers(path, data, above[-1] if any(heading.name for heading in headings) else data[0])
    return TextTable(path, delimiter, headings, data, len(rows) - 1 - last, lines[:first])


def _is_data(row: Row, places: list[int]) -> bool:
    first = row.cell(places[0])
    if not first:
        return any(is_number(row.cell(place)) for place in places) and not any(row.cells[: places[0]])
    # A damaged first sample must not pass for the headings.
    damaged = len(places) > 1 and re.search(r"\d", first) and all(is_number(row.cell(place)) for place in places[1:])
    return is_number(first) or bool(damaged or _MISSING.fullmatch(first))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted or word for quoted, word in _WORD_AND_UNIT.findall(line)] or [""]
    quoted = '"' in line and len(line) < csv.field_size_limit()
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if quoted else line.split(delimiter)
    return [cell.strip().removeprefix("=").strip("\"'") for cell in cells]


def _delimiter(path: Path, lines: list[str]) -> str:
    """Return the delimiter that gives the most numbers and the fewest other cells."""
    sampled = [line for line in lines[:: 1 + len(lines) // _ROWS_SAMPLED] if re.search(r"\d", line)]

    def score(delimiter: str) -> float:
        split = (_split(line, delimiter) for line in sampled)
        return sum(max(0, sum(1 if is_number(cell) else -0.4 for cell in cells if cell)) for cells in split)

    best = max(_DELIMITERS, key=score)
    numeric = [line for line in sampled if is_number(line.split(",")[0].strip())]
    if best != "," or not all(map(_ONE_COMMA.fullmatch, numeric)):
        return best
    # Lines such as 12,5 are two whole numbers or one decimal one. Only a heading tells.
    first = next((index for index, line in enumerate(lines) if _ONE_COMMA.fullmatch(line)), None)
    ambiguous = [line.strip() for line in numeric if "," in line]
    if first == 0 and ambiguous:
        raise InputError(
            f"{path}: '{ambiguous[0]}' could be two columns, or one number "
            "with a decimal comma. Add a heading for each column."
        )
    return "," if not first or "," in lines[first - 1] else ";"


def _headings(path: Path, above: list[Row], places: list[int], delimiter: str) -> list[Heading]:
    """Return the headings in the row above the numbers, or in the two above where the lower one holds units."""
    units = Row(0, [])
    lowest = [above[-1].cell(place) for place in places] if len(above) == 2 else []
    if any(map(unit_of, lowest)) and all(unit_of(cell) or not cell.strip("-–()[] ") for cell in lowest):
        *above, units = above
    names = above[-1] if above else units
    if delimiter == " " and len(names.cells) > places[-1] + 1 and any(map(unit_of, names.cells)):
        raise InputError(
            f"{path}:{names.line}: spaces both separate the columns and occur in their headings, so the units cannot "
            "be placed. Put the headings in quotes, or separate the columns by commas."
        )
    filled = [cell for cell in names.cells if cell]
    if not names.cell(places[-1]) and len(filled) < 2:  # a title
        names = Row(0, [])
    headings = []
    for place in places:
        name, unit = split_heading(names.cell(place))
        headings.append(Heading(place, name, unit_of(units.cell(place)) or unit))
    return headings


def _refuse_split_numbers(path: Path, data: list[Row], model: Row) -> None:
    width = len(model.cells)
    for row in data:
        if any(map(is_number, row.cells[width:])):
            raise InputError(
                f"{path}:{row.line}: {len(row.cells)} cells, where line {model.line} has {width}. If commas both "
                "separate the columns and stand inside numbers, save the file with semicolons or with decimal points."
            )
