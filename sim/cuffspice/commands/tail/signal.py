"""A measure as the smooth signal that the rare-failure estimator works on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from cuffspice.arrays import decibels
from cuffspice.commands.tail.rare.problem import Side
from cuffspice.engine.contract import Failure
from cuffspice.measures.criteria import Criteria
from cuffspice.measures.measure import Reading

_LARGEST_DB = 3000


@dataclass(frozen=True)
class Signal:
    """A gain or a rejection is followed by its complex response, which passes smoothly through a null."""

    name: str
    response: str | None
    """See `Traits.response`."""
    criteria: Criteria

    @property
    def sides(self) -> list[Side]:
        """Its limits."""
        low, high = self.criteria.min, self.criteria.max
        if self.response == "rejection":
            sides = [Side("min", "outside", _ratio(low or 0)), Side("max", "inside", _ratio(high or 0))]
        elif self.response == "magnitude":
            sides = [Side("min", "inside", low or 0), Side("max", "outside", high or 0)]
        else:
            sides = [Side("min", "below", low or 0), Side("max", "above", high or 0)]
        return [side for side, limit in zip(sides, (low, high), strict=True) if limit is not None]

    def of(self, result: Mapping[str, Reading] | Failure) -> complex:
        """The signal in one run, or NaN."""
        if isinstance(result, Failure) or math.isnan((reading := result[self.name]).value):
            return math.nan
        return complex(reading.response if self.response else reading.value)

    def value(self, signal: complex) -> float:
        """The measure's value, from its signal."""
        if self.response == "rejection":
            return -float(decibels(signal))
        return abs(signal) if self.response == "magnitude" else signal.real


def _ratio(rejection: float) -> float:
    return float(10 ** (min(-rejection, _LARGEST_DB) / 20))
