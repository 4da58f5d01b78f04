"""Find where the failures about a worst-case point lie when some draws are uniform."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import erfc, softmax

from cuffspice.arrays import Floats
from cuffspice.commands.tail.rare.problem import REACH

_GRID = np.linspace(-6, REACH + 2, 600)
_MULTIPLIERS = (0.5, 50.0)
_SAFETY = 1.1


def tilted_gaussian(point: Floats, uniform: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Return the centre, and each variable's sigma, of a Gaussian that resembles the failures about a point.

    A tolerance crowds its failures against its bound, so they lie further out than the point and closer together.
    Each draw is tilted exponentially, by the slope that the point implies, until their mean is on the boundary.
    """
    uniform = uniform & (point != 0)
    if not uniform.any():
        return point, np.ones(len(point))
    outward, normal_part = np.abs(point[uniform]), point[~uniform] @ point[~uniform]
    slopes = outward * np.exp(outward**2 / 2) * math.sqrt(math.pi / 2)
    # Counted from the bound, since 1 - erf would round to 0.
    to_bound, point_to_bound = erfc(_GRID / math.sqrt(2)), erfc(outward / math.sqrt(2))

    def densities(multiplier: float) -> Floats:
        return np.asarray(softmax(-(_GRID**2) / 2 - multiplier * np.outer(slopes, to_bound), axis=1))

    def past_boundary(multiplier: float) -> float:
        return float(slopes @ (point_to_bound - densities(multiplier) @ to_bound) + (multiplier - 1) * normal_part)

    low, high = _MULTIPLIERS
    multiplier = brentq(past_boundary, low, high, xtol=1e-3) if past_boundary(low) < 0 < past_boundary(high) else 1.0
    means, squares = densities(multiplier) @ _GRID, densities(multiplier) @ _GRID**2
    centre, sigmas = multiplier * point, np.ones(len(point))
    centre[uniform] = np.sign(point[uniform]) * means
    sigmas[uniform] = np.clip(_SAFETY * np.sqrt(np.abs(squares - means**2)), _GRID[1] - _GRID[0], 1)
    return centre, sigmas
