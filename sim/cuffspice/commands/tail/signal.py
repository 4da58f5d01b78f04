"""Turn a measure into the smooth signal that the rare-failure estimator works on."""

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
    """The signal is the measure's value; or for a gain or a rejection its complex response, which is smooth at a null."""

    name: str
    response: str | None
    """The kind of response, as in `Traits.response`."""
    criteria: Criteria

    @property
    def sides(self) -> list[Side]:
        """The measure's limits, as levels of the signal."""
        low, high = self.criteria.min, self.criteria.max
        if self.response == "rejection":
            sides = [Side("min", "outside", _ratio(low or 0)), Side("max", "inside", _ratio(high or 0))]
        elif self.response == "magnitude":
            sides = [Side("min", "inside", low or 0), Side("max", "outside", high or 0)]
        else:
            sides = [Side("min", "below", low or 0), Side("max", "above", high or 0)]
        return [side for side, limit in zip(sides, (low, high), strict=True) if limit is not None]

    def of(self, result: Mapping[str, Reading] | Failure) -> complex:
        """Return the signal in one run, or NaN if it has none."""
        if isinstance(result, Failure) or math.isnan(result[self.name].value):
            return math.nan
        return complex(result[self.name].response if self.response else result[self.name].value)

    def value(self, signal: complex) -> float:
        """Return the measure's value, from its signal."""
        if self.response == "rejection":
            return -float(decibels(signal))
        return abs(signal) if self.response == "magnitude" else signal.real


def _ratio(rejection: float) -> float:
    return float(10 ** (min(-rejection, _LARGEST_DB) / 20))
