"""The units that instruments and people put in headings and after numbers."""

import re
from typing import Literal, NamedTuple

from cuffspice.design.quantity import plain


class Unit(NamedTuple):
    """An SI unit, or "counts" for any scale that is not physical, and the factor that takes a number to it."""

    base: Literal["s", "V", "A", "counts"]
    factor: float = 1.0


_PREFIXES = {"": 1, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9, "p": 1e-12}
_BASES = {
    Unit("s"): ("s", "sec", "secs", "second", "seconds"),
    Unit("V"): ("v", "volt", "volts"),
    Unit("A"): ("a", "amp", "amps", "ampere", "amperes"),
}
_UNITS = (
    {
        p + name: unit._replace(factor=f)
        for unit, names in _BASES.items()
        for name in names
        for p, f in _PREFIXES.items()
    }
    | dict.fromkeys(("min", "minutes"), Unit("s", 60))
    | dict.fromkeys(("counts", "count", "lsb", "adc", "a.u.", "au", "raw", "samples", "sequence"), Unit("counts"))
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*(?:in )?([^()\[\]{}]*?)\s*[)\]}]\s*(.*)")
_SUFFIXED = re.compile(r"(.+?)(?: in |[\s_/,:-]+)([a-z.]+)", re.IGNORECASE)


def unit_of(text: str) -> Unit | None:
    """The unit that this text is, in brackets or not. No recording is in megavolts, so case does not count."""
    return _UNITS.get(plain(text).strip("()[]{} ").lower())


def split_heading(heading: str) -> tuple[str, Unit | None]:
    """A column's name and its unit, from `Time (ms)`, `ENG [µV]`, `t/s`, `eng_uV`, `ENG in mV` and the like."""
    text = " ".join(plain(heading).split())
    if (bracketed := _BRACKETED.fullmatch(text)) and (unit := unit_of(bracketed[2])):
        return f"{bracketed[1]} {bracketed[3]}".strip(), unit
    # The A of `Channel A` is no ampere, nor is `ENG amp` in amperes.
    unit = unit_of(suffixed[2]) if (suffixed := _SUFFIXED.fullmatch(text)) else None
    if suffixed and unit and unit != Unit("A"):
        return suffixed[1], unit
    return text, unit if (unit := unit_of(text)) != Unit("A") else None
