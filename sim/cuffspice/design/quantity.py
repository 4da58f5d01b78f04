"""Read and print quantities as engineers type them: 4.7k, 4k7, 10 kΩ, 2.2µF, 1meg, 1MHz, 5%, 60dB."""

import math
import re
import unicodedata
from typing import NamedTuple

PREFIX_EXPONENTS = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_UNITS = {
    "": "", "ohm": "Ω", "ohms": "Ω", "ω": "Ω", "r": "Ω", "f": "F", "h": "H", "hz": "Hz", "v": "V", "vrms": "V",
    "a": "A", "arms": "A", "s": "s", "sec": "s", "w": "W", "m": "m", "c": "°C", "°c": "°C", "degc": "°C",
    "°": "°", "deg": "°", "v/v": "V/V", "m/s": "m/s",
}  # fmt: skip
_PER = {"√hz": "√Hz", "rthz": "√Hz", "sqrt(hz)": "√Hz", "k": "°C"}
_RATIO_EXPONENTS = {"%": -2, "ppm": -6}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d{1,4}))?\s*(\S*)", re.IGNORECASE | re.ASCII)
_INFIX = re.compile(r"([+-]?\d+)(meg|[tgkmunpfr])(\d{1,3})\s*(\S*)", re.IGNORECASE | re.ASCII)
_PART_NUMBER = re.compile(r"\dN\d{3,}")
_LONGEST = 100
_DISPLAY_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_PREFIXED_UNITS = {"V", "A", "Hz", "s", "Ω", "F", "H", "W", "S", "m", "V/√Hz", "A/√Hz", "A/V", "A/s", "V/°C", "A/°C"}


class Quantity(NamedTuple):
    """A quantity is a value in SI units, with the unit that was written. A percentage is a fraction; decibels stay decibels."""

    value: float
    unit: str = ""

    @property
    def linear(self) -> float:
        """Return the value, with decibels turned into an amplitude ratio."""
        return float(10 ** (self.value / 20)) if self.unit == "dB" else self.value


