"""Find when an output is clipping, with no knowledge of the circuit's rails."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from cuffspice.arrays import Floats

_SIGNIFICANT_SLOPE = 0.05  # of the mean square
_NEAR_AN_EXTREME = 0.1  # of the output's range
_MORE_THAN_CHANCE = 0.2  # of the time
_LASTING = 5  # steps


def clipped(from_rest: Floats, seen: Floats, expected: Floats) -> Floats:
    """Return 1 at each instant of clipping, else 0, from the output and an input's `seen` and `expected` effects on it."""
    stuck, lasting = _stuck(seen, expected, 1), _stuck(seen, expected, _LASTING)
    # A control loop can cancel an input too: now and then at any level, or for long while it holds a null.
    headroom = np.minimum(from_rest - from_rest.min(), from_rest.max() - from_rest)
    extreme = headroom <= _NEAR_AN_EXTREME * np.ptp(from_rest)
    at_extremes = any(instants.any() and instants @ extreme >= instants.sum() / 2 for instants in (stuck, lasting))
    far_out = lasting.mean() > _MORE_THAN_CHANCE and lasting @ abs(from_rest) >= lasting.sum() * abs(from_rest).mean()
    return stuck if at_extremes or far_out else np.zeros_like(stuck)


def _stuck(seen: Floats, expected: Floats, window: int) -> Floats:
    """Return 1 where the output moves less than half as fast as it should, over `window` steps."""
    moves, should = (uniform_filter1d(np.gradient(volts) ** 2, window) for volts in (seen, expected))
    # Where the input stands still, the nearest instant at which it moves decides.
    driven = np.flatnonzero(should >= _SIGNIFICANT_SLOPE * should.mean())
    return np.asarray(np.interp(np.arange(len(moves)), driven, moves[driven] < should[driven] / 4).round())
