"""The instants of a record, and the filters that go with its band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.signal import butter, resample_poly, sosfilt, sosfiltfilt, sosfreqz

from cuffspice.arrays import Floats, Phasors

Spans = Sequence[tuple[float, float]]
"""Stretches of time, each from its start to its end (s)."""
_CEILING_ORDER = 8


@dataclass(frozen=True)
class Timebase:
    """`count` instants `step` (s) apart from time 0, after `lead` more in which the inputs rise from rest.

    `band` (Hz) is where signal, interference and noise are compared, through a filter with edges of this `order`.
    Arrays have time as their last axis.
    """

    step: float
    count: int
    lead: int
    band: tuple[float, float]
    order: int = 4

    @property
    def time(self) -> Floats:
        """The instants (s), negative in the lead-in."""
        return self.step * np.arange(-self.lead, self.count, dtype=float)

    @property
    def duration(self) -> float:
        """The record's length (s), without the lead-in."""
        return self.step * self.count

    @property
    def ceiling(self) -> float:
        """The frequency (Hz) up to which inputs and noise are simulated."""
        return 2 * self.band[1]

    @property
    def harmonics(self) -> Floats:
        """The frequencies (Hz) that fit whole into the record, up to the ceiling."""
        return np.arange(1, math.floor(self.ceiling * self.duration + 1e-6) + 1) / self.duration

    def recorded(self, values: Floats) -> Floats:
        return values[..., self.lead :]

    def rms(self, values: Floats) -> Floats:
        """Return the rms over the record, without the lead-in."""
        return np.asarray(np.sqrt(np.mean(self.recorded(values) ** 2, axis=-1)))

    def faded_in(self, values: Floats) -> Floats:
        """Return the values rising smoothly from zero over the first half of the lead-in."""
        progress = np.minimum(np.arange(self.lead + self.count) / (self.lead / 2), 1)
        return np.asarray(values * np.sin(np.pi / 2 * progress) ** 2)

    def in_band(self, values: Floats) -> Floats:
        """Filter by a causal Butterworth high-pass and low-pass, from rest. Unlike a Fourier transform, it cannot leak."""
        return np.asarray(sosfilt(self._band_filter(), values))

    def band_gain(self, frequencies: Floats) -> Floats:
        return np.asarray(abs(sosfreqz(self._band_filter(), frequencies, fs=1 / self.step)[1]))

    def _band_filter(self) -> Floats:
        edges = zip(self.band, ("highpass", "lowpass"), strict=True)
        return np.vstack([butter(self.order, edge, kind, fs=1 / self.step, output="sos") for edge, kind in edges])

    def noise_phasors(self, density: Floats, rng: np.random.Generator) -> Phasors:
        """Return rms phasors at the `harmonics`, for a power `density` there (per Hz).

        Only the phases are random. The sum is Gaussian all the same, and a short record has exactly the right power.
        """
        return np.asarray(np.sqrt(density / self.duration) * np.exp(2j * np.pi * rng.random(density.shape)))

    def from_phasors(self, phasors: NDArray[Any]) -> Floats:
        """Return the sum of one sinusoid at each of the `harmonics`, given their rms phasors."""
        spectrum = np.concatenate([np.zeros((*phasors.shape[:-1], 1)), phasors], axis=-1)
        period = np.fft.irfft(spectrum, self.count) * self.count / math.sqrt(2)
        return period[..., np.arange(-self.lead, self.count) % self.count]

    def resampled(self, values: Floats, start: float, step: float) -> Floats:
        """Resample evenly spaced values to this timebase's instants, removing what lies above the ceiling."""
        if (finer := math.ceil(step / self.step - 1e-6)) > 1:
            values = resample_poly(values, finer, 1, axis=-1, window=("kaiser", 8), padtype="antireflect")
            step /= finer
        length = values.shape[-1]
        low_pass = butter(_CEILING_ORDER, self.ceiling, fs=1 / step, output="sos")
        values = sosfiltfilt(low_pass, values, padlen=min(length - 1, round(10 / (self.ceiling * step))))
        times = start + step * np.arange(length)
        return np.asarray(CubicSpline(times, values, axis=-1)(np.clip(self.time, times[0], times[-1])))
