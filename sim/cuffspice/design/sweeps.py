"""The [sweeps] of a design file. The command line and the API describe a sweep in the same words."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from cuffspice.design.parameters import ValueField
from cuffspice.design.quantity import parse_quantity
from cuffspice.design.table import Distinct, Name, Table, Written, quantity_or_formula
from cuffspice.limits import MAX_SAMPLES

MAX_POINTS = 10_000
_DEFAULT_POINTS = 21
_DIGITS = 12
_SYNTAX = (
    "Write NAME=1k,2k,5k for a list, or NAME=1k..5k for a range, which :log and a number of points, :31, may follow"
)


class Span(NamedTuple):
    """A name and the values that it takes. With no values, it takes each of a parameter's choices."""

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
    listed = [part.strip() for part in given.split(",")] if isinstance(given, str) else _as_list(given)
    if not 1 <= len(listed) <= MAX_POINTS or "" in listed:
        raise ValueError(f"{name} needs from 1 to {MAX_POINTS:,} values, none of them empty. {_SYNTAX}")
    return Span(str(name), tuple(listed))


def _range(name: str, text: str) -> Span:
    ends, *options = (part.strip().lower() if index else part for index, part in enumerate(text.split(":")))
    first, last = (parse_quantity(end) for end in ends.split("..", 1))
    counts = [int(option) for option in options if re.fullmatch(r"[0-9]{1,9}", option)]
    scales = [option for option in options if option in ("lin", "log")]
    if len(counts) > 1 or len(scales) > 1 or len(counts) + len(scales) < len(options) or "..." in ends:
        raise ValueError(f"'{text}' is not a range. {_SYNTAX}")
    points = counts[0] if counts else _DEFAULT_POINTS
    if not 2 <= points <= MAX_POINTS:
        raise ValueError(f"a range has from 2 to {MAX_POINTS:,} points, not {points:,}")
    low, high = sorted((first.linear, last.linear))
    log = scales == ["log"] or (not scales and first.unit == last.unit == "dB")
    if low == high or (log and low <= 0):
        raise ValueError(f"'{text}' needs two different ends" + (", both above 0 for :log" if log else ""))
    values = np.geomspace(low, high, points) if log else np.linspace(low, high, points)
    if not log:
        values[np.abs(values) < (high - low) * 10.0**-_DIGITS] = 0
    inner = (float(f"{value:.{_DIGITS}g}") for value in values[1:-1])
    unit = first.unit or last.unit
    return Span(name, (low, *inner, high), True, log, "" if unit in ("%", "dB") else unit)


def _as_list(written: Any) -> list[Any]:
    several = isinstance(written, Iterable) and not isinstance(written, str | Mapping)
    return [one.item() if isinstance(one, np.generic) else one for one in (written if several else [written])]


def _formula_text(written: object) -> str:
    quantity_or_formula(written)
    return str(written)


SpanField = Annotated[Any, PlainValidator(read_span)]
_Plot = Annotated[tuple[Name, ...], BeforeValidator(_as_list), Field(min_length=1)]
_Levels = Annotated[tuple[Written, ...], BeforeValidator(_as_list)]


class SweepTable(Table):
    """[sweeps.NAME]. docs/sweeps.md describes each key."""

    over: SpanField
    family: SpanField = None
    about: str = ""
    measures: Annotated[tuple[_Plot, ...], BeforeValidator(_as_list)] = ()
    """Grouped by the plot that they share."""
    levels: Annotated[dict[str, _Levels], Distinct] = {}
    set: Annotated[dict[str, ValueField], Distinct] = {}
    follow: Annotated[dict[str, Annotated[str, PlainValidator(_formula_text)]], Distinct] = {}
    samples: Annotated[int, Field(ge=0, le=MAX_SAMPLES)] = 0
