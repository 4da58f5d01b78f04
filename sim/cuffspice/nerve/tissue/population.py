"""The fibres of a nerve: their diameters, and where they lie."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from cuffspice.arrays import Floats
from cuffspice.design.tissue import FibreModelName
from cuffspice.errors import InputError
from cuffspice.nerve.tissue.checks import ROUNDING, microns, require_between
from cuffspice.nerve.tissue.fibre import Fibre
from cuffspice.nerve.tissue.lead_field import LeadField
from cuffspice.nerve.tissue.models import model_of

_FIBRES_FOR_A_MEAN = 60
_SIGMA_OVER_MEAN = 0.3


class Fascicle(NamedTuple):
    """A fascicle is a round bundle of fibres.

    Attributes:
        radius: Its radius (m).
        offset: Its middle's distance from the nerve's axis (m).
        angle: Its middle's angle around the axis (rad).
    """

    radius: float
    offset: float = 0.0
    angle: float = 0.0


@dataclass(frozen=True)
class Population:
    """A population has listed diameters, or else normal ones cut off at its model's limits.

    Attributes:
        model: The fibre model, named as for `Fibre`.
        mean: The mean diameter (m); by default `Fibre.usual_diameter(model)`.
        sigma: The standard deviation (m); by default 30% of the mean.
        listed: Diameters (m) in equal shares, in place of normal ones.
        backward: The share of fibres that conduct towards negative positions.
    """

    model: FibreModelName = "cable"
    mean: float | None = None
    sigma: float | None = None
    listed: Sequence[float] = ()
    backward: float = 0.0

    def __post_init__(self) -> None:
        low, high = model_of(self.model).diameters
        require_between("The share of fibres that conduct backward", self.backward, 0, 1, "")
        if self.sigma is not None:
            require_between("The sigma of the fibres' diameters", self.sigma, 0, high, "m")
        given = np.array(self.listed if len(self.listed) else [self._mean])
        if outside := int(np.sum(~((given >= low - ROUNDING) & (given <= high + ROUNDING)))):
            what = f"{outside:,} of the {len(given):,} diameters are" if len(self.listed) else "The mean diameter is"
            raise InputError(
                f"{what} outside the range of the model '{self.model}', {microns(low)} to {microns(high)}. The "
                f"least is {microns(given.min())} and the greatest {microns(given.max())}. Choose another model "
                "(cable, mrg, thin or unmyelinated), or leave those fibres out."
            )

    @property
    def _mean(self) -> float:
        return Fibre.usual_diameter(self.model) if self.mean is None else self.mean

    def diameters(self, count: int, rng: np.random.Generator | None = None) -> Floats:
        """Return `count` diameters (m), thinnest first: even quantiles, or normal draws if given `rng`."""
        shares = np.sort(rng.random(count)) if rng and not len(self.listed) else (np.arange(count) + 0.5) / count
        if len(self.listed):
            return np.asarray(np.sort(self.listed)[(shares * len(self.listed)).astype(int)])
        sigma = _SIGMA_OVER_MEAN * self._mean if self.sigma is None else self.sigma
        if not sigma:
            return np.full(count, self._mean)
        low, high = ndtr((np.array(model_of(self.model).diameters) - self._mean) / sigma)
        return np.asarray(self._mean + sigma * ndtri(low + shares * (high - low)))

    def fibres(
        self, fascicle: Fascicle, count: int, rng: np.random.Generator, *, drawn: bool = False
    ) -> Iterator[Fibre]:
        """Yield `count` fibres, spread uniformly over the fascicle's area.

        Set `drawn` for fibres that fire together: even quantiles would cancel far better than a real nerve's fibres do.
        """
        for index, diameter in enumerate(self.diameters(count, rng if drawn else None)):
            within = cmath.rect(fascicle.radius * math.sqrt(rng.random()), math.tau * rng.random())
            offset, angle = cmath.polar((fascicle.offset + within) * cmath.rect(1, fascicle.angle))
            is_backward = math.floor((index + 1) * self.backward) > math.floor(index * self.backward)
            yield Fibre(float(diameter), offset, angle, rng.random(), -1 if is_backward else 1, self.model)

    def rms(self, field: LeadField, weights: Floats, fascicle: Fascicle, spikes_per_second: float) -> float:
        """Return the rms (V) of a weighted sum of contacts while fibres fire at random, by Campbell's theorem."""
        fibres = self.fibres(fascicle, _FIBRES_FOR_A_MEAN, np.random.default_rng(0))
        waves = map(field.action_potential, fibres)
        energies = [np.trapezoid((weights @ wave.volts) ** 2, wave.time) for wave in waves]
        return math.sqrt(spikes_per_second * float(np.mean(energies)))
