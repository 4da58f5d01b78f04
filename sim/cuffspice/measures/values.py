"""Values that are no measurement: missing ones, and the rounding error of a balanced circuit."""

import math

from cuffspice.measures.traces import ROUNDING_DB


def is_balanced(unit: str, value: float) -> bool:
    """Whether a measure's value says only that what it is a ratio to cancels."""
    return unit == "dB" and value > ROUNDING_DB


def unless_nan(value: float) -> float | None:
    """A reading as a result holds it."""
    return None if math.isnan(value) else value
