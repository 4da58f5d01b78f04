"""Many units that fire at random: the fibres of a fascicle, or the motor units under the skin."""

import cmath
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.stats import truncnorm

from cuffspice.arrays import Floats
from cuffspice.signals.timebase import Timebase
from cuffspice.tissue import Fibre, Waveform
from cuffspice.tissue.lead_field import LeadField

_COARSEST_STEP = 10e-6  # s; an action potential sampled more coarsely would alias
_REFRACTORY = 1e-3
_MEAN_DIAMETER, _DIAMETER_SIGMA = 10e-6, 3e-6
_THINNEST, _THICKEST = 4e-6, 20e-6


@dataclass(frozen=True)
class Fascicle:
    """A round bundle of fibres of `radius`, whose middle is `offset` (m) from the nerve's axis at `angle` (radians)."""

    radius: float
    offset: float = 0.0
    angle: float = 0.0

    def fibres(self, count: int, rng: np.random.Generator) -> Iterator[Fibre]:
        """Fibres spread evenly over its area. Their diameters are quantiles, so that all fascicles have the same."""
        ends = ((end - _MEAN_DIAMETER) / _DIAMETER_SIGMA for end in (_THINNEST, _THICKEST))
        for diameter in truncnorm.ppf((np.arange(count) + 0.5) / count, *ends, _MEAN_DIAMETER, _DIAMETER_SIGMA):
            within = cmath.rect(self.radius * math.sqrt(rng.random()), math.tau * rng.random())
            offset, angle = cmath.polar((self.offset + within) * cmath.rect(1, self.angle))
            yield Fibre(float(diameter), offset, angle, node=rng.random())

    def potentials(self, field: LeadField, count: int, rng: np.random.Generator) -> Iterator[Waveform]:
        """The action potential of each of `count` fibres, at each contact."""
        return map(field.action_potential, self.fibres(count, rng))


def firing(
    units: Iterable[Waveform], rate: float, active: tuple[float, float], timebase: Timebase, rng: np.random.Generator
) -> Floats:
    """Volts [contact, time] as each unit fires at random, `rate` times a second, between the `active` times (s)."""
    finer = math.ceil(timebase.step / _COARSEST_STEP - 1e-6)
    step, start = timebase.step / finer, timebase.time[0]
    length = finer * (timebase.lead + timebase.count)
    total = np.empty(0)
    for unit in units:
        first = math.ceil(unit.time[0] / step)
        shape = unit.at(step * np.arange(first, unit.time[-1] / step))
        total = total if total.size else np.zeros((len(shape), length))
        for moment in _firing_times(rate, *active, rng):
            at = round((moment - start) / step) + first
            low, high = max(at, 0), min(at + shape.shape[1], length)
            if low < high:
                total[:, low:high] += shape[:, low - at : high - at]
    return timebase.resampled(total, start, step)


def _firing_times(rate: float, start: float, stop: float, rng: np.random.Generator) -> Iterator[float]:
    moment = start + rng.exponential(1 / rate)
    while moment < stop:
        yield moment
        moment += _REFRACTORY + rng.exponential(max(1 / rate - _REFRACTORY, 0))
