"""Take a smooth spectrum at every other frequency, and fill in the rest."""

from functools import lru_cache

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.engine.analyses import AcSweep
from cuffspice.measures.smoothness import (
    polynomial_weights,
)

_STENCIL = 8
_TOLERANCE = 3e-5
"""The relative error allowed in a power: between the two orders of interpolation, and against the whole sweep."""


def thinned(sweep: AcSweep) -> AcSweep:
    """Return every other point of a logarithmic sweep."""
    return AcSweep.covering(sweep.start, sweep.stop, sweep.per_decade // 2)


def is_smooth(spectra: Floats, sweep: AcSweep) -> bool:
    """Return whether every other point of these spectra (rows) is enough to give the rest."""
    if not sweep.per_decade or sweep.per_decade % 2 or sweep.points < 2 * _STENCIL:
        return False
    known = spectra[:, : sweep.points - 1 + sweep.points % 2]
    filled = filled_in(known[:, ::2], known.shape[1])
    return filled is not None and np.allclose(filled, known, _TOLERANCE, 0)


def filled_in(spectra: Floats, points: int) -> Floats | None:
    """Return thinned spectra at the first `points` of the whole sweep; None if a lower order gives other values."""
    if not spectra.min() > 0:
        return None
    found = np.log(spectra) @ _weights(spectra.shape[1], points)
    return np.exp(found[:, :points]) if abs(found[:, points:]).max() < _TOLERANCE else None


@lru_cache(maxsize=32)
def _weights(known: int, points: int) -> Floats:
    """Return the matrix that gives each point, and then each point's change with the order of interpolation."""
    higher, lower = (
        np.array([polynomial_weights(known, point / 2, np.eye(stencil)[0]) for point in range(points)])
        for stencil in (_STENCIL, _STENCIL - 2)
    )
    return np.vstack([higher, higher - lower]).T
