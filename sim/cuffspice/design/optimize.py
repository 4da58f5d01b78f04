"""The [optimize] table of a design file. docs/optimize.md describes each key."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from cuffspice.design.parameters import Identifier, ValueField
from cuffspice.design.table import Distinct, Name, Positive, Real, Table

LEAST_BUDGET, MOST_BUDGET = 10, 1_000_000


class SearchRange(Table):
    """What one parameter may be. With no keys, it takes the choices or the range that the parameter declares."""

    min: Real | None = None
    max: Real | None = None
    step: Positive | None = None
    choices: tuple[ValueField, ...] = ()

    @model_validator(mode="after")
    def _is_one_range(self) -> Self:
        if self.choices and self.model_fields_set != {"choices"}:
            raise ValueError("give either choices, or min and max")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g})")
        return self


class Bounds(Table):
    """Limits of a measure, as written: the measure knows their unit."""

    min: Any = None
    max: Any = None


class OptimizeTable(Table):
    """What to size, and toward what."""

    minimize: Name | None = None
    maximize: Name | None = None
    first_feasible: bool = False
    budget: Annotated[int, Field(ge=LEAST_BUDGET, le=MOST_BUDGET)] = 3000
    parameters: Annotated[dict[Identifier, SearchRange], Distinct, Field(min_length=1)]
    nominal: Annotated[dict[Name, Bounds], Distinct] = {}

    @model_validator(mode="after")
    def _has_one_aim(self) -> Self:
        if bool(self.minimize) + bool(self.maximize) + self.first_feasible > 1:
            raise ValueError("give only one of minimize, maximize and first_feasible. Make the others limits")
        return self
