"""The counts and lists that a measure's keys may hold, each with its limit. docs/measures.md states them."""

from typing import Annotated, Literal, TypeAlias, TypeVar

from pydantic import BeforeValidator, Field, PlainValidator

from cuffspice.design.table import Name, OneOrMany
from cuffspice.limits import MAX_TIME_STEPS

_MAX_POINTS = 100_000
_MAX_MATRIX_SIDE = 1_000
_MAX_PATTERNS = 10_000
_Entry = TypeVar("_Entry")


def _at_most(limit: int, cure: str) -> BeforeValidator:
    """Return a validator of a count, or of a list's length, whose message gives the cure."""

    def check(written: object) -> object:
        count = len(written) if isinstance(written, list | tuple) else written
        if isinstance(count, int | float) and count > limit:
            raise ValueError(f"{count:,} is more than the limit of {limit:,}. {cure}")
        return written

    return BeforeValidator(check)


def _check_count(written: object) -> object:
    if written != "last" and not (type(written) is int and 1 <= written <= MAX_TIME_STEPS):
        raise ValueError(f'give a count from 1 to {MAX_TIME_STEPS:,}, or "last"')
    return written


Count: TypeAlias = Annotated[Annotated[int, Field(le=MAX_TIME_STEPS)] | Literal["last"], PlainValidator(_check_count)]
"""Which crossing to take. No waveform has more crossings than time steps."""
Points: TypeAlias = Annotated[int, Field(ge=3, le=_MAX_POINTS), _at_most(_MAX_POINTS, "Lower it")]
Patterns: TypeAlias = Annotated[tuple[Name, ...], _at_most(_MAX_PATTERNS, 'Use globs, such as "M*"'), OneOrMany]
MatrixSide: TypeAlias = Annotated[tuple[_Entry, ...], _at_most(_MAX_MATRIX_SIDE, "Split it into several measures")]
