"""Potentials against time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cuffspice.arrays import Floats


@dataclass(frozen=True, eq=False)
class Waveform:
    """A waveform is a potential against time.

    Attributes:
        time: The instants (s).
        volts: The potential (V): one trace, or a row for each contact.
    """

    time: Floats
    volts: Floats

    @property
    def peak_to_peak(self) -> float:
        """The peak-to-peak voltage (V) of the largest trace."""
        return float(np.ptp(self.volts, axis=-1).max())

    def at(self, times: ArrayLike) -> Floats:
        """Return the potential (V) at other times (s), interpolated linearly, and zero outside this span."""
        wanted = np.asarray(times, dtype=float)
        return np.apply_along_axis(lambda trace: np.interp(wanted, self.time, trace, 0, 0), -1, self.volts)
