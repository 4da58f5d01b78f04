"""Values that are no measurement: missing ones, and the rounding error of a balanced circuit."""

import math

from cuffspice.measures.traces import ROUNDING_DB


def is_balanced(unit: str, value: float) -> bool:
    """Return whether a ratio is so high that it is only the rounding error of a perfectly balanced circuit."""
    return unit == "dB" and value > ROUNDING_DB


def unless_nan(value: float) -> float | None:
    return None if math.isnan(value) else value
