"""The counts and lists that a measure's keys may hold, each with its limit. docs/measures.md states them."""

from typing import Annotated, Literal, TypeAlias, TypeVar

from pydantic import Field, PlainValidator

from cuffspice.design.table import Name, OneOrMany, at_most
from cuffspice.limits import MAX_DC_POINTS, MAX_MATRIX_SIDE, MAX_PATTERNS, MAX_TIME_STEPS

_Entry = TypeVar("_Entry")


def _check_count(written: object) -> object:
    if written != "last" and not (type(written) is int and 1 <= written <= MAX_TIME_STEPS):
        raise ValueError(f'give a count from 1 to {MAX_TIME_STEPS:,}, or "last"')
    return written


Count: TypeAlias = Annotated[Annotated[int, Field(le=MAX_TIME_STEPS)] | Literal["last"], PlainValidator(_check_count)]
"""Which crossing to take. No waveform has more crossings than time steps."""
Points: TypeAlias = Annotated[int, Field(ge=3, le=MAX_DC_POINTS), at_most(MAX_DC_POINTS, "Lower it")]
Patterns: TypeAlias = Annotated[tuple[Name, ...], at_most(MAX_PATTERNS, 'Use globs, such as "M*"'), OneOrMany]
MatrixSide: TypeAlias = Annotated[tuple[_Entry, ...], at_most(MAX_MATRIX_SIDE, "Split it into several measures")]
