"""What the small-signal analyses say of a record: its linear response, and the noise to play into it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import next_fast_len
from scipy.interpolate import CubicSpline

from cuffspice.arrays import Floats, Phasors
from cuffspice.nerve.record.small_signal import RestingCircuit
from cuffspice.nerve.signals.timebase import Timebase

PADDING = 4
"""A transform is this many times as long as the waveform, so that a slow tail does not wrap round into its start."""
_WEAKEST_PATH = 1e-2


class Noise(NamedTuple):
    """Noise as waveforms at the sources, and the rest of it, which no input could cause, at the outputs."""

    at_sources: Floats
    at_outputs: Floats


@dataclass(frozen=True)
class Prediction:
    """The small-signal circuit on a timebase."""

    small_signal: RestingCircuit
    timebase: Timebase
    contact_noise: Floats
    """V²/Hz at each source, from its electrode's resistance. The outputs that read an electrode share its noise."""

    def gains(self, frequencies: Floats, output: int) -> Phasors:
        """[source, frequency]."""
        known = np.log(self.small_signal.frequencies)
        spline = CubicSpline(known, self.small_signal.gains[output], axis=-1)
        return np.asarray(spline(np.log(np.maximum(frequencies, self.small_signal.frequencies[0]))))

    def noise_density(self, frequencies: Floats) -> Floats:
        """V²/Hz [output, frequency]."""
        known, wanted = np.log(self.small_signal.frequencies), np.log(frequencies)
        logarithms = np.log(np.maximum(self.small_signal.noise, np.finfo(float).tiny))
        densities = np.exp([np.interp(wanted, known, row) for row in logarithms])
        return np.where(self.small_signal.noise.any(axis=1, keepdims=True), densities, 0.0)

    def noise_sources(self, frequencies: Floats) -> Phasors:
        """V/√Hz [source, output, frequency] of independent sources that add up to each output's noise."""
        whole = self.noise_density(frequencies)
        (noisy,) = np.nonzero(self.contact_noise * (len(whole) > 1))
        gains = np.stack([self.gains(frequencies, output)[noisy] for output in range(len(whole))], axis=1)
        shared = gains * np.sqrt(self.contact_noise[noisy])[:, None, None]
        own = np.sqrt(np.maximum(whole - (abs(shared) ** 2).sum(axis=0), 0))
        return np.concatenate([np.eye(len(whole))[..., None] * own, shared])

    def noise_at_outputs(self, rng: np.random.Generator) -> Floats:
        """Volts [output, time]."""
        return self.timebase.from_phasors(self._noise_phasors(rng))

    def _noise_phasors(self, rng: np.random.Generator) -> Phasors:
        sources = self.noise_sources(self.timebase.harmonics)
        return np.asarray(
            np.einsum("sof,sf->of", sources, self.timebase.noise_phasors(np.ones(sources.shape[::2]), rng))
        )

    def response(self, waves: Floats) -> Floats:
        """Volts [output, time] for `waves` [source, time] that start from rest."""
        length, tail = waves.shape[1], self.timebase.lead
        # A waveform that stopped dead would ring backwards into the record.
        eased = np.pad(waves, ((0, 0), (0, tail)), "reflect", reflect_type="odd")
        eased[:, length:] *= np.cos(np.linspace(0, np.pi / 2, tail)) ** 2
        size = next_fast_len(PADDING * length, real=True)
        spectra, frequencies = np.fft.rfft(eased, size), np.asarray(np.fft.rfftfreq(size, self.timebase.step), float)
        outputs = range(len(self.small_signal.rest))
        volts = np.fft.irfft([(self.gains(frequencies, output) * spectra).sum(axis=0) for output in outputs], size)
        return np.asarray(volts[:, :length] - volts[:, :1])

    def noise(self, carriers: NDArray[np.bool_], working: NDArray[np.bool_], rng: np.random.Generator) -> Noise:
        """Noise that gives each output ngspice's spectrum, and that clips and adapts with the signal.

        It enters by the sources that are `carriers`, as the least input that would cause it at the `working` outputs.
        """
        timebase = self.timebase
        wanted = self._noise_phasors(rng).T[..., None]
        gains = np.array([self.gains(timebase.harmonics, output) for output in range(len(working))]).transpose(2, 0, 1)
        usable = gains * carriers * working[:, None]
        # Each output counts alike. Where a path is weak, as in a notch, the input needed would overload the circuit.
        peaks = np.linalg.norm(usable, axis=2).max(axis=0)[:, None]
        scale = np.divide(1, peaks, out=np.zeros_like(peaks), where=peaks > 0)
        left, strengths, right = np.linalg.svd(usable * scale, full_matrices=False)
        inverse = np.divide(1, strengths, out=np.zeros_like(strengths), where=strengths > _WEAKEST_PATH)
        inputs = right.conj().mT @ (inverse[..., None] * (left.conj().mT @ (wanted * scale)))
        parts = (inputs, wanted - gains @ inputs)
        return Noise(*(timebase.faded_in(timebase.from_phasors(part[..., 0].T)) for part in parts))
