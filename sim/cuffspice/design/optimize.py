"""The [optimize] table of a design file says what to size, and toward what. docs/optimize.md describes each key."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from cuffspice.design.parameters import Choices, Identifier
from cuffspice.design.table import Distinct, Name, Positive, Real, Table
from cuffspice.limits import MAX_BUDGET, MAX_RANGE_STEPS, MIN_BUDGET


class SearchRange(Table):
    """A range gives the values that a parameter may take. With no keys, the parameter's own choices or range hold."""

    min: Real | None = None
    max: Real | None = None
    step: Positive | None = None
    choices: Choices = ()

    @model_validator(mode="after")
    def _is_one_range(self) -> Self:
        if self.choices and self.model_fields_set != {"choices"}:
            raise ValueError("give either choices, or min and max")
        if self.min is not None and self.max is not None:
            if self.min >= self.max:
                raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g})")
            self.check_steps(self.min, self.max)
        return self

    def check_steps(self, low: float, high: float) -> None:
        """Raise ValueError if the step is too fine to count between these ends."""
        if self.step and (high - low) / self.step > MAX_RANGE_STEPS:
            raise ValueError(f"the range passes the limit of {MAX_RANGE_STEPS:.0e} steps. Raise step, or remove it")


class Bounds(Table):
    """A measure's limits. They stay as written, since only the measure knows their unit."""

    min: Any = None
    max: Any = None


class OptimizeTable(Table):
    minimize: Name | None = None
    maximize: Name | None = None
    first_feasible: bool = False
    budget: Annotated[int, Field(ge=MIN_BUDGET, le=MAX_BUDGET)] = 3000
    parameters: Annotated[dict[Identifier, SearchRange], Distinct, Field(min_length=1)]
    nominal: Annotated[dict[Name, Bounds], Distinct] = {}

    @model_validator(mode="after")
    def _has_one_aim(self) -> Self:
        if sum(map(bool, (self.minimize, self.maximize, self.first_feasible))) > 1:
            raise ValueError("give only one of minimize, maximize and first_feasible. Make the others limits")
        return self
