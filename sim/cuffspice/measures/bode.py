"""Follow a response's magnitude and phase over a wide band, with finer sweeps wherever it turns sharply."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.crossing import Response, between, root
from cuffspice.measures.smoothness import finer_sweep, rough_in_any_sample, rough_intervals, write_kinks

_POINTS_PER_DECADE = 10
_SHARP, _ROUGH = 0.1, 1e-2
"""The fourth differences of the logarithm that call for a finer sweep: anywhere, and near a crossing."""
_MOST_REFINEMENTS = 300
_LEAST_SLOPE = 1e-5
_SURE, _POSSIBLE = math.log(1e3), math.log(1e8)
"""A ratio that is farther from 1 than the first counts only where it is smooth; beyond the second it may be rounding."""


class Segment(NamedTuple):
    """The result of one sweep. A row is a sample's ln|response| + j phase; `own` marks the intervals not refined."""

    sweep: AcSweep
    curves: Phasors
    own: NDArray[np.bool_]


class Crossings(NamedTuple):
    """Each crossing's sample, frequency, ln|response| + j phase, and direction (1 is rising), in order of frequency."""

    rows: NDArray[np.intp]
    frequencies: Floats
    values: Phasors
    directions: Floats
    is_steep: NDArray[np.bool_]
    """False where a flat response only wavers about the level, by rounding error."""


class Bode:
    """The magnitude and phase of a response, in each sample.

    The phase is unwrapped from the lowest frequency, where it is what the slope implies: -90° for each integrator.
    An `inverted` response starts 180° below that. With `drop_sign`, no response counts as inverted.
    """

    def __init__(self, engine: Engine, response: Response, low: float, high: float, *, drop_sign: bool = False) -> None:
        self._engine, self._response, self._refinements = engine, response, 0
        sweep = AcSweep.covering(low, high, _POINTS_PER_DECADE)
        values = response(engine, sweep)
        self.shape = values.shape[:-1]
        curves = _logarithm(values)
        rows, size = np.arange(len(curves)), np.abs(curves.real[:, :-1])
        reliable = (size < _SURE) | ((size < _POSSIBLE) & ~rough_intervals(curves, _SHARP))
        first = reliable.argmax(axis=1)
        self.start_slope = (curves[rows, first + 1] - curves[rows, first]).real * _POINTS_PER_DECADE / math.log(10)
        half_turns = np.rint(curves[rows, first].imag / np.pi - self.start_slope / 2)
        self.sign = 1 - 2 * (half_turns % 2)
        self.inverted = (self.sign < 0) & (not drop_sign)
        self.lowered_by = np.pi * (half_turns + self.inverted)
        """How far the phase was moved from one that starts within 180° of 0."""
        curves -= 1j * self.lowered_by[:, None]
        self.start, self.end, self.peak = curves[rows, first].real, curves[:, -1].real, curves.real.max(axis=1)
        self.segments: list[Segment] = []
        within = (
            np.logical_or.accumulate(reliable, axis=1) & np.logical_or.accumulate(reliable[:, ::-1], axis=1)[:, ::-1]
        )
        self._refine(sweep, curves, within, 0)

    def _refine(self, sweep: AcSweep, curves: Phasors, own: NDArray[np.bool_], depth: int) -> None:
        """Sweep the rough intervals again, and correct `curves` in place by each turn that only a finer sweep shows."""
        levels, step = curves[:, :-1], np.abs(np.diff(curves))
        distances = [levels.real, levels.imag % (2 * np.pi) - np.pi]
        matters = (np.abs(distances).min(axis=0) <= step) & (np.abs(levels.real) < 2 * _SURE)
        rough = own & (rough_intervals(curves, _SHARP) | (matters & rough_intervals(curves, _ROUGH)))
        for index in rough_in_any_sample(rough):
            unsure = rough[:, index]
            self._refinements += 1
            if self._refinements > _MOST_REFINEMENTS:
                why = f"the response is lost in rounding error, or turns without end, near {sweep.start:.3g} Hz"
                self._engine.require(~unsure.reshape(self.shape), why)
            elif finer := finer_sweep(self._engine, sweep.frequencies, index, unsure, depth):
                inner = _logarithm(self._response(self._engine, finer))
                inner += 1j * (curves[:, index] - inner[:, 0]).imag[:, None]
                self._refine(finer, inner, np.repeat(unsure[:, None], finer.points - 1, axis=1), depth + 1)
                missed = 2j * np.pi * np.rint((inner[:, -1] - curves[:, index + 1]).imag / (2 * np.pi))
                curves[unsure, index + 1 :] += missed[unsure, None]
                own[unsure, index] = False
        self.segments.append(Segment(sweep, curves, own))

    def unity_crossings(self) -> Crossings:
        """Return where the magnitude passes 1."""
        return self._crossings(lambda curves: curves.real)

    def phase_crossings(self) -> Crossings:
        """Return where the phase passes 180°, give or take whole turns."""
        return self._crossings(lambda curves: np.cos(curves.imag / 2))

    def _crossings(self, level: Callable[[Phasors], Floats]) -> Crossings:
        found = []
        for sweep, curves, own in self.segments:
            rises = np.diff((level(curves) > 0).astype(float)) * own
            rows, ends = np.nonzero(rises)
            directions = rises[rows, ends]
            share, values = root(curves[rows], ends, lambda curve, sign=directions: -sign[:, None] * level(curve))  # type: ignore[misc]
            low, high = sweep.frequencies[ends], sweep.frequencies[ends + 1]
            is_steep = np.abs(np.diff(level(curves))[rows, ends]) > _LEAST_SLOPE * np.log(high / low)
            found.append((rows, between(sweep, low, high, share), values, directions, is_steep))
        columns = [np.concatenate(column) for column in zip(*found, strict=True)]
        return Crossings._make(column[np.argsort(columns[1])] for column in columns)

    def least(self, rows: NDArray[np.intp], values: Floats) -> Floats:
        """Return each sample's least value; infinite if it has none. `rows` gives the sample of each value."""
        least = np.full(len(self.start), np.inf)
        np.minimum.at(least, rows, values)
        return least

    def points(self) -> tuple[Floats, Phasors]:
        """Return every frequency that was used for the first sample, and ln|response| + j phase there."""
        frequencies = np.concatenate([sweep.frequencies[:-1][own[0]] for sweep, _, own in self.segments])
        curve = np.concatenate([curves[0, :-1][own[0]] for _, curves, own in self.segments])
        return np.sort(frequencies), curve[np.argsort(frequencies)]


def write_roughness(deck: ControlBlock) -> None:
    """Make a deck set t_coarse if the response t_gain turns too sharply for its sweep, within 60 dB of 1."""
    deck.add("let t_log = ln(mag(t_gain) + 1e-30) + j(cph(t_gain))")
    write_kinks(deck, "t_log")
    deck.add(f"let t_coarse = vecmax(t_kinks * (abs(real(t_log[2,t_last - 2])) lt {_SURE:.3g})) gt {_ROUGH}")


def _logarithm(values: Phasors) -> Phasors:
    rows = np.atleast_2d(values)
    return np.asarray(np.log(np.maximum(np.abs(rows), 1e-300)) + 1j * np.unwrap(np.angle(rows)))
