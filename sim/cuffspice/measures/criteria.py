"""A measure's unit and limits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.design.quantity import Quantity, parse_unit
from cuffspice.measures.measure import Measure
from cuffspice.measures.units import Label, is_same


@dataclass(frozen=True)
class Criteria:
    """The unit of a measure's values, and the limits that they must lie between."""

    unit: str
    min: float | None = None
    max: float | None = None
    published: float | None = None
    max_3sigma: Quantity | None = None
    """A limit on the samples together: in the unit, or with "%" as a share of their mean."""

    @property
    def limited(self) -> bool:
        return self.min is not None or self.max is not None

    def margin(self, values: Floats | float) -> Floats:
        """Return the distance inside the nearer limit: negative outside, infinite with no limit, NaN with no value."""
        above_min = np.subtract(values, -np.inf if self.min is None else self.min)
        margin: Floats = np.minimum(above_min, np.subtract(np.inf if self.max is None else self.max, values))
        return margin

    def holds(self, values: Floats | float) -> NDArray[np.bool_]:
        """Return whether each value meets the limits. A missing value meets none."""
        return (self.margin(values) >= 0) | (not self.limited)


def criteria_of(measure: Measure, label: Label, noun: str = "a limit") -> Criteria:
    """Return a measure's limits in its own unit. Raises ValueError if they are in another, ambiguous or swapped."""
    unit, one = label.unit, parse_unit(measure.unit or "")
    for key in filter(measure.is_bare, ("min", "max", "published", "max_3sigma")):
        if one and one.value != 1 and not label.scale and (number := getattr(measure, key).value):
            plain = f"{number:g} {one.unit}" if one.unit != "%" else f"{100 * number:g}%"
            raise ValueError(
                f'with unit = "{measure.unit}", {key} = {number:g} is ambiguous. '
                f'Write {key} = "{number:g} {measure.unit}" or {key} = "{plain}"'
            )
    low, high, published = (_in_unit(limit, label, noun) for limit in (measure.min, measure.max, measure.published))
    if spread := measure.max_3sigma:
        if spread.value <= 0 or (spread.unit == "dB" and unit != "dB"):
            raise ValueError('max_3sigma is an amount above 0, or a share of the mean such as "0.5%"')
        if spread.unit != "%":
            spread = spread._replace(value=_in_unit(spread, label, noun) or 0.0)
    if low is not None and high is not None and low > high:
        raise ValueError(f"min ({low:g}) is above max ({high:g}). Swap them")
    return Criteria(unit, low, high, published, spread)


def _in_unit(limit: Quantity | None, label: Label, noun: str) -> float | None:
    if limit is None:
        return None
    unit, one = label.unit, label.scale or parse_unit(label.unit) or Quantity(1.0, label.unit)
    if limit.unit == "dB" and unit not in ("°", "Hz", "s"):
        return limit.value if unit == "dB" else limit.linear / one.value
    if not limit.unit or (limit.unit == "%" and unit != "dB" and not is_same(one.unit, "")):
        return limit.value
    if not is_same(limit.unit, one.unit):
        raise ValueError(f"{noun} is in {limit.unit}, but this measure is in {unit or 'no unit'}")
    return limit.value / one.value
