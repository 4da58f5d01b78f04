"""A DC transfer curve, swept again more finely wherever a figure is read from it, so that no step size shows in one."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.engine.analyses import DcSweep, Output
from cuffspice.engine.contract import Engine, Unmeasurable
from cuffspice.measures.measure import Count
from cuffspice.measures.waveforms import Direction, between, nth_passage, passages

_ZOOM_POINTS, _MOST_ZOOMS = 31, 30
_EVEN, _LEAST_RISE = 1e-4, 1e-7
"""A crossing is found once neighbouring slopes agree this well, or a step moves the output by so small a share."""
_FINE, _SMOOTH = 1e-3, 0.3
"""The error allowed in a distance that is measured; and the most that the slope of a curve with no kink changes in three steps."""
_SAME_STATE = 1e-3
"""How near, as a share of the curve's span, a finer sweep must come to be on the same branch of a hysteresis."""
_NARROWEST, _NARROWEST_AT_A_JUMP = 1e-10, 1e-4
"""The least width of a finer sweep, as a share of the range. Newton's method is slow and unsure next to a jump."""
_NEIGHBOURS, _MOST_PROBES = 8, 12
_OVERSHOOT = 0.1
"""How far a point halfway between two may lie beyond both, as a share of the greatest rise, if the curve has no notch there."""
_FORETOLD = 1e-4
"""A polynomial stands for the curve once it foretells the points halfway between a sweep's to this share of a rise."""


class Part(NamedTuple):
    """The swept values and the outputs of one sweep, and the values that lead to it from the start of the range."""

    x: Floats
    y: Floats
    approach: tuple[float, ...] = ()
    is_interpolated: bool = False


