"""A nearby muscle's interference."""

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.nerve.signals.timebase import Timebase

_RISES_TO, _FALLS_FROM = 150.0, 200.0  # Hz
_BURST = (20e-3, 30e-3)
_CYCLE = 50e-3
_EDGE = 4e-3


def density(frequencies: Floats) -> Floats:
    """Return the share of the EMG's power in each hertz."""

    def shape(f: Floats) -> Floats:
        return f**4 / (f**2 + _RISES_TO**2) ** 2 / (1 + (f / _FALLS_FROM) ** 2) ** 3

    return np.asarray(shape(frequencies) / shape(np.arange(1.0, 100 * _FALLS_FROM)).sum())


def bursts(timebase: Timebase, rng: np.random.Generator) -> Floats:
    """Return EMG of arbitrary scale, in a burst of 20 to 30 ms every 50 ms. Its spectrum peaks near 140 Hz."""
    carrier = timebase.from_phasors(timebase.noise_phasors(density(timebase.harmonics), rng))
    time = timebase.time
    envelope = np.zeros_like(time)
    # A burst starts early in the record, however short that is; earlier ones fill a long lead-in.
    first = min(timebase.duration, 2 * _CYCLE) / 10
    earliest = first - _CYCLE * np.ceil((first - time[0]) / _CYCLE)
    for start in np.arange(earliest, time[-1], _CYCLE):
        stop = start + rng.uniform(*_BURST)
        inside = slice(*np.searchsorted(time, [start, stop]))
        from_edge = np.minimum(time[inside] - start, stop - time[inside])
        envelope[inside] = np.sin(np.pi / 2 * np.minimum(from_edge / _EDGE, 1)) ** 2
    return carrier * envelope
