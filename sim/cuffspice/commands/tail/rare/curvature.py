"""How the failures about a worst-case point spread sideways, from the curvature of the signal there."""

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


class CloudShape(NamedTuple):
    """A normal cloud's sigmas along a few orthonormal directions (rows). Along all others it is 1."""

    directions: Floats
    sigmas: Floats

    @classmethod
    def none(cls, size: int) -> "CloudShape":
        """A round cloud."""
        return cls(np.empty((0, size)), np.empty(0))

    def applied(self, rows: Floats, power: int = 1) -> Floats:
        """The rows stretched, or with a power of -1 made round again."""
        return np.asarray(rows + (rows @ self.directions.T * (self.sigmas**power - 1)) @ self.directions)


def stretch_about(centre: Floats, rows: Floats, excesses: Floats) -> CloudShape:
    """Fit a quadratic to samples about a centre at distance β. A curvature κ gives a variance of 1 / (1 - βκ)."""
    offsets, excesses, size = rows[:_MOST_SAMPLES] - centre, excesses[:_MOST_SAMPLES], len(centre)
    if len(offsets) < 2 * size + _SPARE_SAMPLES or size == 1 or not centre.any():
        return CloudShape.none(size)
    outward = centre / np.linalg.norm(centre)
    along = offsets @ outward
    # Curvature along the way out does not bend the boundary.
    straight = np.column_stack([offsets, np.ones(len(offsets)), along**2, along**3])
    shown = len(offsets) * 3 // 4
    directions = _bent_directions(straight[:shown], (offsets - np.outer(along, outward))[:shown], excesses[:shown])
    bent = np.column_stack([straight, (offsets @ directions.T) ** 2 / 2])
    fits = [np.linalg.lstsq(columns[:shown], excesses[:shown])[0] for columns in (straight, bent)]
    straight_miss, bent_miss = (
        np.var((columns @ fit - excesses)[shown:]) for columns, fit in zip((straight, bent), fits, strict=True)
    )
    if bent_miss > _MUST_SHRINK_TO * straight_miss or (slope := fits[1][:size] @ outward) <= 0:
        return CloudShape.none(size)
    bends = np.linalg.norm(centre) * fits[1][straight.shape[1] :] / slope
    variances = 1 / np.clip(1 - bends, 1 / _VARIANCES[1], 1 / _VARIANCES[0])
    marked = np.abs(bends) > _SLIGHT
    return CloudShape(directions[marked], np.sqrt(variances[marked]))


def _bent_directions(straight: Floats, sideways: Floats, excesses: Floats) -> Floats:
    """A full quadratic may have more terms than there are samples. The least one that fits shows where the bends lie."""
    count, size = sideways.shape
    basis = np.linalg.qr(straight)[0]
    leftover = np.eye(count) - basis @ basis.T
    kernel = leftover @ (sideways @ sideways.T) ** 2 @ leftover + _RIDGE * size * np.eye(count)
    duals = leftover @ np.linalg.solve(kernel, leftover @ excesses)
    bends, directions = np.linalg.eigh(sideways.T * duals @ sideways)
    return np.asarray(directions.T[np.argsort(-np.abs(bends))[: min(_DIRECTIONS, size - 1)]])
