"""Delay and add: tune a row of rings to one conduction velocity."""

import numpy as np

from cuffspice.arrays import Floats, Phasors


def delay_and_add(pitch: float, channels: int, differences: int, velocities: Floats, frequencies: Floats) -> Phasors:
    """Return weights [velocity, channel, frequency] for channels between adjacent rings, `pitch` (m) apart.

    They take further differences, up to the order `differences`, and add them in phase at each velocity (m/s).
    """
    steps = np.diff(np.eye(channels), differences - 1, axis=0)
    places = pitch * (np.arange(len(steps)) - (len(steps) - 1) / 2)
    ahead = np.exp(2j * np.pi * places[:, None] * frequencies / velocities[:, None, None])
    return np.asarray(np.einsum("vsf,sc->vcf", ahead, steps))
