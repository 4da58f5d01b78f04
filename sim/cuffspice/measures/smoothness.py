"""Judge how smooth a curve is: where a sweep is too coarse for it, and whether half the points would do.

A notch or a peak that lies between two points shows only as a kink in the points around it: a large fourth difference.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock

POINTS_PER_DECADE = 20
DECK_POINTS_PER_DECADE = 100
REFINED_POINTS = 17
"""The points of the linear sweep that replaces one rough interval."""
STENCIL = 6
"""The points through which a curve is interpolated, by a quintic."""
ROUGHNESS = 2e-3
"""The fourth difference that a smooth response may have, as a share of the level that is looked for."""
_FINEST_SPAN = 1e-7
_FILL_STENCIL, _FILL_TOLERANCE = 8, 3e-5
"""The points from which a thinned spectrum is filled in, and the relative error that is allowed in its power."""


def first_sweep(low: float, high: float, per_decade: int = POINTS_PER_DECADE) -> AcSweep:
    """Return the sweep that a band is sampled on before any refinement."""
    sweep = AcSweep.covering(low, high, per_decade)
    return sweep if sweep.points > STENCIL else AcSweep(low, high, REFINED_POINTS)


def rough_intervals(values: Phasors, allowed: Any) -> NDArray[np.bool_]:
    """Return whether each interval of each row lies among five points whose fourth difference is above `allowed`."""
    kinks = np.abs(np.diff(values, 4)) > allowed
    rough = np.zeros((len(values), values.shape[1] - 1), bool)
    if kinks.any():
        for shift in range(4):
            rough[:, shift : shift + kinks.shape[1]] |= kinks
    return rough


def write_kinks(deck: ControlBlock, curve: str) -> None:
    """Make a deck leave the size of a vector's fourth differences as t_kinks, and its last index as t_last."""
    first, second, third, fourth, fifth = (f"{curve}[{shift},t_last - {4 - shift}]" for shift in range(5))
    deck.add(
        "let t_last = length(frequency) - 1",
        f"let t_kinks = mag({first} - 4 * {second} + 6 * {third} - 4 * {fourth} + {fifth})",
    )


def rough_in_any_sample(rough: NDArray[np.bool_]) -> list[int]:
    """Return the indices of the intervals (last axis) that are rough in some sample."""
    return list(np.flatnonzero(np.atleast_2d(rough).any(axis=0)).tolist())


def finer_sweep(engine: Engine, frequencies: Floats, index: int, samples: Any, depth: int) -> AcSweep | None:
    """Return a finer sweep of one interval, or None. If the engine may not refine again, `samples` get no value."""
    if depth >= engine.max_refinements:
        engine.require(~samples, "the response is too sharp to follow")
        return None
    low, high = sorted(frequencies[index : index + 2].tolist())
    return AcSweep(low, high, REFINED_POINTS) if high / low - 1 > _FINEST_SPAN else None


def polynomial_weights(points: int, place: float, moments: Floats) -> Floats:
    """Return the weights of evenly spaced points that give a linear figure of the polynomial through those near `place`.

    `moments` holds that figure (a value, or an area) of each power of the distance from `place`, so it sets the order.
    """
    size, weights = len(moments), np.zeros(points)
    first = min(max(int(place) + 1 - size // 2, 0), points - size)
    distances = np.arange(first, first + size) - place
    weights[first : first + size] = np.linalg.solve(np.vander(distances, increasing=True).T, moments)
    return weights


def thinned(sweep: AcSweep) -> AcSweep:
    """Return every other point of a logarithmic sweep."""
    return AcSweep.covering(sweep.start, sweep.stop, sweep.per_decade // 2)


def is_smooth(spectra: Floats, sweep: AcSweep) -> bool:
    """Return whether every other point of these spectra (rows) is enough to give the rest."""
    if not sweep.per_decade or sweep.per_decade % 2 or sweep.points < 2 * _FILL_STENCIL:
        return False
    known = spectra[:, : sweep.points - 1 + sweep.points % 2]
    filled = filled_in(known[:, ::2], known.shape[1])
    return filled is not None and np.allclose(filled, known, _FILL_TOLERANCE, 0)


def filled_in(spectra: Floats, points: int) -> Floats | None:
    """Return thinned spectra at the first `points` of the whole sweep; None if a lower order gives other values."""
    if not spectra.min() > 0:
        return None
    found = np.log(spectra) @ _fill_weights(spectra.shape[1], points)
    return np.exp(found[:, :points]) if abs(found[:, points:]).max() < _FILL_TOLERANCE else None


@lru_cache(maxsize=32)
def _fill_weights(known: int, points: int) -> Floats:
    """Return the matrix that gives each point, and then each point's change with the order of interpolation."""
    higher, lower = (
        np.array([polynomial_weights(known, point / 2, np.eye(stencil)[0]) for point in range(points)])
        for stencil in (_FILL_STENCIL, _FILL_STENCIL - 2)
    )
    return np.vstack([higher, higher - lower]).T
