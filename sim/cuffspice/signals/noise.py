"""Noise of a given spectrum."""

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.signals.timebase import Timebase


def noise_phasors(timebase: Timebase, density: Floats, rng: np.random.Generator) -> NDArray[np.complex128]:
    """Rms phasors at the timebase's harmonics, for a power `density` there (per Hz).

    Only the phases are random. The sum is Gaussian all the same, and a short record has exactly the right power.
    """
    return np.asarray(np.sqrt(density / timebase.duration) * np.exp(2j * np.pi * rng.random(density.shape)))