class DcCurve:
    """A DC transfer curve, of which `whole` is the sweep that was asked for. Its methods raise Unmeasurable.

    `slope_share` is the least change of slope that must show.
    """

    def __init__(
        self,
        engine: Engine,
        sweep: DcSweep,
        output: Output,
        orient: Callable[[Floats, Floats], float],
        slope_share: float,
    ) -> None:
        self._engine, self._sweep, self._output = engine, sweep, output
        levels = engine.dc(sweep, output)
        self._sign = orient(sweep.values, levels)
        self.whole = Part(sweep.values, self._sign * levels)
        self.has_hysteresis, self._foretold = False, min(_FORETOLD, slope_share / 100)

    def _retrace(self, part: Part, first: int, last: int, x: Floats) -> Part:
        """Return the curve at values that run from one point of a sweep to another, in the state that the sweep had."""
        approach = (*part.approach, *part.x[:first])
        if not self.has_hysteresis:
            y = self._sign * self._engine.dc_along(self._sweep, self._output, x, afresh=False)
            if self._is_same(y[0], part.y[first]) and self._is_same(y[-1], part.y[last]):
                return Part(x, y, approach)
        self.has_hysteresis = True  # so the circuit gets into this state only by way of the range's start
        y = self._sign * self._engine.dc_along(self._sweep, self._output, np.append(approach, x), afresh=True)
        return Part(x, y[len(approach) :], approach)

    def _is_same(self, one: float, other: float) -> bool:
        return bool(abs(one - other) <= _SAME_STATE * np.ptp(self.whole.y) + 1e-5 * abs(other))

    def _zoom(self, part: Part, first: int, last: int) -> Part | None:
        """Return a finer sweep between two points of a sweep; None if no finer one can be had."""
        first, last = max(first, 0), min(last, len(part.x) - 1)
        start, narrowest = part.x[first], _NARROWEST_AT_A_JUMP if self.has_hysteresis else _NARROWEST
        if abs(part.x[last] - start) < narrowest * max(abs(start), np.ptp(self.whole.x)):
            return None
        if finer := self._smooth_zoom(part, first, last):
            return finer
        # A long step can throw a trigger over too soon. In short steps it then switches further on.
        for end in range(last, len(part.x)):
            finer = self._retrace(part, first, end, np.linspace(start, part.x[end], _ZOOM_POINTS))
            if self._is_same(finer.y[-1], part.y[end]):
                break
        return finer

    def _probe(self, known: tuple[float, float], x: Floats) -> Floats | None:
        """Return the outputs at a few values just past a known point; None if that is costly, or finds another state."""
        if self.has_hysteresis or not self._engine.is_paused_in(self._sweep):
            return None
        y = self._sign * self._engine.dc_along(self._sweep, self._output, np.append(known[0], x), afresh=False)
        return y[1:] if self._engine.is_paused_in(self._sweep) and self._is_same(y[0], known[1]) else None

    def _smooth_zoom(self, part: Part, first: int, last: int) -> Part | None:
        """Return a finer sweep for which only the points halfway are solved; None if they show a notch or another state."""
        x, y, approach = part.x[first : last + 1], part.y[first : last + 1], (*part.approach, *part.x[:first])
        fine = np.linspace(x[0], x[-1], _ZOOM_POINTS)
        if part.is_interpolated:
            return Part(fine, _interpolated(part, fine), approach, is_interpolated=True)
        halved = np.linspace(x[0], x[-1], 2 * len(x) - 1)
        if (halfway := self._probe((x[0], y[0]), halved[1::2])) is None:
            return None
        surprise, rise = np.abs(halfway - _interpolated(part, halved[1::2])).max(), np.abs(np.diff(y)).max()
        overshoot = (np.abs(halfway - (y[1:] + y[:-1]) / 2) - np.abs(np.diff(y)) / 2).max()
        if overshoot >= _OVERSHOOT * rise:
            return None
        finer = Part(halved, np.insert(y, range(1, len(y)), halfway), approach)
        if surprise > self._foretold * rise:
            return finer
        return Part(fine, _interpolated(finer, fine), approach, is_interpolated=True)

    def extreme(self, sign: int) -> tuple[float, float]:
        """Return where `sign` times the output is greatest, and the output there."""
        part = self.whole
        for _ in range(_MOST_ZOOMS):
            index = int((sign * part.y).argmax())
            is_sharp = np.ptp(part.y[max(index - 1, 0) : index + 2]) > _FINE * np.ptp(self.whole.y)
            if not (0 < index < len(part.x) - 1 and is_sharp and (finer := self._zoom(part, index - 1, index + 1))):
                break
            part = finer
        index = int((sign * part.y).argmax())
        return float(part.x[index]), float(part.y[index])

    def level_at(self, place: float) -> float:
        """Return the output at a swept value, from a short sweep through it."""
        x = self.whole.x
        if not min(x[0], x[-1]) <= place <= max(x[0], x[-1]):
            raise Unmeasurable(f"{place:g} lies outside the range")
        steps = (place - x[0]) / (x[1] - x[0])
        if abs(steps - round(steps)) < 1e-9:
            return float(self.whole.y[round(steps)])
        before = math.floor(steps)
        return float(self._retrace(self.whole, before, before + 1, np.array([x[before], place, x[before + 1]])).y[1])

    def crossing(self, level: float, direction: Direction = "either", number: Count = 1) -> tuple[float, float]:
        """Return where the output passes a level, and its slope there."""
        part = self.whole
        starts_on_level = part.y[0] == level != part.y[1] and (direction, number) == ("either", 1)
        index = 0 if starts_on_level else nth_passage(part.y, level, direction, number)
        if index is None:
            raise Unmeasurable(
                f"the output does not pass {level:.4g} as asked: it stays from {part.y.min():.4g} to {part.y.max():.4g}"
            )
        way: Direction = "rising" if part.y[index + 1] > part.y[index] else "falling"
        for _ in range(_MOST_ZOOMS):
            rises, place = np.diff(part.y[max(index - 1, 0) : index + 3]), between(part.x, part.y, index, level)
            if np.ptp(rises) <= _EVEN * np.abs(rises).max() or np.abs(rises).max() < _LEAST_RISE * abs(level):
                break
            finer = self._zoom(part, index - 1, index + 2)
            if not finer or not (again := passages(finer.y, level, way)).size:
                break
            part, index = finer, int(again[np.abs(finer.x[again] - place).argmin()])
        slope = (part.y[index + 1] - part.y[index]) / (part.x[index + 1] - part.x[index])
        return between(part.x, part.y, index, level), float(slope)

    def flat_edges(self, centre: float, level: float, allowed: float) -> tuple[float, float]:
        """Return the nearest places below and above `centre` at which the output is more than `allowed` from a level."""

        def excess(part: Part) -> Part:
            return Part(part.x, np.abs(part.y - level) - allowed)

        x, over = self.whole.x, excess(self.whole).y
        outside, ahead, edges = np.flatnonzero(over > 0), (x - centre) * (x[1] - x[0]), []
        for forward, cells in ((False, outside[ahead[outside] < 0][-1:]), (True, outside[ahead[outside] > 0][:1] - 1)):
            edge = self._pinpoint(int(cells[0]), centre, excess) if cells.size else None
            edges.append(self._edge(centre, excess, forward) if edge is None else edge)
        return min(edges), max(edges)

    def _pinpoint(self, cell: int, centre: float, excess: Callable[[Part], Part]) -> float | None:
        """Return where `excess` passes 0 in one step of the whole sweep, by the Illinois method; None if that is unsure."""
        x, y = self.whole.x[cell : cell + 2].copy(), self.whole.y[cell : cell + 2].copy()
        if min(x) < centre < max(x) or (weights := excess(Part(x, y)).y).prod() >= 0:
            return None
        rise, moved = abs(y[1] - y[0]), -1
        for _ in range(_MOST_PROBES):
            margin = _FINE * np.abs(x - centre).min() / 2
            if abs(x[1] - x[0]) <= 2 * margin:  # a jump may be one that came too soon, as only a finer sweep shows
                return between(x, excess(Part(x, y)).y, 0, 0) if abs(y[1] - y[0]) < rise / 2 else None
            place = np.clip([between(x, weights, 0, 0)], min(x) + margin, max(x) - margin)
            if (found := self._probe((x[0], y[0]), place)) is None:
                return None
            (over,) = excess(Part(place, found)).y
            end = int((over > 0) == (weights[1] > 0))
            if end == moved:
                weights[1 - end] /= 2
            x[end], y[end], weights[end], moved = place[0], found[0], over, end
        return None

    def edges(self, centre: float, excess: Callable[[Part], Part]) -> tuple[float, float]:
        """Return the nearest places below and above `centre` at which `excess`, a curve made from a sweep, exceeds 0."""
        low, high = sorted(self._edge(centre, excess, forward) for forward in (False, True))
        return low, high

    def _edge(self, centre: float, excess: Callable[[Part], Part], forward: bool) -> float:
        part, edge = self.whole, float(self.whole.x[-1 if forward else 0])
        for _ in range(_MOST_ZOOMS):
            step = part.x[1] - part.x[0]
            places, over = (each[:: 1 if forward else -1] for each in excess(part)[:2])
            outward = (places - centre) * (step if forward else -step) > 0
            if not (outside := np.flatnonzero(outward & (over > 0))).size:
                break
            index = int(outside[0])
            is_bracketed = index > 0 and over[index - 1] <= 0
            edge = between(places, over, index - 1, 0) if is_bracketed else float(places[index])
            near = round((places[index] - part.x[0]) / step - 0.25)
            rises = np.diff(over[max(index - 2, 0) : index + 2])
            # A straight line between two points errs by an eighth of the curve's bend; at a kink, by up to a step.
            bend = np.ptp(rises) / np.abs(rises).max() if is_bracketed and len(rises) == 3 else 1.0
            error = abs(step) * (bend / 8 if bend < _SMOOTH else 1)
            if error <= _FINE * abs(edge - centre) or not (finer := self._zoom(part, near - 1, near + 2)):
                break
            part = finer
        return edge


def _interpolated(part: Part, x: Floats) -> Floats:
    """Return the values at `x` of the polynomial through a sweep's points about them."""
    middle, step = (x[0] + x[-1]) / 2, part.x[1] - part.x[0]
    near = np.abs(part.x - middle).argsort(kind="stable")[:_NEIGHBOURS]
    base = part.y[near[0]]
    terms = np.linalg.solve(np.vander((part.x[near] - middle) / step), part.y[near] - base)
    return np.asarray(base + np.vander((x - middle) / step, len(near)) @ terms)
