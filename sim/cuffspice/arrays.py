"""The types of array that every layer uses, and decibels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Phasors = NDArray[np.complex128]
ROUNDING_FLOOR = 1e-15
"""A ratio below this is rounding error, and is reported as this: 300 dB."""


def decibels(response: Any) -> Any:
    """Return an amplitude in dB, held above rounding error."""
    return 20 * np.log10(np.maximum(abs(response), ROUNDING_FLOOR))
