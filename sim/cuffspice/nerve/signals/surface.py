"""Muscle under the skin, as a dot and the ring around it read it. The medium is uniform, so scales are arbitrary."""

from collections.abc import Iterator

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.nerve.tissue import SpatialFilter, Waveform

_VELOCITY = 4.0  # m/s
_DEPTHS = (3e-3, 10e-3)
_HALF_WIDTH = 5e-3
_REACH, _SPACING = 80e-3, 0.5e-3
# An action potential on a muscle fibre as three point currents that sum to zero, at these spacings behind the first.
_CURRENTS, _LAGS = (0.75, -1.0, 0.25), (0, 4, 14)
_DISTANT_MUSCLE = np.array([[50e-3, -10e-3, 0.0]])
_THINNING = 30  # of the electrode's sample points: the sources are millimetres away


def _potentials(sensor: SpatialFilter, sources: Floats) -> Floats:
    """Return what the dot and the ring (rows) read of a unit current at each point [n, 3]."""
    points, weights = sensor.points[::_THINNING], sensor.weights[::_THINNING]
    contacts = np.array([np.maximum(weights, 0), np.maximum(-weights, 0)])
    contacts /= contacts.sum(axis=1, keepdims=True)
    return np.asarray(contacts @ (1 / np.linalg.norm(points[:, None] - sources, axis=-1)))


def motor_units(sensor: SpatialFilter, count: int, rng: np.random.Generator) -> Iterator[Waveform]:
    """Yield the potentials of units 3 to 10 mm deep, as their action potentials pass under the sensor."""
    x = np.arange(-_REACH, _REACH, _SPACING)
    for _ in range(count):
        depth, aside = rng.uniform(*_DEPTHS), rng.uniform(-_HALF_WIDTH, _HALF_WIDTH)
        along = _potentials(sensor, np.column_stack(np.broadcast_arrays(x, -depth, aside)))
        volts = sum(current * np.roll(along, lag, axis=1) for current, lag in zip(_CURRENTS, _LAGS, strict=True))
        yield Waveform(x[_LAGS[-1] :] / _VELOCITY, np.asarray(volts)[:, _LAGS[-1] :])


def distant_muscle(sensor: SpatialFilter) -> Floats:
    """Return what the dot and the ring read of a muscle 50 mm away."""
    return _potentials(sensor, _DISTANT_MUSCLE)[:, 0]
