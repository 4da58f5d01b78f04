"""Many units that fire at random: the fibres of a fascicle, or the motor units under the skin."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.nerve.signals.timebase import Spans, Timebase
from cuffspice.nerve.tissue import Waveform

_COARSEST_STEP = 10e-6  # s; an action potential sampled more coarsely would alias
_REFRACTORY = 1e-3  # s


def substeps(timebase: Timebase) -> int:
    """Return how many parts each step must be cut into, to sample an action potential."""
    return math.ceil(timebase.step / _COARSEST_STEP - 1e-6)


def firing(
    units: Iterable[Waveform], rate: float, active: Spans, timebase: Timebase, rng: np.random.Generator
) -> Floats:
    """Return volts [contact, time] as each unit fires at random, `rate` times a second, within the `active` spans."""
    finer = substeps(timebase)
    step, start = timebase.step / finer, timebase.time[0]
    length = finer * (timebase.lead + timebase.count)
    total = np.empty(0)
    for unit in units:
        first = math.ceil(unit.time[0] / step)
        shape = unit.at(step * np.arange(first, unit.time[-1] / step))
        if not total.size:
            total = np.zeros((len(shape), length))
        for moment in _firing_times(rate, active, rng):
            at = round((moment - start) / step) + first
            low, high = max(at, 0), min(at + shape.shape[1], length)
            if low < high:
                total[:, low:high] += shape[:, low - at : high - at]
    return timebase.resampled(total, start, step)


def _firing_times(rate: float, active: Spans, rng: np.random.Generator) -> Iterator[float]:
    for start, stop in active:
        moment = start + rng.exponential(1 / rate)
        while moment < stop:
            yield moment
            moment += _REFRACTORY + rng.exponential(max(1 / rate - _REFRACTORY, 0))