def plain(text: str) -> str:
    """Return text with the typographic forms of µ, Ω, minus and space folded to one spelling each."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).replace("μ", "u").replace("Μ", "u").replace("−", "-").replace("–", "-")


def parse_quantity(written: object) -> Quantity:
    """Read a number or a string. Raises ValueError, with the cure, for anything else or anything ambiguous."""
    if isinstance(written, Quantity):
        return written
    if isinstance(written, bool) or not isinstance(written, int | float | str):
        raise ValueError(f'expected a number or a quantity such as "4.7k", not {written!r}')
    text = plain(str(written)).strip()
    quantity = _parse_text(text) if len(text) <= _LONGEST else None
    if quantity is None:
        cure = "Use a decimal point, and no separators" if "," in text else "Write it like 4.7k, 10 kΩ, 2.2uF or 1e-6"
        raise ValueError(f"'{text[:_LONGEST]}' is not a quantity. {cure}")
    if not math.isfinite(quantity.value) or (quantity.unit == "dB" and abs(quantity.value) > 6000):
        raise ValueError(f"'{text}' is too large")
    return quantity


def parse_unit(unit: str) -> Quantity | None:
    """Return what 1 of a unit is in SI units: µV is 1e-6 V. A unit that is not known gives None."""
    text = re.sub(r"(?i)(?<=[va]) ?_?(p-?p|pk|peak|rms)$", "", plain(unit).strip())
    if text in ("F", "m"):  # after a number, these would be prefixes
        return Quantity(1.0, text)
    if text in ("A/A", "x"):
        return Quantity(1.0)
    try:
        return parse_quantity(f"1 {text}")
    except ValueError:
        return None


def is_bare(written: object) -> bool:
    """Return whether a quantity is written as a number with no prefix and no unit."""
    number = _NUMBER.fullmatch(str(written).strip())
    return number is not None and not number[3]


def _parse_text(text: str) -> Quantity | None:
    if (infix := _INFIX.fullmatch(text)) and not _PART_NUMBER.match(text):
        whole, prefix, fraction, unit = infix.groups()
        digits, exponent = f"{whole}.{fraction}", 0
        suffix = (unit or "r") if prefix.lower() == "r" else prefix + unit  # 4R7 is 4.7 Ω
    elif number := _NUMBER.fullmatch(text):
        digits, exponent, suffix = number[1], int(number[2] or 0), number[3]
    else:
        return None
    scale = _read_suffix(digits, suffix)
    # Going through text keeps 4.7n the float nearest to 4.7e-9.
    return None if scale is None else Quantity(float(f"{digits}e{exponent + scale[0]}"), scale[1])


def _read_suffix(digits: str, suffix: str) -> tuple[int, str] | None:
    """Return the power of ten and the unit that a suffix stands for, or None."""
    lower = suffix.lower()
    if lower == "db":
        return 0, "dB"
    if lower in _RATIO_EXPONENTS:
        return _RATIO_EXPONENTS[lower], "%"
    if suffix == "F":
        raise ValueError(f"'{digits}F' is femto in SPICE and farads elsewhere. Write {digits}f or {digits}")
    for prefix, exponent in PREFIX_EXPONENTS.items():
        if lower.startswith(prefix) and (unit := _UNITS.get(lower[len(prefix) :])) is not None:
            return (_milli_or_mega(digits, suffix, unit) if prefix == "m" else exponent), unit
    return (0, _UNITS[lower]) if lower in _UNITS else _read_quotient(digits, suffix)


def _read_quotient(digits: str, suffix: str) -> tuple[int, str] | None:
    """Read a suffix such as V/us, nV/√Hz or ppm/°C."""
    if suffix.count("/") != 1:
        return None
    upper, lower = suffix.split("/")
    above = _read_suffix(digits, upper)
    below = (0, _PER[lower.lower()]) if lower.lower() in _PER else _read_suffix(digits, lower)
    if not (above and below) or below[1] in ("", "%", "dB") or above[1] == "dB":
        return None
    return above[0] - below[0], f"{above[1].strip('%') or 1}/{below[1]}"


def _milli_or_mega(digits: str, suffix: str, unit: str) -> int:
    if suffix[0] == "M" and unit in ("Hz", "Ω"):
        return 6
    if suffix[0] == "m" and suffix != "mhz":
        return -3
    raise ValueError(
        f"'{digits}{suffix}' is ambiguous: M is milli in SPICE and mega elsewhere. "
        f"Write {digits}m{unit} for milli or {digits}meg{unit} for mega"
    )


def format_quantity(value: float | None, unit: str = "", digits: int = 4) -> str:
    """Return a value as text for people to read, with an SI prefix where its unit takes one."""
    if value is None or not math.isfinite(value):
        return "none"
    if unit == "m²" and abs(value) < 1e-3:
        scale, smaller_unit = (1e12, "µm²") if 0 < abs(value) < 1e-8 else (1e6, "mm²")
        return format_quantity(value * scale, smaller_unit, digits)
    if unit == "1/°C":
        return format_quantity(value * 1e6, "ppm/°C", digits)
    if unit == "V/s" and abs(value) >= 1e3:
        return format_quantity(value * 1e-6, "V/µs", digits)
    rounded = float(f"{value:.{digits - 1}e}")
    exponent = 3 * math.floor(math.log10(abs(rounded)) / 3) if rounded else 0
    if unit in _PREFIXED_UNITS and exponent in _DISPLAY_PREFIXES:
        return f"{rounded / 10**exponent:.{digits}g} {_DISPLAY_PREFIXES[exponent]}{unit}"
    text = f"{rounded:.0f}" if 10**digits <= abs(rounded) < 1e7 else f"{rounded:.{digits}g}"
    return f"{text}{unit}" if unit in ("", "°") else f"{text} {unit.removeprefix('1')}"
