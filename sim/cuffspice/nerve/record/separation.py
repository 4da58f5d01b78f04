"""Tell apart the signal, interference, noise and distortion of one output, whether or not the circuit is linear.

The circuit is simulated twice: with the interference alone, and with the signal and noise as well. Of the difference,
the part that is in proportion to their AC prediction is signal and noise. If more is left, a pair of runs without the
interference tells the distortion that signal and noise cause by themselves from what the interference does to them.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import welch

from cuffspice.arrays import Floats
from cuffspice.nerve.record.record import ChannelResult, Parts
from cuffspice.nerve.signals.timebase import Timebase

_SIGNIFICANT_SLOPE = 0.05  # of the mean square
_NEAR_AN_EXTREME = 0.1  # of the output's range
_MORE_THAN_CHANCE = 0.2  # of the time
_LASTING = 5  # steps
LINEAR = 0.01
"""Distortion below this share of the signal and noise is within the simulator's own error."""
_ROUNDING = 1e-12  # of an output's level
_WELCH_SEGMENTS = 3


def _clipping(from_rest: Floats, seen: Floats, expected: Floats) -> Floats:
    """Return 1 where an output clips, else 0. It needs no rails, only an input's `seen` and `expected` effects."""
    stuck, lasting = _stuck(seen, expected, 1), _stuck(seen, expected, _LASTING)
    # A control loop can cancel an input too: now and then at any level, or for long while it holds a null.
    headroom = np.minimum(from_rest - from_rest.min(), from_rest.max() - from_rest)
    extreme = headroom <= _NEAR_AN_EXTREME * np.ptp(from_rest)
    at_extremes = any(instants.any() and instants @ extreme >= instants.sum() / 2 for instants in (stuck, lasting))
    far_out = lasting.mean() > _MORE_THAN_CHANCE and lasting @ abs(from_rest) >= lasting.sum() * abs(from_rest).mean()
    return stuck if at_extremes or far_out else np.zeros_like(stuck)


def _stuck(seen: Floats, expected: Floats, window: int) -> Floats:
    """Return 1 where the output moves less than half as fast as it should, over `window` steps."""
    moves, should = (uniform_filter1d(np.gradient(volts) ** 2, window) for volts in (seen, expected))
    # Where the input stands still, the nearest instant at which it moves decides.
    driven = np.flatnonzero(should >= _SIGNIFICANT_SLOPE * should.mean())
    return np.asarray(np.interp(np.arange(len(moves)), driven, moves[driven] < should[driven] / 4).round())


