"""Values that are no measurement: missing ones, and the rounding error of a balanced circuit."""

import math

ROUNDING_DB = 200
"""Beyond this, a rejection is the rounding error of a perfectly balanced circuit."""


def is_balanced(kind: str, value: float) -> bool:
    """Whether a measure's value says only that the unwanted response cancels."""
    return kind == "rejection" and value > ROUNDING_DB


def unless_nan(value: float) -> float | None:
    """A reading as a result holds it."""
    return None if math.isnan(value) else value
