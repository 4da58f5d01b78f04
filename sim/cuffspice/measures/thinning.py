"""Take a smooth spectrum at every other frequency, and fill in the rest."""

from functools import lru_cache

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.engine.analyses import AcSweep

_STENCIL = 8
_TOLERANCE = 3e-5
"""In the logarithm of a power: between the two orders of interpolation, and at nominal against the whole sweep."""


def thinned(sweep: AcSweep) -> AcSweep:
    """Every other point of a logarithmic sweep."""
    return AcSweep.covering(sweep.start, sweep.stop, sweep.per_decade // 2)


def is_smooth(spectra: Floats, sweep: AcSweep) -> bool:
    """Whether every other point of these spectra (rows) gives the others."""
    if not sweep.per_decade or sweep.per_decade % 2 or sweep.points < 2 * _STENCIL:
        return False
    known = spectra[:, : sweep.points - 1 + sweep.points % 2]
    filled = filled_in(known[:, ::2], known.shape[1])
    return filled is not None and np.allclose(filled, known, _TOLERANCE, 0)


def filled_in(spectra: Floats, points: int) -> Floats | None:
    """The first `points` of the whole sweep; None if a lower order of interpolation would give others."""
    if not spectra.min() > 0:
        return None
    found = np.log(spectra) @ _weights(spectra.shape[1], points)
    return np.exp(found[:, :points]) if abs(found[:, points:]).max() < _TOLERANCE else None


@lru_cache(maxsize=32)
def _weights(known: int, points: int) -> Floats:
    """To each point, and then to each point's change with the order."""
    weights = np.zeros((2, points, known))
    for rows, stencil in zip(weights, (_STENCIL, _STENCIL - 2), strict=True):
        for point, row in enumerate(rows):
            first = min(max(point // 2 + 1 - stencil // 2, 0), known - stencil)
            places = np.arange(first, first + stencil) - point / 2
            row[first : first + stencil] = np.linalg.solve(np.vander(places, increasing=True).T, np.eye(stencil)[0])
    return np.vstack([weights[0], weights[0] - weights[1]]).T
