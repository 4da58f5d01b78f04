"""How near a computed figure must come. A claim names a rule, and has no number of its own to adjust."""

import math
from decimal import Decimal
from typing import Literal, TypeAlias

from cuffspice.records import Record

Rule: TypeAlias = Literal["exact", "calculated", "conventional", "approximate", "words", "at least", "at most"]

RULES: dict[Rule, str] = {
    "exact": "A law or a count: 0.1%, or 1e-6 where it is zero.",
    "calculated": "Worked out from stated inputs: one unit of the last printed digit, and at most 5%.",
    "conventional": "Worked out with one input left to convention, such as room temperature: 5%.",
    "approximate": "Measured, simulated or read from a plot: 10%, or 1 dB for a figure in dB.",
    "words": 'Given only in words, such as "a few": a factor of 3.',
    "at least": "A lower bound, with no margin.",
    "at most": "An upper bound, with no margin.",
}


class Tolerance(Record):
    """The range that a rule allows, in the claim's unit. A bound leaves one end open."""

    rule: Rule
    low: float | None
    high: float | None

    def admits(self, value: float) -> bool:
        return (
            math.isfinite(value)
            and (self.low is None or self.low <= value)
            and (self.high is None or value <= self.high)
        )


def tolerance_of(rule: Rule, published: Decimal, unit: str) -> Tolerance:
    """Return the range about a published figure, which must keep the digits that were printed."""
    size = abs(published)
    match rule:
        case "at least":
            return Tolerance(rule=rule, low=float(published), high=None)
        case "at most":
            return Tolerance(rule=rule, low=None, high=float(published))
        case "words":
            return Tolerance(rule=rule, low=float(published / 3), high=float(published * 3))
        case "exact":
            margin = size / 1000 or Decimal("1e-6")
        case "calculated":
            margin = min(Decimal(10) ** int(published.as_tuple().exponent), size / 20)
        case "conventional":
            margin = size / 20
        case "approximate":
            margin = Decimal(1) if unit == "dB" else size / 10
    return Tolerance(rule=rule, low=float(published - margin), high=float(published + margin))
