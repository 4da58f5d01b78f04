"""From a starting point to the best one near it: scipy's SLSQP off the grid, then its MILP solver onto the grid."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp, minimize

from cuffspice.arrays import Floats
from cuffspice.design.parameters import Value
from cuffspice.studies.optimize.goals import LOST
from cuffspice.studies.optimize.problem import Key, Problem, Scored, is_limit
from cuffspice.studies.optimize.space import Point

_STEP = 0.01
"""Of a finite difference, in the coordinates, or as a share of a range that is shorter than 1."""
_AIM = 2e-4
"""The margin that SLSQP is asked for, since it ends a little to either side of that."""
_ROOM_TO_ROUND = 0.03
_ITERATIONS, _TOLERANCE = 40, 1e-4
_OFF_GRID_SHARE = 0.8
_ROUNDINGS, _STEPS_EITHER_WAY, _DRIFT = 5, 2, 0.2
_PRICE_OF_A_MISS, _PRICE_OF_A_MOVE = 30.0, 0.3


class Slopes(NamedTuple):
    """The cost (first row) and each margin about a point, against the coordinates of the `free` axes (columns)."""

    at: Scored
    keys: list[Key]
    free: list[int]
    matrix: Floats


class _Reached(Exception):
    """A stage has what it was after."""


class Descent:
    """Moves the `free` axes, and keeps the others where they start. All its methods raise OutOfRuns."""

    def __init__(self, problem: Problem, start: Point, free: list[int]) -> None:
        self._problem, self._space, self._start, self.free = problem, problem.runs.space, start, free
        self._low, self._high = self._space.bounds[:, free]
        # A short range is stretched, so that one step size and one tolerance serve all.
        self._unit = np.minimum(1, self._high - self._low)
        self.best = problem.score([start])[0]
        self._keys = list(self.best.margins)
        self.slopes: Slopes | None = None
        """The last that were taken."""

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
            for at, there in zip(list(waiting), self._problem.score(moved, probing=True), strict=True):
                if there.least > LOST and (step := self._places(there.point)[at] - places[at]):
                    # A jump, as into instability, is no slope.
                    change = self._row(there) - self._row(here)
                    matrix[:, at] = np.where(abs(change) < 0.9, change, 0) / step
                    waiting.remove(at)
        self.slopes = Slopes(here, self._keys, self.free, matrix)
        return self.slopes

    def _moved(self, point: Point, at: int, place: float) -> Point:
        index = self.free[at]
        return (*point[:index], self._space.axes[index].value(place, on_grid=False), *point[index + 1 :])

    def run(self, room: float = 0.0) -> None:
        """First to a point that is feasible with some `room` to spare, and from there to the best."""
        if not self.free or self.best.least <= LOST:
            return
        if self.best.least < room:
            with suppress(_Reached):
                self._minimize([True] * len(self._keys), lambda scored: scored.least >= room)
        goals = self._problem.goals
        if self.best.is_feasible and not goals.first_feasible:
            self._minimize([not goals.objective and is_limit(key) for key in self._keys], lambda _: False)

    def _minimize(self, is_raised: list[bool], is_enough: Callable[[Scored], bool]) -> None:
        """Raise the least of some margins, which is one more variable; or with none to raise, lower the cost."""
        raised, origin, size = np.array(is_raised, float), self.best, len(self.free)
        first, rows = self._places(origin.point), dict[bytes, Floats]()

        def point(x: Floats) -> Point:
            return self._point(first + x[:size] * self._unit) if x[:size].any() else origin.point

        def row(x: Floats) -> Floats:
            if (key := x[:size].tobytes()) not in rows:
                (scored,) = self._problem.score([point(x)])
                rows[key] = self._row(scored)
                self.best = min(self.best, scored, key=lambda each: self._merit(each, is_raised))
                if is_enough(scored):
                    raise _Reached
            return rows[key]

        def slopes(x: Floats) -> Floats:
            return np.column_stack([self.slopes_at(point(x)).matrix * self._unit, np.append(0, -raised)])

        is_maximin = bool(raised.any())
        least = min(self._row(origin)[1:][raised > 0], default=0.0)
        margins = {"type": "ineq", "fun": lambda x: row(x)[1:] - raised * x[-1] - _AIM, "jac": lambda x: slopes(x)[1:]}
        minimize(
            lambda x: -x[-1] if is_maximin else row(x)[0],
            np.append(np.zeros(size), least - _AIM),
            jac=lambda x: -np.eye(size + 1)[-1] if is_maximin else slopes(x)[0],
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


def descend(problem: Problem, start: Point) -> Slopes | None:
    """Improve the problem's best, with the structure of the start. It gives the slopes at the best point off the grid."""
    space = problem.runs.space
    movable = [at for at, axis in enumerate(space.axes) if not axis.is_discrete]
    smooth = [at for at in movable if not space.axes[at].step]
    relaxed = Descent(problem, start, movable)
    with problem.runs.share(1 if smooth == movable else _OFF_GRID_SHARE):
        relaxed.run(0 if smooth == movable else _ROOM_TO_ROUND)
    found, here, tried = relaxed.slopes, relaxed.best.point, set[Point]()
    for attempt in range(_ROUNDINGS if smooth != movable and relaxed.best.least > LOST else 0):
        if problem.goals.first_feasible and problem.best and problem.best.is_feasible:
            break
        here = _rounded(problem, relaxed.slopes_at(here)) if attempt else space.on_grid(here)
        if here in tried and attempt > 1:
            break
        tried.add(here)
        rest = Descent(problem, here, smooth)
        if attempt:
            rest.run()
        here = rest.best.point if attempt else relaxed.best.point
    return found


