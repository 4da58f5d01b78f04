"""A linear circuit's natural frequencies, in Hz: the poles of its responses over 2 pi."""

from typing import Any

import numpy as np
from scipy.linalg import eigvals

from cuffspice.arrays import Phasors
from cuffspice.engine.linear.network import Network

_SHARP = 3
_HIGHEST = 1e11
_LEAST_GROWTH = 1e-6
_MOST_UNKNOWNS = 300
_NEAR, _FAR, _RISE = 1e-4, 1e-2, 30


def _poles(network: Network) -> Phasors:
    rows, columns, orders = network.equations.places
    pencil = np.zeros((2, network.equations.size, network.equations.size))
    np.add.at(pencil, (orders, rows, columns), network.values)
    with np.errstate(all="ignore"):
        poles = eigvals(pencil[0], -2 * np.pi * pencil[1])
        return np.asarray(poles[np.abs(poles) < _HIGHEST])


def resonances(network: Network) -> Phasors:
    """Those that lie nearer the imaginary axis than a sweep could be sure to see."""
    poles = _poles(network)
    return poles[poles.imag > _SHARP * np.abs(poles.real)]


def unstable_pole(network: Network, below: float) -> complex | None:
    """Of those below a frequency, the one that grows fastest. A large circuit is not looked at, since that takes seconds."""
    if network.equations.size > _MOST_UNKNOWNS:
        return None
    upper = [pole for pole in _poles(network).tolist() if abs(pole) < below and pole.imag >= 0]
    growing = [pole for pole in upper if pole.real > _LEAST_GROWTH * abs(pole)]
    return max((pole for pole in growing if _is_a_pole(network, pole)), key=lambda pole: pole.real, default=None)


def _is_a_pole(network: Network, pole: complex) -> bool:
    """Rounding gives false eigenvalues on both sides. Only toward a true one does the response grow without bound."""
    points: Any = -1j * pole * np.array([1 + _NEAR, 1 + _FAR])
    drive = dict(enumerate(np.random.default_rng(0).standard_normal(network.equations.size).tolist()))
    near, far = np.abs(network.at(points).unknowns(drive)).max(axis=1)
    return bool(near > _RISE * far)
