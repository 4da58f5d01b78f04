"""Find the first frequency at which a response falls to a level."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Phasors
from cuffspice.engine.analyses import AcSweep
from cuffspice.measures.quadrature import PANEL_POINTS, POINTS_PER_DECADE

LOWEST, HIGHEST = 1e-6, 1e12
_DECADES_AT_A_TIME = 3
_STENCIL = 6
_ROUGHNESS = 2e-3
_FINEST_SPAN = 1e-7
_STRAIGHT = 1e-3
_TO_COEFFICIENTS = np.linalg.inv(np.vander(np.arange(_STENCIL, dtype=float)))


def search_sweeps(start: float, *, upward: bool) -> Iterator[AcSweep]:
    """The sweeps, a few decades each, that lead away from `start`."""
    edge = max(start, LOWEST)
    while edge < HIGHEST if upward else edge > LOWEST:
        far = edge * 10.0 ** (_DECADES_AT_A_TIME if upward else -_DECADES_AT_A_TIME)
        yield AcSweep.covering(min(edge, far), max(edge, far), POINTS_PER_DECADE)
        edge = far


def first_fall(response: Callable[[AcSweep], Phasors], start: float, level: float, *, upward: bool) -> float | None:
    """The frequency nearest `start`, above or below it, at which the magnitude falls to `level`; None if it never does."""
    found = (_within(response, sweep, level, upward) for sweep in search_sweeps(start, upward=upward))
    return next((frequency for frequency in found if frequency is not None), None)


def kinks(values: Phasors) -> NDArray[np.bool_]:
    """Whether each run of five points, along the last axis, is rough: a notch between two points shows only as that."""
    return np.asarray(np.abs(np.diff(values, 4)) > _ROUGHNESS * np.maximum(np.abs(values[..., 2:-2]), 1))


def _within(response: Callable[[AcSweep], Phasors], sweep: AcSweep, level: float, upward: bool) -> float | None:
    order = slice(None, None, 1 if upward else -1)
    frequencies, values = sweep.frequencies[order], response(sweep)[order] / level
    below = np.abs(values) <= 1
    if below[0]:
        return float(frequencies[0])
    rough = np.convolve(kinks(values), np.ones(4)) > 0
    for index in np.flatnonzero(rough | below[1:]).tolist():
        near, far = float(frequencies[index]), float(frequencies[index + 1])
        if rough[index] and abs(far / near - 1) > _FINEST_SPAN:
            closer = _within(response, AcSweep(min(near, far), max(near, far), PANEL_POINTS), level, upward)
            if closer is not None:
                return closer
        if below[index + 1]:
            share = _root(values, index)
            return near * (far / near) ** share if sweep.per_decade else near + (far - near) * share
    return None


def _root(values: Phasors, index: int) -> float:
    """How far along an interval the magnitude of the quintic through its neighbours is 1."""
    first = min(max(index - 2, 0), len(values) - _STENCIL)
    coefficients = (_TO_COEFFICIENTS @ values[first : first + _STENCIL]).tolist()

    def excess(share: float) -> float:
        value = 0j
        for coefficient in coefficients:
            value = value * (index - first + share) + coefficient
        return abs(value) - 1

    # Within a bracket this narrow the curve is a straight line.
    low, high = 0.0, 1.0
    while high - low > _STRAIGHT:
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle) > 0 else (low, middle)
    above, below = excess(low), excess(high)
    return low + (high - low) * above / (above - below) if above > 0 >= below else low
