"""Potentials against time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cuffspice.arrays import Floats


@dataclass(frozen=True, eq=False)
class Waveform:
    """Volts against time (s). `volts` is one trace, or one row for each contact."""

    time: Floats
    volts: Floats

    @property
    def peak_to_peak(self) -> float:
        """Volts; of the largest trace, where there are several."""
        return float(np.ptp(self.volts, axis=-1).max())

    def at(self, times: ArrayLike) -> Floats:
        """The volts at other times, and zero outside this waveform's span."""
        wanted = np.asarray(times, dtype=float)
        return np.apply_along_axis(lambda trace: np.interp(wanted, self.time, trace, 0, 0), -1, self.volts)
