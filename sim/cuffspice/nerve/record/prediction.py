"""Predict a record from the small-signal analyses: its linear response, and the noise to play into it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.constants import Boltzmann, zero_Celsius
from scipy.fft import next_fast_len
from scipy.interpolate import CubicSpline

from cuffspice.arrays import Floats, Phasors
from cuffspice.nerve.record.small_signal import RestingCircuit
from cuffspice.nerve.record.wiring import Wiring
from cuffspice.nerve.signals.timebase import Timebase

PADDING = 4
"""A transform is this many times as long as the waveform, so that a slow tail does not wrap round into its start."""
_WEAKEST_PATH = 1e-2  # of an output's peak gain


@dataclass(frozen=True)
class Prediction:
    """The circuit's small-signal gains and noise, applied on a timebase."""

    wiring: Wiring
    at_rest: RestingCircuit
    timebase: Timebase
    celsius: float

    def gains(self, frequencies: Floats) -> Phasors:
        """Return the gains [output, source, frequency], interpolated from the AC sweep."""
        return np.array([self._interpolated(gains, frequencies) for gains in self.at_rest.gains])

    def _interpolated(self, gains: Phasors, frequencies: Floats) -> Phasors:
        known = self.at_rest.frequencies
        return np.asarray(CubicSpline(np.log(known), gains, axis=-1)(np.log(np.maximum(frequencies, known[0]))))

    def noise_density(self, frequencies: Floats) -> Floats:
        """Return the output noise in V²/Hz [output, frequency]."""
        known, wanted = np.log(self.at_rest.frequencies), np.log(frequencies)
        logarithms = np.log(np.maximum(self.at_rest.noise, np.finfo(float).tiny))
        densities = np.exp([np.interp(wanted, known, row) for row in logarithms])
        return np.where(self.at_rest.noise.any(axis=1, keepdims=True), densities, 0.0)

    def noise_sources(self, frequencies: Floats) -> Phasors:
        """Return independent sources, in V/√Hz [source, output, frequency], that add up to each output's noise.

        The outputs that read an electrode share the thermal noise of its resistance. The rest is each output's own.
        """
        total, wiring = self.noise_density(frequencies), self.wiring
        thermal = 4 * Boltzmann * (self.celsius + zero_Celsius) * wiring.impedance
        count = len(wiring.electrodes) if thermal and len(total) > 1 else 0
        shared = np.stack(list(self.gains(frequencies)[:, :count]), axis=1) * np.sqrt(thermal)
        own = np.sqrt(np.maximum(total - (abs(shared) ** 2).sum(axis=0), 0))
        return np.concatenate([np.eye(len(total))[..., None] * own, shared])

    def noise_phasors(self, rng: np.random.Generator) -> Phasors:
        """Draw the output noise, as rms phasors [output, harmonic]."""
        sources = self.noise_sources(self.timebase.harmonics)
        phases = self.timebase.noise_phasors(np.ones(sources.shape[::2]), rng)
        return np.asarray(np.einsum("sof,sf->of", sources, phases))

    def response(self, waves: Floats) -> Floats:
        """Return the volts [output, time] for `waves` [source, time] that start from rest."""
        length, tail = waves.shape[1], self.timebase.lead
        # A waveform that stopped dead would ring backwards into the record.
        tapered = np.pad(waves, ((0, 0), (0, tail)), "reflect", reflect_type="odd")
        tapered[:, length:] *= np.cos(np.linspace(0, np.pi / 2, tail)) ** 2
        size = next_fast_len(PADDING * length, real=True)
        spectra, frequencies = np.fft.rfft(tapered, size), np.fft.rfftfreq(size, self.timebase.step).astype(float)
        outputs = [(self._interpolated(gains, frequencies) * spectra).sum(axis=0) for gains in self.at_rest.gains]
        volts = np.fft.irfft(outputs, size)
        return np.asarray(volts[:, :length] - volts[:, :1])

    def noise(self, working: NDArray[np.bool_], rng: np.random.Generator) -> list[Floats]:
        """Draw noise with ngspice's spectrum. Return its waveforms at the sources, and the remainder at the outputs.

        It enters by the signal's sources, as the least input that would cause it at the `working` outputs, so that it
        clips and adapts with the signal. The remainder is what no such input could cause.
        """
        timebase = self.timebase
        wanted, gains = self.noise_phasors(rng).T[..., None], self.gains(timebase.harmonics).transpose(2, 0, 1)
        usable = gains * self.wiring.carries_signal * working[:, None]
        # Each output counts alike. Where a path is weak, as in a notch, the input needed would overload the circuit.
        peaks = np.linalg.norm(usable, axis=2).max(axis=0)[:, None]
        scale = np.divide(1, peaks, out=np.zeros_like(peaks), where=peaks > 0)
        left, singular, right = np.linalg.svd(usable * scale, full_matrices=False)
        inverse = np.divide(1, singular, out=np.zeros_like(singular), where=singular > _WEAKEST_PATH)
        inputs = right.conj().mT @ (inverse[..., None] * (left.conj().mT @ (wanted * scale)))
        return [timebase.faded_in(timebase.from_phasors(part[..., 0].T)) for part in (inputs, wanted - gains @ inputs)]
