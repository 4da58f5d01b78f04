"""From a starting point to the best one near it, by scipy's SLSQP, with no regard to any grid."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from cuffspice.arrays import Floats
from cuffspice.commands.optimize.goals import LOST
from cuffspice.commands.optimize.problem import Key, Scored, SizingProblem, is_limit
from cuffspice.commands.optimize.space import Point

_STEP = 0.01
"""Of a finite difference, in the coordinates, or as a share of a range that is shorter than 1."""
_AIM = 2e-4
"""The margin that SLSQP is asked for, since it ends a little to either side of that."""
_BOLDNESS = 8.0
"""The weight of the least margin, which sets the length of the first steps, before any curvature is known."""
_PATIENCE, _LEAST_GAIN = 4, 1e-3
"""It stops once so many iterations have gained less than this; or twice as many, from a point that is not feasible."""
_MOST_BACKTRACKS = 5
"""More than these in a row mean that the slopes are down to the simulator's noise."""
_ITERATIONS, _TOLERANCE = 40, 1e-4


class Slopes(NamedTuple):
    """The cost (first row) and each margin about a point, against the coordinates of the `free` axes (columns)."""

    at: Scored
    keys: list[Key]
    free: list[int]
    matrix: Floats


class _Reached(Exception):
    """A stage has what it was after, or gains no more."""


class Descent:
    """Moves the `free` axes, and keeps the others where they start. All its methods raise OutOfRuns."""

    def __init__(self, problem: SizingProblem, start: Point, free: list[int]) -> None:
        self._problem, self._space, self._start, self.free = problem, problem.runs.space, start, free
        self._low, self._high = self._space.bounds[:, free]
        # A short range is stretched, so that one step size and one tolerance serve all.
        self._unit = np.minimum(1, self._high - self._low)
        self.best = problem.score([start])[0]
        self._keys = list(self.best.margins)

    def _point(self, places: Floats) -> Point:
        values = {at: self._space.axes[at].value(x, on_grid=False) for at, x in zip(self.free, places, strict=True)}
        return tuple(values.get(at, value) for at, value in enumerate(self._start))

    def _places(self, point: Point) -> Floats:
        return self._space.places(point)[self.free]

    def _row(self, scored: Scored) -> Floats:
        missing = LOST if scored.least <= LOST else 1.0
        return np.array([scored.cost, *(scored.margins.get(key, missing) for key in self._keys)])

    def slopes_at(self, point: Point) -> Slopes:
        """One run for each free axis, all at once. A step that fails is tried the other way."""
        (here,), places = self._problem.score([point], probing=True), self._places(point)
        steps = _STEP * self._unit * np.where(places + _STEP * self._unit > self._high, -1, 1)
        matrix, waiting = np.zeros((len(self._keys) + 1, len(self.free))), list(range(len(self.free)))
        for way in (1, -1):
            moved = [self._moved(point, at, places[at] + way * steps[at]) for at in waiting]
            for at, there in zip(list(waiting), self._problem.score_near(moved, here), strict=True):
                if there.least > LOST and (step := self._places(there.point)[at] - places[at]):
                    # A jump, as into instability, is no slope.
                    change = self._row(there) - self._row(here)
                    matrix[:, at] = np.where(abs(change) < 0.9, change, 0) / step
                    waiting.remove(at)
        return Slopes(here, self._keys, self.free, matrix)

    def _moved(self, point: Point, at: int, place: float) -> Point:
        index = self.free[at]
        return (*point[:index], self._space.axes[index].value(place, on_grid=False), *point[index + 1 :])

    def run(self, room: float = 0.0) -> None:
        """First to a point that is feasible with some `room` to spare, and from there to the best."""
        if not self.free or self.best.least <= LOST:
            return
        if self.best.least < room:
            self._minimize([True] * len(self._keys), lambda scored: self._is_near(scored, room))
        goals = self._problem.goals
        if self.best.is_feasible and not goals.first_feasible:
            self._minimize([not goals.objective and is_limit(key) for key in self._keys], lambda _: False)

    def _is_near(self, scored: Scored, room: float) -> bool:
        """Whether it has the room, or the nearest point of the grid is feasible already."""
        if room and -room < scored.least < room:
            return self._problem.score([self._space.on_grid(scored.point)], probing=True)[0].is_feasible
        return scored.least >= room

    def _minimize(self, is_raised: list[bool], is_enough: Callable[[Scored], bool]) -> None:
        """Raise the least of some margins, which is one more variable; or with none to raise, lower the cost."""
        raised, origin, size = np.array(is_raised, float), self.best, len(self.free)
        first, rows, merits = self._places(origin.point), dict[bytes, Floats](), dict[bytes, float]()
        at_slopes, patience = [0], _PATIENCE * (1 if origin.is_feasible else 2)

        def point(x: Floats) -> Point:
            return self._point(first + x[:size] * self._unit) if x[:size].any() else origin.point

        def row(x: Floats) -> Floats:
            if (key := x[:size].tobytes()) not in rows:
                (scored,) = self._problem.score([point(x)])
                rows[key] = self._row(scored)
                self.best = min(self.best, scored, key=lambda each: self._merit(each, is_raised))
                if is_enough(scored) or len(rows) - at_slopes[-1] > _MOST_BACKTRACKS:
                    raise _Reached
            return rows[key]

        def slopes(x: Floats) -> Floats:
            if (key := x[:size].tobytes()) not in merits:
                at_slopes.append(len(rows))
                merits[key] = sum(self._merit(self.best, is_raised))
                if len(merits) > patience and list(merits.values())[-1 - patience] - merits[key] < _LEAST_GAIN:
                    raise _Reached
            return np.column_stack([self.slopes_at(point(x)).matrix * self._unit, np.append(0, -raised)])

        is_maximin = bool(raised.any())
        least = min(self._row(origin)[1:][raised > 0], default=0.0)
        margins = {"type": "ineq", "fun": lambda x: row(x)[1:] - raised * x[-1] - _AIM, "jac": lambda x: slopes(x)[1:]}
        with suppress(_Reached):
            minimize(
                lambda x: -_BOLDNESS * x[-1] if is_maximin else row(x)[0],
                np.append(np.zeros(size), least - _AIM),
                jac=lambda x: -_BOLDNESS * np.eye(size + 1)[-1] if is_maximin else slopes(x)[0],
                method="SLSQP",
                bounds=[
                    *zip((self._low - first) / self._unit, (self._high - first) / self._unit, strict=True),
                    (None, None),
                ],
                constraints=[margins] if self._keys else [],
                options={"maxiter": _ITERATIONS, "ftol": _TOLERANCE},
            )

    @staticmethod
    def _merit(scored: Scored, is_raised: list[bool]) -> tuple[float, float]:
        return (-scored.least, 0.0) if is_raised and all(is_raised) else scored.rank