@dataclass(frozen=True)
class Separation:
    """One output's volts, with the lead-in: as simulated, and as predicted from each input."""

    timebase: Timebase
    simulated: Floats
    simulated_interference: Floats
    fascicles: Floats
    interference: Floats
    noise: Floats
    added_noise: Floats
    """The noise that was not played in."""
    density: Floats
    saturated: bool
    undisturbed: Floats | None = None
    """The simulated effect of the signal and noise with no interference, where the circuit is not linear."""

    @cached_property
    def _expected(self) -> Floats:
        """The effect of the signal and noise on the output, as predicted. `_effect` is the same, as simulated."""
        return np.asarray(self.fascicles.sum(axis=0) + self.noise)

    @cached_property
    def _effect(self) -> Floats:
        return self.simulated - self.simulated_interference

    @cached_property
    def _rounding(self) -> float:
        return _ROUNDING * float(abs(self.simulated).max())

    def _in_band(self, volts: Floats) -> Floats:
        return self.timebase.recorded(self.timebase.in_band(volts - volts[..., :1]))

    @cached_property
    def gain_kept(self) -> float | None:
        """The least-squares gain from the predicted signal and noise to their simulated effect."""
        return self._gain_of(self._effect) if _rms(self._in_band(self._expected)) > self._rounding else None

    def _gain_of(self, effect: Floats, when: slice = slice(None)) -> float:
        expected = self._in_band(self._expected)[when]
        return float(self._in_band(effect)[when] @ expected / (expected @ expected)) if expected.any() else 0.0

    @cached_property
    def _residue(self) -> Floats:
        return self._effect - (self.gain_kept or 0.0) * self._expected

    @property
    def is_linear(self) -> bool:
        return self._is_negligible(self._residue)

    def _is_negligible(self, volts: Floats) -> bool:
        carried = abs(self.gain_kept or 0.0) * _rms(self._in_band(self._expected))
        return _rms(self._in_band(volts)) <= max(LINEAR * carried, self._rounding)

    @cached_property
    def _unfiltered(self) -> dict[str, Floats]:
        gain, distortion = self.gain_kept or 0.0, self._residue
        if self.undisturbed is not None and not self.is_linear:
            own_gain = self._gain_of(self.undisturbed)
            # Interference that takes gain from the signal takes as much from the signal's distortion.
            share = min(abs(gain / own_gain), 1) if own_gain else 1
            distortion = (self.undisturbed - own_gain * self._expected) * share
        return {
            "signal": gain * self.fascicles.sum(axis=0),
            "interference": self.simulated_interference + (self._residue - distortion),
            "noise": gain * self.noise + self.added_noise,
            "distortion": distortion,
        }

    @cached_property
    def parts(self) -> Parts:
        recorded, output = self.timebase.recorded, self.simulated + self.added_noise
        predicted = self.simulated[0] + self._expected + self.interference + self.added_noise
        filtered = {name: self._in_band(volts) for name, volts in self._unfiltered.items()}
        return Parts(recorded(output), recorded(predicted), self._clipped(), self._in_band(output), **filtered)

    @property
    def by_fascicle(self) -> Floats:
        """The signal in the band, [fascicle, time]."""
        return (self.gain_kept or 0.0) * self._in_band(self.fascicles)

    def sir_through(self, order: int) -> float | None:
        """Return the SIR (dB) through a band filter of another order. Order 0 is no filter."""
        parts = np.array([self._unfiltered[name] - self._unfiltered[name][0] for name in ("signal", "interference")])
        if not order:
            return self._ratio(*self.timebase.recorded(parts).std(axis=1))
        return self._ratio(*self.timebase.rms(replace(self.timebase, order=order).in_band(parts)))

    def _clipped(self) -> Floats:
        if self.saturated or self.gain_kept is None:
            return np.full(self.timebase.count, float(self.saturated))
        from_rest = self.simulated - self.simulated[0]
        return _clipping(*map(self.timebase.recorded, (from_rest, self._effect, self._expected)))

    def result(self, turns: dict[str, tuple[float, float]]) -> ChannelResult:
        """Return the output's figures, given the times (s) between which each fascicle fires."""
        parts, timebase = self.parts, self.timebase
        signal, interference = _rms(parts.signal), _rms(parts.interference)
        predicted = self._in_band(self._expected + self.interference)
        error = _rms(self._in_band(self.simulated) - predicted)
        power = self.density @ timebase.band_gain(timebase.harmonics) ** 2 / timebase.duration
        distortion = 0 if self._is_negligible(self._unfiltered["distortion"]) else parts.distortion
        return ChannelResult(
            snr=self._ratio(signal, _rms(parts.noise + distortion)),
            sir=self._ratio(signal, interference),
            sinad=self._ratio(signal, _rms(parts.noise + distortion + parts.interference)),
            sir_unfiltered=self.sir_through(0),
            signal=signal,
            interference=interference,
            noise=_rms(parts.noise),
            distortion=_rms(parts.distortion),
            noise_from_spectrum=math.sqrt(power),
            gain_kept=self.gain_kept,
            ac_error=error / _rms(predicted) if _rms(predicted) > self._rounding else None,
            clipped=float(parts.clipped.mean()),
            saturated=self.saturated,
            rest=float(self.simulated[0]),
            minimum=float(parts.output.min()),
            maximum=float(parts.output.max()),
            fascicles={name: self._in_turn(index, *turn) for index, (name, turn) in enumerate(turns.items())},
        )

    def _in_turn(self, fascicle: int, start: float, stop: float) -> float:
        """Return a fascicle's rms signal at the gain of its own turn, since the output may clip in one turn alone."""
        turn = slice(round(start / self.timebase.step), round(stop / self.timebase.step))
        return _rms(self._in_band(self.fascicles[fascicle])[turn]) * abs(self._gain_of(self._effect, turn))

    def _ratio(self, wanted: float, unwanted: float) -> float | None:
        measurable = min(wanted, unwanted) > self._rounding and not self.saturated
        return 20 * math.log10(wanted / unwanted) if measurable else None

    def spectra(self) -> tuple[Floats, dict[str, Floats]]:
        """Return the frequencies (Hz) up to the ceiling, and Welch's estimate of each part's density (V/√Hz) there."""
        timebase = self.timebase
        traces = {name: timebase.recorded(self._unfiltered[name]) for name in ("signal", "interference", "noise")}
        segment = 2 * timebase.count // (_WELCH_SEGMENTS + 1)
        frequencies, power = welch(np.array([*traces.values(), self.parts.output]), 1 / timebase.step, nperseg=segment)
        shown = (frequencies > 0) & (frequencies <= timebase.ceiling)
        return frequencies[shown], dict(zip([*traces, "output"], np.sqrt(power[:, shown]), strict=True))


def _rms(volts: Floats) -> float:
    return math.sqrt(np.mean(volts**2))
