"""Find the sources behind several outputs, by fitting their cross-spectra as a sum of known ones.

The fit is by least squares, weighted by the inverse of its own result, which converges on the maximum likelihood for
Gaussian signals. Cross-spectra are one-sided densities, with [band, output, output] as their last axes.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.signal.windows import tukey

from cuffspice.arrays import Floats, Phasors
from cuffspice.nerve.signals.timebase import Timebase

_POINTS_IN_A_BAND = 4
_ROUNDS = 4
_MODEL_ERROR = 1e-3
"""A share of the sources' power. Without it, the models' own errors would dominate the fit of a quiet record."""
_TAPER = 0.1


@dataclass(frozen=True)
class Bands:
    """The `count` equal parts of a timebase's band."""

    timebase: Timebase
    count: int

    @property
    def frequencies(self) -> Floats:
        """The frequencies (Hz) at which a model is evaluated."""
        low, high = self.timebase.band
        points = self.count * _POINTS_IN_A_BAND
        return low + (high - low) * (np.arange(points, dtype=float) + 0.5) / points

    def of_model(self, spectra: Phasors) -> Phasors:
        """Return the cross-spectra of independent sources, from their V/√Hz [..., source, output, frequency]."""
        grouped = spectra.reshape(*spectra.shape[:-1], self.count, _POINTS_IN_A_BAND)
        return np.asarray(np.einsum("...sibp,...sjbp->...bij", grouped, grouped.conj()) / _POINTS_IN_A_BAND)

    def of_record(self, volts: Floats) -> Phasors:
        """Return the cross-spectra of a band-filtered record [output, time], with that filter's gain divided out."""
        window, band = tukey(volts.shape[-1], _TAPER), self._band_of_each_bin
        frequencies = np.fft.rfftfreq(self.timebase.count, self.timebase.step).astype(float)[band >= 0]
        spectra = np.fft.rfft(volts * window)[:, band >= 0] / self.timebase.band_gain(frequencies)
        spectra *= math.sqrt(2 * self.timebase.step / (window @ window))
        parts = (spectra[:, band[band >= 0] == index] for index in range(self.count))
        return np.array([part @ part.conj().T / part.shape[1] for part in parts])

    def filtered(self, matrices: Phasors, volts: Floats) -> Floats:
        """Return a record [output, time] through one matrix in each band, with nothing outside the bands."""
        band = self._band_of_each_bin
        spectra = np.einsum("fij,jf->if", matrices[band], np.fft.rfft(volts)) * (band >= 0)
        return np.fft.irfft(spectra, volts.shape[-1])

    @property
    def _band_of_each_bin(self) -> np.ndarray:
        """The band of each FFT bin, or -1 outside them."""
        low, high = self.timebase.band
        band = np.floor((np.fft.rfftfreq(self.timebase.count, self.timebase.step) - low) / (high - low) * self.count)
        return np.where((band >= 0) & (band < self.count), band, -1).astype(int)


def strengths(models: Phasors, measured: Phasors, background: Phasors) -> Floats:
    """Return the non-negative weights with which the models, plus the background, best fit the measured cross-spectra."""
    sources = _isotropic(measured)
    for _ in range(_ROUNDS):
        columns, sizes, target = _weighted(models, measured, background, sources)
        weights = nnls(columns.T, target, maxiter=50 * len(models))[0] / sizes
        sources = np.tensordot(weights, models, 1)
    return np.asarray(weights)


def best_pair(models: Phasors, measured: Phasors, background: Phasors) -> tuple[list[int], Floats]:
    """Return the indices of the two models that fit best together, and the weight of each."""
    sources = _isotropic(measured)
    for _ in range(_ROUNDS):
        columns, sizes, target = _weighted(models, measured, background, sources)
        overlap, own = columns @ columns.T, columns @ target
        # Each pair's least squares in closed form: the strength of the row's model beside the column's.
        first = np.maximum(own[:, None] - overlap * own, 0) / np.maximum(1 - overlap**2, 1e-9)
        explained = np.where(
            (first > 0) & (first.T > 0) & (overlap < 1 - 1e-9), first * own[:, None] + first.T * own, 0
        )
        one, other = np.unravel_index(explained.argmax(), explained.shape)
        pair = [int(one), int(other)]
        weights = np.array([first[one, other], first[other, one]]) / sizes[pair]
        sources = np.tensordot(weights, models[pair], 1)
    return pair, weights


def _isotropic(spectra: Phasors) -> Phasors:
    """Return each band's median eigenvalue at every output: a first guess that no single interferer dominates."""
    return np.asarray(np.median(np.linalg.eigvalsh(spectra), axis=1)[:, None, None] * np.eye(spectra.shape[-1]) + 0j)


def _weighted(models: Phasors, measured: Phasors, background: Phasors, sources: Phasors) -> tuple[Floats, ...]:
    """Return the whitened models as real unit vectors, their former norms, and the target that they are to add up to."""
    size = measured.shape[-1]
    expected = sources + background
    slack = np.trace(_MODEL_ERROR * sources + 1e-12 * expected, axis1=1, axis2=2).real / size
    whiten = np.linalg.inv(np.linalg.cholesky(expected + slack[:, None, None] * np.eye(size)))

    def flat(spectra: Phasors) -> Floats:
        white = whiten @ spectra @ whiten.conj().mT
        return np.asarray((white.real + white.imag).reshape(*spectra.shape[:-3], -1))  # as it is Hermitian

    columns = flat(models)
    sizes = np.linalg.norm(columns, axis=1)
    return columns / sizes[:, None], sizes, flat(measured - background)
