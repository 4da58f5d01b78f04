"""Find how the failures about a worst-case point spread sideways, from the curvature of the signal there."""

from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats

_MOST_SAMPLES = 500
_SPARE_SAMPLES = 30
_DIRECTIONS = 8
_RIDGE = 1e-3
_MUST_SHRINK_TO = 0.7
_SLIGHT = 0.2
_VARIANCES = (0.3, 6.0)


class Stretch(NamedTuple):
    """A Gaussian's sigmas along a few orthonormal directions (rows). Along all others it is 1."""

    directions: Floats
    sigmas: Floats

    @classmethod
    def none(cls, size: int) -> "Stretch":
        return cls(np.empty((0, size)), np.empty(0))

    def applied(self, rows: Floats, power: int = 1) -> Floats:
        """Return the rows stretched or, with a power of -1, with the stretch undone."""
        return np.asarray(rows + (rows @ self.directions.T * (self.sigmas**power - 1)) @ self.directions)


def stretch_about(centre: Floats, rows: Floats, excesses: Floats) -> Stretch:
    """Fit a quadratic to samples about a centre at distance β. A curvature κ gives a variance of 1 / (1 - βκ)."""
    offsets, excesses, size = rows[:_MOST_SAMPLES] - centre, excesses[:_MOST_SAMPLES], len(centre)
    if len(offsets) < 2 * size + _SPARE_SAMPLES or size == 1 or not centre.any():
        return Stretch.none(size)
    outward = centre / np.linalg.norm(centre)
    along = offsets @ outward
    # Curvature along the way out does not bend the boundary.
    straight = np.column_stack([offsets, np.ones(len(offsets)), along**2, along**3])
    fitted = len(offsets) * 3 // 4
    directions = _curved_directions(straight[:fitted], (offsets - np.outer(along, outward))[:fitted], excesses[:fitted])
    curved = np.column_stack([straight, (offsets @ directions.T) ** 2 / 2])
    fits = [np.linalg.lstsq(columns[:fitted], excesses[:fitted])[0] for columns in (straight, curved)]
    straight_error, curved_error = (
        np.var((columns @ fit - excesses)[fitted:]) for columns, fit in zip((straight, curved), fits, strict=True)
    )
    slope = fits[1][:size] @ outward
    if curved_error > _MUST_SHRINK_TO * straight_error or slope <= 0:
        return Stretch.none(size)
    curvatures = np.linalg.norm(centre) * fits[1][straight.shape[1] :] / slope
    variances = 1 / np.clip(1 - curvatures, 1 / _VARIANCES[1], 1 / _VARIANCES[0])
    significant = np.abs(curvatures) > _SLIGHT
    return Stretch(directions[significant], np.sqrt(variances[significant]))


def _curved_directions(straight: Floats, sideways: Floats, excesses: Floats) -> Floats:
    """Return the directions of most curvature, by a ridge fit, since a quadratic may have more terms than samples."""
    count, size = sideways.shape
    basis = np.linalg.qr(straight)[0]
    leftover = np.eye(count) - basis @ basis.T
    kernel = leftover @ (sideways @ sideways.T) ** 2 @ leftover + _RIDGE * size * np.eye(count)
    duals = leftover @ np.linalg.solve(kernel, leftover @ excesses)
    curvatures, directions = np.linalg.eigh(sideways.T * duals @ sideways)
    return np.asarray(directions.T[np.argsort(-np.abs(curvatures))[: min(_DIRECTIONS, size - 1)]])
