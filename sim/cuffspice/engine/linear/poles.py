"""A linear circuit's natural frequencies, in Hz: the poles of its responses over 2 pi."""

import numpy as np
from scipy.linalg import eigvals

from cuffspice.arrays import Phasors
from cuffspice.engine.linear.network import Network

_SHARP = 3
_HIGHEST = 1e11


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
