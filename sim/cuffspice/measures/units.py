"""Apply a measure's `unit`. A value, its limits and its label must always agree, so a unit converts or is refused."""

import math
import re
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from cuffspice.arrays import decibels
from cuffspice.design.formula import Call, Formula
from cuffspice.design.quantity import Quantity, parse_unit

Conversion: TypeAlias = Literal["to dB", "from dB"]
# A quantity's unit is read without its case, so S stands as s.
_ALIASES = {"V/A": "Ω", "S": "s", "A/V": "s", "V/V": "", "A/A": "", "%": ""}
_RATIOS = ("", "V/V", "V/A", "Ω", "V", "A", "V/√Hz", "A/√Hz")
_DECIBELS = re.compile(r"(?i)db(v|a|c|Ω|ohms?|20|v/√hz)?")


class Label(NamedTuple):
    """The unit that a measure is shown and limited in."""

    unit: str
    conversion: Conversion | None = None
    scale: Quantity | None = None
    """What 1 stands for, where a formula has scaled its own result, as 1e6 * noise does for µV."""
    doubt: str = ""


def is_same(one: str, other: str) -> bool:
    return _ALIASES.get(one, one) == _ALIASES.get(other, other)


def label_of(written: str | None, natural: str, formula: Formula | None = None) -> Label:
    """Return the label for the unit that a measure's table asks for. Raises ValueError.

    `natural` is the unit that the kind gives. For a `formula` it is "dB" if the formula gives decibels.
    """
    if written is None or written == natural:
        return Label(natural)
    if _DECIBELS.fullmatch(written):
        if natural not in (*_RATIOS, "dB"):
            raise ValueError(f'unit = "{written}" is for an amplitude, but this measure is in {natural}. Remove it')
        return Label("dB", None if natural == "dB" else "to dB")
    one = parse_unit(written)
    if formula is not None:
        is_scaled = one and one.value != 1 and any(_is_factor(x, one.value) for x in _numbers(formula))
        return Label(written, scale=one) if is_scaled or not one or one.value == 1 else Label(one.unit.strip("%"))
    if one and natural == "dB" and is_same(one.unit, "") and one.value == 1:
        return Label(written, "from dB")
    if one and is_same(one.unit, natural):
        return Label(written if one.value == 1 else natural)
    if one and natural in ("V/V", "V/A") and one.unit == "V":  # the output, for the input that the weights give
        return Label("V")
    if written == "":  # a voltage that stands for a number
        return Label("")
    if written.lower().startswith(("db", "rad")) or (one and one.value != 1):
        raise ValueError(
            f'unit = "{written}" cannot be had from {natural or "a plain ratio"}. Remove it, or convert in a measure of kind "expression"'
        )
    return Label(written, doubt=f'unit = "{written}" only changes the label: the numbers are in {natural or "no unit"}')


def converted(value: Any, conversion: Conversion) -> Any:
    """Return a value, or an array of them, in its label's unit."""
    return decibels(value) if conversion == "to dB" else np.power(10.0, np.divide(value, 20))


def takes_a_logarithm(formula: Formula) -> bool:
    """Return whether a formula has a logarithm, and so may give decibels by itself."""
    return isinstance(formula, Call) and (
        formula.function in ("ln", "log10") or any(map(takes_a_logarithm, formula.arguments))
    )


def _numbers(formula: Formula) -> list[float]:
    if isinstance(formula, Call):
        return [number for argument in formula.arguments for number in _numbers(argument)]
    return [abs(formula)] if isinstance(formula, float) and formula else []


def _is_factor(number: float, scale: float) -> bool:
    """Return whether a number is a unit's factor or its inverse, perhaps merged with a small one such as 6.6."""
    return -1e-9 < abs(math.log10(number)) - abs(math.log10(scale)) < 1
