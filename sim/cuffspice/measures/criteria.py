"""A measure's unit and limits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.design.quantity import Quantity
from cuffspice.measures.measure import Measure
from cuffspice.netlist.circuit import Circuit

_SAME_UNIT = {"V/A": "Ω", "S": "s"}  # a quantity's unit is read without regard to case


@dataclass(frozen=True)
class Criteria:
    """What a measure's values are in, and must lie between."""

    unit: str
    min: float | None = None
    max: float | None = None
    published: float | None = None
    max_3sigma: Quantity | None = None
    """A limit on the samples together: in the unit, or with "%" as a share of their mean."""

    @property
    def limited(self) -> bool:
        """Whether it has any limit."""
        return self.min is not None or self.max is not None

    def margin(self, values: Floats | float) -> Floats:
        """The distance inside the nearer limit: negative outside, infinite with no limit, NaN with no value."""
        above_min = np.subtract(values, -np.inf if self.min is None else self.min)
        margin: Floats = np.minimum(above_min, np.subtract(np.inf if self.max is None else self.max, values))
        return margin

    def holds(self, values: Floats | float) -> NDArray[np.bool_]:
        """Whether each value meets the limits. A missing value meets none."""
        return (self.margin(values) >= 0) | (not self.limited)


def criteria_of(measure: Measure, circuit: Circuit) -> Criteria:
    """A measure's limits in its own unit. Raises ValueError if they are in another, or leave no room."""
    natural = measure.traits(circuit).unit
    unit = natural if measure.unit is None else measure.unit
    low, high, published = (_in_unit(limit, unit) for limit in (measure.min, measure.max, measure.published))
    criteria = Criteria(unit, low, high, published, measure.max_3sigma)
    if spread := measure.max_3sigma:
        if spread.value <= 0 or spread.unit == "dB" != unit:
            raise ValueError('max_3sigma is an amount above 0, or a share of the mean such as "0.5%"')
        _in_unit(spread, unit)
    if criteria.min is not None and criteria.max is not None and criteria.min > criteria.max:
        raise ValueError(f"min ({criteria.min:g}) is above max ({criteria.max:g}). Swap them")
    return criteria


def _in_unit(limit: Quantity | None, unit: str) -> float | None:
    if limit is None:
        return None
    if limit.unit not in ("", "%", "dB", unit, _SAME_UNIT.get(unit)) or (limit.unit, unit) in (
        ("%", "dB"),
        ("dB", "°"),
    ):
        raise ValueError(f"a limit is in {limit.unit}, but this measure is in {unit or 'no unit'}")
    return limit.value if unit == "dB" else limit.linear
