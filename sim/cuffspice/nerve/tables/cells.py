"""Numbers in the cells of a text table, whichever decimal mark it uses."""

import math
import re
from collections.abc import Iterable

from cuffspice.design.quantity import plain
from cuffspice.nerve.tables.units import Unit, unit_of

_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,'’ ]\d{3})*(?:[.,]\d*)?|[.,]\d+))(e[+-]?\d+)? ?([a-z]*)", re.IGNORECASE)
_IN_BRACKETS = re.compile(r"^\( ?([\d.,][^()]*?) ?\)( ?[a-zA-Z]*)$")  # a negative number, as accountants write one
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER_MARK = {".": ",", ",": "."}
_LONGEST = 60


def _match(cell: str) -> re.Match[str] | None:
    found = _NUMBER.fullmatch(_IN_BRACKETS.sub(r"-\1\2", plain(cell))) if len(cell) <= _LONGEST else None
    return found if found and (not found[3] or unit_of(found[3])) else None


def is_number(cell: str) -> bool:
    """Return whether a cell is a number in some spelling, with a unit or without."""
    return _match(cell) is not None


def decimal_marks(cells: Iterable[str]) -> dict[str, int]:
    """Return each mark that these numbers show to be decimal, with the first cell that does. 1,234 shows nothing."""
    marks: dict[str, int] = {}
    for position, cell in enumerate(cells):
        if (found := _match(cell)) and (present := re.findall("[.,]", found[1])):
            last = present[-1]
            if present.count(last) > 1:  # it repeats, so it groups thousands
                marks.setdefault(_OTHER_MARK[last], position)
            elif found[2] or not _GROUPED[last].fullmatch(found[1]):
                marks.setdefault(last, position)
    return marks


def read_number(cell: str, decimal_mark: str) -> tuple[float, Unit | None]:
    """Return a cell's number and the unit after it. The number is NaN if there is none."""
    if not (found := _match(cell)):
        return math.nan, None
    digits = re.sub(f"['’ {_OTHER_MARK[decimal_mark]}]", "", found[1]).replace(decimal_mark, ".")
    return float(digits + (found[2] or "")), unit_of(found[3])
