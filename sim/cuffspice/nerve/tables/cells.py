"""Numbers in the cells of a text table, whichever decimal mark it uses, and the units in its cells and headings."""

import math
import re
from collections.abc import Iterable
from itertools import product
from typing import Literal, NamedTuple

from cuffspice.design.quantity import plain

_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,'’ ]\d{3})*(?:[.,]\d*)?|[.,]\d+))(e[+-]?\d+)? ?([a-z]*)", re.IGNORECASE)
_IN_BRACKETS = re.compile(r"^\( ?([\d.,][^()]*?) ?\)( ?[a-zA-Z]*)$")  # a negative number, as accountants write one
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER_MARK = {".": ",", ",": "."}
_LONGEST = 60


class Unit(NamedTuple):
    """An SI base, or "counts" for a scale that is not physical, with the factor that takes a number to it."""

    base: Literal["s", "V", "A", "counts"]
    factor: float = 1.0


_PREFIXES = {"": 1, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9, "p": 1e-12}
_BASES = {
    Unit("s"): ("s", "sec", "secs", "second", "seconds"),
    Unit("V"): ("v", "volt", "volts"),
    Unit("A"): ("a", "amp", "amps", "ampere", "amperes"),
}
_UNITS = {
    prefix + name: Unit(unit.base, factor)
    for unit, names in _BASES.items()
    for name, (prefix, factor) in product(names, _PREFIXES.items())
}
_UNITS |= dict.fromkeys(("min", "minutes"), Unit("s", 60))
_UNITS |= dict.fromkeys(("counts", "count", "lsb", "adc", "a.u.", "au", "raw", "samples", "sequence"), Unit("counts"))
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*(?:in )?([^()\[\]{}]*?)\s*[)\]}]\s*(.*)")
_SUFFIXED = re.compile(r"(.+?)(?: in |[\s_/,:-]+)([a-z.]+)", re.IGNORECASE)


def unit_of(text: str) -> Unit | None:
    """Return the unit that a text names, in brackets or not. No recording is in megavolts, so case does not count."""
    return _UNITS.get(plain(text).strip("()[]{} ").lower())


def split_heading(heading: str) -> tuple[str, Unit | None]:
    """Return a column's name and unit, from `Time (ms)`, `ENG [µV]`, `t/s`, `eng_uV`, `ENG in mV` and the like."""
    text = " ".join(plain(heading).split())
    if (bracketed := _BRACKETED.fullmatch(text)) and (unit := unit_of(bracketed[2])):
        return f"{bracketed[1]} {bracketed[3]}".strip(), unit
    # The A of `Channel A` is no ampere, nor is `ENG amp` in amperes.
    if (suffixed := _SUFFIXED.fullmatch(text)) and unit_of(suffixed[2]) not in (None, Unit("A")):
        return suffixed[1], unit_of(suffixed[2])
    unit = unit_of(text)
    return text, None if unit == Unit("A") else unit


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
