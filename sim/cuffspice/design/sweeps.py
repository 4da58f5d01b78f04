"""A sweep is described in the same words in [sweeps], on the command line and in Python. See docs/sweeps.md."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, PlainValidator

from cuffspice.design.parameters import ValueField
from cuffspice.design.quantity import parse_quantity
from cuffspice.design.table import ByName, Name, OneOrMany, Table, Written, as_list, quantity_or_formula
from cuffspice.limits import MAX_SAMPLES, MAX_SWEEP_POINTS

_DEFAULT_POINTS = 21
_DIGITS = 12
_SYNTAX = (
    "Write NAME=1k,2k,5k for a list, or NAME=1k..5k for a range, which :log and a number of points, :31, may follow"
)


class Span(NamedTuple):
    """A span is a name and the values that it takes. With no values, it takes each of a parameter's choices."""

    name: str
    values: tuple[object, ...] = ()
    ranged: bool = False
    log: bool = False
    unit: str = ""
    """The unit that a range was written in."""


def read_span(written: object) -> Span:
    """Read NAME, NAME=A,B,C, NAME=A..B[:log][:POINTS] or {NAME: values}. Raises ValueError."""
    if isinstance(written, str):
        name, equals, values = (part.strip() for part in written.partition("="))
        if name and not equals:
            return Span(name)
        written = {name: values}
    if not isinstance(written, Mapping) or len(written) != 1 or not str(next(iter(written))).strip():
        raise ValueError(f"name one thing to sweep. {_SYNTAX}")
    ((name, given),) = written.items()
    if isinstance(given, str) and ".." in given:
        return _range(str(name), given)
    if isinstance(given, str) and re.search(r":\s*(log|lin|[-+.\d])", given):
        raise ValueError(f"'{given}' is neither a list nor a range. {_SYNTAX}")
    listed = [part.strip() for part in given.split(",")] if isinstance(given, str) else as_list(given)
    if not 1 <= len(listed) <= MAX_SWEEP_POINTS or "" in listed:
        raise ValueError(f"{name} needs from 1 to {MAX_SWEEP_POINTS:,} values, none of them empty. {_SYNTAX}")
    return Span(str(name), tuple(listed))


def _range(name: str, text: str) -> Span:
    ends, *written_options = text.split(":")
    options = [option.strip().lower() for option in written_options]
    first, last = (parse_quantity(end) for end in ends.split("..", 1))
    counts = [int(option) for option in options if re.fullmatch(r"[0-9]{1,99}", option)]
    scales = [option for option in options if option in ("lin", "log")]
    if len(counts) > 1 or len(scales) > 1 or len(counts) + len(scales) < len(options) or "..." in ends:
        raise ValueError(f"'{text}' is not a range. {_SYNTAX}")
    points = counts[0] if counts else _DEFAULT_POINTS
    if not 2 <= points <= MAX_SWEEP_POINTS:
        raise ValueError(
            f"a range has from 2 to {MAX_SWEEP_POINTS:,} points, not {points:,}. Change the number after the colon"
        )
    low, high = sorted((first.linear, last.linear))
    log = scales == ["log"] or (not scales and first.unit == last.unit == "dB")
    if low == high or (log and low <= 0):
        raise ValueError(f"'{text}' needs two different ends" + (", both above 0 for :log" if log else ""))
    if log:
        values = np.geomspace(low, high, points)
    else:
        values = np.linspace(low, high, points)
        values[np.abs(values) < (high - low) * 10.0**-_DIGITS] = 0  # rounding error, where the range passes 0
    inner = (float(f"{value:.{_DIGITS}g}") for value in values[1:-1])
    unit = first.unit or last.unit
    return Span(name, (low, *inner, high), True, log, "" if unit in ("%", "dB") else unit)


def _formula_text(written: object) -> str:
    quantity_or_formula(written)
    return str(written)


SpanField = Annotated[Any, PlainValidator(read_span)]
_Plot = Annotated[tuple[Name, ...], OneOrMany, Field(min_length=1)]
_Levels = Annotated[tuple[Written, ...], OneOrMany]


class SweepTable(Table):
    over: SpanField
    family: SpanField = None
    about: str = ""
    measures: Annotated[tuple[_Plot, ...], OneOrMany] = ()
    """The measures, grouped by the plot that they share."""
    levels: ByName[_Levels] = {}
    set: ByName[ValueField] = {}
    follow: ByName[Annotated[str, PlainValidator(_formula_text)]] = {}
    samples: Annotated[int, Field(ge=0, le=MAX_SAMPLES)] = 0
