"""Importance sampling draws from Gaussians centred on the worst-case points, and from a defensive one at nominal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import erfc, log_ndtr, logsumexp, softmax

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.rare.descent import WorstPoint
from cuffspice.commands.tail.rare.problem import REACH

_MOST_SAMPLES = 500
_SPARE_SAMPLES = 30
_DIRECTIONS = 8
_RIDGE = 1e-3
_MUST_SHRINK_TO = 0.7
_SLIGHT = 0.2
_VARIANCES = (0.3, 6.0)
_GRID = np.linspace(-6, REACH + 2, 600)
_MULTIPLIERS = (0.5, 50.0)
_SAFETY = 1.1
DEFENSIVE = 0.04
"""The share of the samples that is drawn about nominal. No weight can be above its inverse."""
_WIDE = 0.2
"""The share drawn more widely about each centre, for a boundary that bends toward nominal."""
_WIDENING = 1.5
_UNTILTED = 0.9
_FLATTENING = 0.7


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


def _stretch_about(centre: Floats, rows: Floats, excesses: Floats) -> Stretch:
    """Fit a quadratic to samples about a centre at distance β. A curvature κ gives a variance of 1 / (1 - βκ)."""
    offsets = rows[:_MOST_SAMPLES] - centre
    excesses = excesses[:_MOST_SAMPLES]
    size = len(centre)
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


def _tilted_gaussian(point: Floats, uniform: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Return the centre, and each variable's sigma, of a Gaussian that resembles the failures about a point.

    A tolerance crowds its failures against its bound, so they lie further out than the point and closer together.
    Each draw is tilted exponentially, by the slope that the point implies, until their mean is on the boundary.
    """
    uniform = uniform & (point != 0)
    if not uniform.any():
        return point, np.ones(len(point))
    outward = np.abs(point[uniform])
    normal_part = point[~uniform] @ point[~uniform]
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


class _Gaussian(NamedTuple):
    centre: Floats
    share: float
    stretch: Stretch
    sigmas: Floats
    """Each variable's sigma, on top of the stretch."""

    def log_density(self, rows: Floats) -> Floats:
        """Return the log of the density times the share, without the factor that all normal densities have."""
        standardised = self.stretch.applied((rows - self.centre) / self.sigmas, -1)
        volume = np.log(self.stretch.sigmas).sum() + np.log(self.sigmas).sum()
        return np.asarray(np.log(self.share) - volume - np.sum(standardised**2, axis=1) / 2)

    def widened(self) -> "_Gaussian":
        # In many dimensions, even a slightly wider Gaussian has nothing in common with a narrow one.
        stretch = self.stretch._replace(sigmas=np.maximum(self.stretch.sigmas, 1))
        sigmas = self.sigmas * (1 + _WIDENING / np.sqrt(len(self.centre) + 1))
        return _Gaussian(self.centre, self.share * _WIDE, stretch, sigmas)


@dataclass(frozen=True)
class Mixture:
    """A Gaussian for each worst-case point, then one for each point of their rings. The shares sum to 1."""

    points: Sequence[WorstPoint]
    gaussians: Sequence[_Gaussian]

    @classmethod
    def about(cls, points: Sequence[WorstPoint], uniform: NDArray[np.bool_]) -> "Mixture":
        """Return a first mixture. Its shares are flatter than the centres' probabilities, which are only a guess."""
        centres = np.array([worst.point for worst in points] + [centre for worst in points for centre in worst.ring])
        shares = softmax(_FLATTENING * log_ndtr(-np.linalg.norm(centres, axis=1)))
        gaussians = []
        for centre, share in zip(centres, shares, strict=True):
            mean, sigmas = _tilted_gaussian(centre, uniform)
            gaussians.append(_Gaussian(mean, share, Stretch.none(len(mean)), sigmas))
        return cls(points, gaussians)

    @property
    def widest(self) -> float:
        """The greatest sigma to which a Gaussian is stretched."""
        return max(float(gaussian.stretch.sigmas.max(initial=1)) for gaussian in self.gaussians)

    def _components(self) -> list[_Gaussian]:
        size = len(self.gaussians[0].centre)
        return [
            *(gaussian._replace(share=gaussian.share * (1 - _WIDE - DEFENSIVE)) for gaussian in self.gaussians),
            *(gaussian.widened() for gaussian in self.gaussians),
            _Gaussian(np.zeros(size), DEFENSIVE, Stretch.none(size), np.ones(size)),
        ]

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Return rows in random order. Each Gaussian gets its share of them, to within one row."""
        gaussians = self._components()
        marks = (random.permutation(count) + random.random()) / count
        chosen = np.searchsorted(np.cumsum([gaussian.share for gaussian in gaussians[:-1]]), marks)
        rows = random.standard_normal((count, len(gaussians[0].centre)))
        for index, gaussian in enumerate(gaussians):
            rows[chosen == index] = gaussian.centre + gaussian.sigmas * gaussian.stretch.applied(rows[chosen == index])
        return rows

    def _log_densities(self, rows: Floats) -> Floats:
        return np.array([gaussian.log_density(rows) for gaussian in self._components()])

    def weights(self, rows: Floats) -> Floats:
        """Return each row's true density over the mixture's."""
        return np.asarray(np.exp(-np.sum(rows**2, axis=1) / 2 - logsumexp(self._log_densities(rows), axis=0)))

    def adapted(self, rows: Floats, signals: Phasors, failed: NDArray[np.bool_]) -> "Mixture":
        """Return the mixture fitted to its own samples, as far as their number warrants."""
        terms = self.weights(rows) * failed
        if not terms.any():
            return self
        parts = softmax(self._log_densities(rows), axis=0)
        count = len(self.gaussians)
        owned = parts[:count] + parts[count:-1]
        gaussians = []
        for index, (gaussian, weights) in enumerate(zip(self.gaussians, owned * terms / terms.sum(), strict=True)):
            stretch = gaussian.stretch
            if index < len(self.points) and gaussian.sigmas.min() > _UNTILTED:
                worst = self.points[index]
                own = (owned[index] > 0.5) & ~np.isnan(signals)
                outward = (signals[own] / worst.side.direction(worst.signal)).real
                stretch = _stretch_about(gaussian.centre, rows[own], outward)
            centre = _shifted_centre(gaussian.centre, rows, weights)
            gaussians.append(_Gaussian(centre, gaussian.share + weights.sum(), stretch, gaussian.sigmas))
        total = sum(gaussian.share for gaussian in gaussians)
        return Mixture(self.points, [gaussian._replace(share=gaussian.share / total) for gaussian in gaussians])


def _shifted_centre(centre: Floats, rows: Floats, weights: Floats) -> Floats:
    """Move a centre toward the samples' mean, with James-Stein shrinkage, since that mean is noisy in every dimension."""
    if weights.sum() < 1e-12:
        return centre
    weights = weights / weights.sum()
    shift, noise = weights @ rows - centre, weights @ weights
    along = centre * (shift @ centre) / (centre @ centre or 1)
    for part, dimensions in ((along, 3), (shift - along, 2 * len(centre))):
        centre = centre + part * max(0.0, float(1 - dimensions * noise / (part @ part or 1)))
    return centre
