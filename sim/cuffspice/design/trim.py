"""An entry of [trim]: a parameter that a tester sets in each chip, and that is then held."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from cuffspice.design.quantity import parse_quantity
from cuffspice.design.table import Distinct, Name, Positive, Real, Table

MAX_CODES = 2**24


def _target(written: object) -> object:
    if isinstance(written, str) and written.strip().lower() in ("max", "min"):
        return written.strip().lower()
    parse_quantity(written)
    return written


class TrimTable(Table):
    """The codes are min, min + step and so on up to max. Each chip gets the one that brings a measure nearest its target."""

    min: Real
    max: Real
    step: Positive
    measure: Name
    target: Annotated[Literal["max", "min"] | str | float, PlainValidator(_target)]
    set: Annotated[dict[str, Any], Distinct] = {}
    """The conditions on the tester, where they are not the nominal ones."""

    @model_validator(mode="after")
    def _has_codes(self) -> Self:
        if not 1 - 1e-9 <= (self.max - self.min) / self.step < MAX_CODES:
            raise ValueError(f"from min to max there must be 2 to {MAX_CODES:,} codes. Change step, or the range")
        return self

    @property
    def last_code(self) -> int:
        return math.floor((self.max - self.min) / self.step + 1e-9)

    def value_of(self, code: int) -> float:
        return float(f"{self.min + code * self.step:.12g}")