def _rounded(problem: Problem, slopes: Slopes) -> Point:
    """The point of the grid that is best by the slopes, where the axes with no grid may drift a little to make up."""
    space, start, margins = problem.runs.space, slopes.at.point, np.array([slopes.at.margins[x] for x in slopes.keys])
    places, (low, high) = space.places(start), space.bounds
    # A column for each value that an axis with a grid may take, one for each other axis, and one for the least margin.
    columns: list[tuple[int, Value | None]] = []
    for column, at in enumerate(slopes.free):
        steps = range(-_STEPS_EITHER_WAY, _STEPS_EITHER_WAY + 1) if space.axes[at].step else ()
        columns += [(column, x) for x in dict.fromkeys(space.axes[at].stepped(start[at], k) for k in steps) or [None]]
    ats, is_choice = [slopes.free[column] for column, _ in columns], np.array([x is not None for _, x in columns])
    moves = np.array(
        [1 if x is None else space.axes[at].place(x) - places[at] for at, (_, x) in zip(ats, columns, strict=True)]
    )
    effects = slopes.matrix[:, [column for column, _ in columns]] * moves
    has_objective = problem.goals.objective is not None
    one_each = [np.equal(ats, at) for at in slopes.free if space.axes[at].step]
    solved = milp(
        np.append(effects[0] * has_objective + _PRICE_OF_A_MOVE * is_choice * moves**2, -_PRICE_OF_A_MISS),
        integrality=np.append(is_choice, False),
        bounds=Bounds(
            np.append(np.where(is_choice, 0, np.maximum(low[ats] - places[ats], -_DRIFT)), -np.inf),
            np.append(np.where(is_choice, 1, np.minimum(high[ats] - places[ats], _DRIFT)), 0 if has_objective else 1),
        ),
        constraints=[
            LinearConstraint(np.column_stack([one_each, np.zeros(len(one_each))]), 1, 1),
            LinearConstraint(np.column_stack([effects[1:], -np.ones(len(margins))]), -margins),
        ],
    )
    if not solved.success:
        return space.on_grid(start)
    point = list(start)
    for at, (_, value), amount in zip(ats, columns, solved.x, strict=False):
        if value is None:
            point[at] = space.axes[at].value(places[at] + amount, on_grid=True)
        elif amount > 0.5:
            point[at] = value
    return tuple(point)
