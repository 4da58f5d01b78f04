"""The units that instruments and people put in headings and after numbers."""

import re
from itertools import product
from typing import Literal, NamedTuple

from cuffspice.design.quantity import plain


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
