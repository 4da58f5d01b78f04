"""What importance sampling draws from: normal clouds about the worst-case points, and about nominal for defence."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, logsumexp, softmax

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.rare.curvature import CloudShape, stretch_about
from cuffspice.commands.tail.rare.descent import WorstPoint
from cuffspice.commands.tail.rare.tolerances import tilted_cloud

DEFENSIVE = 0.04
"""The share drawn about nominal. No weight can be above its inverse."""
_WIDE = 0.2
"""The share drawn more widely about each centre, for a boundary that bends toward nominal."""
_WIDENING = 1.5
_UNTILTED = 0.9
_FLATTENING = 0.7


class _Cloud(NamedTuple):
    centre: Floats
    share: float
    stretch: CloudShape
    sigmas: Floats
    """Each variable's, on top of the stretch."""

    def log_density(self, rows: Floats) -> Floats:
        """Times its share, and short of the factor that all normal densities have."""
        rounded = self.stretch.applied((rows - self.centre) / self.sigmas, -1)
        volume = np.log(self.stretch.sigmas).sum() + np.log(self.sigmas).sum()
        return np.asarray(np.log(self.share) - volume - np.sum(rounded**2, axis=1) / 2)

    def widened(self) -> "_Cloud":
        # In many dimensions, even a slightly wider cloud has nothing in common with a narrow one.
        stretch = self.stretch._replace(sigmas=np.maximum(self.stretch.sigmas, 1))
        sigmas = self.sigmas * (1 + _WIDENING / np.sqrt(len(self.centre) + 1))
        return _Cloud(self.centre, self.share * _WIDE, stretch, sigmas)


@dataclass(frozen=True)
class Mixture:
    """A cloud for each worst-case point, and then one for each point of their rings. Their shares sum to 1."""

    points: Sequence[WorstPoint]
    clouds: Sequence[_Cloud]

    @classmethod
    def about(cls, points: Sequence[WorstPoint], uniform: NDArray[np.bool_]) -> "Mixture":
        """The shares are flatter than the centres' probabilities, since those are only a first guess."""
        centres = np.array([worst.point for worst in points] + [centre for worst in points for centre in worst.ring])
        shares = softmax(_FLATTENING * log_ndtr(-np.linalg.norm(centres, axis=1)))
        tilted = zip((tilted_cloud(centre, uniform) for centre in centres), shares, strict=True)
        return cls(
            points, [_Cloud(mean, share, CloudShape.none(len(mean)), sigmas) for (mean, sigmas), share in tilted]
        )

    @property
    def widest(self) -> float:
        """The greatest sigma to which a cloud is stretched."""
        return max(float(cloud.stretch.sigmas.max(initial=1)) for cloud in self.clouds)

    def _all_clouds(self) -> list[_Cloud]:
        size = len(self.clouds[0].centre)
        return [
            *(cloud._replace(share=cloud.share * (1 - _WIDE - DEFENSIVE)) for cloud in self.clouds),
            *(cloud.widened() for cloud in self.clouds),
            _Cloud(np.zeros(size), DEFENSIVE, CloudShape.none(size), np.ones(size)),
        ]

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Rows in random order. Each cloud gets its share of them to within one."""
        clouds = self._all_clouds()
        marks = (random.permutation(count) + random.random()) / count
        chosen = np.searchsorted(np.cumsum([cloud.share for cloud in clouds[:-1]]), marks)
        rows = random.standard_normal((count, len(clouds[0].centre)))
        for index, cloud in enumerate(clouds):
            rows[chosen == index] = cloud.centre + cloud.sigmas * cloud.stretch.applied(rows[chosen == index])
        return rows

    def _log_densities(self, rows: Floats) -> Floats:
        return np.array([cloud.log_density(rows) for cloud in self._all_clouds()])

    def weights(self, rows: Floats) -> Floats:
        """The true density over the mixture's."""
        return np.asarray(np.exp(-np.sum(rows**2, axis=1) / 2 - logsumexp(self._log_densities(rows), axis=0)))

    def adapted(self, rows: Floats, signals: Phasors, failed: NDArray[np.bool_]) -> "Mixture":
        """Fitted to what its own samples showed, as far as their number warrants."""
        if not (terms := self.weights(rows) * failed).any():
            return self
        parts, count = softmax(self._log_densities(rows), axis=0), len(self.clouds)
        owned = parts[:count] + parts[count:-1]
        clouds = []
        for index, (cloud, weights) in enumerate(zip(self.clouds, owned * terms / terms.sum(), strict=True)):
            stretch = cloud.stretch
            if index < len(self.points) and cloud.sigmas.min() > _UNTILTED:
                worst, own = self.points[index], (owned[index] > 0.5) & ~np.isnan(signals)
                outward = (signals[own] / worst.side.heading(worst.signal)).real
                stretch = stretch_about(cloud.centre, rows[own], outward)
            centre = _drawn_toward(cloud.centre, rows, weights)
            clouds.append(_Cloud(centre, cloud.share + weights.sum(), stretch, cloud.sigmas))
        total = sum(cloud.share for cloud in clouds)
        return Mixture(self.points, [cloud._replace(share=cloud.share / total) for cloud in clouds])


def _drawn_toward(centre: Floats, rows: Floats, weights: Floats) -> Floats:
    """A mean of few samples is off in every dimension at once, so it is shrunk as James and Stein do."""
    if weights.sum() < 1e-12:
        return centre
    weights = weights / weights.sum()
    shift, noise = weights @ rows - centre, weights @ weights
    along = centre * (shift @ centre) / (centre @ centre or 1)
    for part, dimensions in ((along, 3), (shift - along, 2 * len(centre))):
        centre = centre + part * max(0.0, float(1 - dimensions * noise / (part @ part or 1)))
    return centre
