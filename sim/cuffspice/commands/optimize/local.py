"""Move from a starting point to the best one near it, by scipy's SLSQP, with no regard to any grid."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from cuffspice.arrays import Floats
from cuffspice.commands.optimize.goals import LOST
from cuffspice.commands.optimize.problem import MarginKey, Scored, SizingProblem, is_limit
from cuffspice.commands.optimize.space import Point, with_value

_STEP = 0.01
"""The step of a finite difference: in the coordinates, or as a share of a range that is shorter than 1."""
_AIM = 2e-4
"""The margin that SLSQP is asked for, since it ends a little to either side of that."""
_MARGIN_WEIGHT = 8.0
"""The weight of the least margin, which sets the length of the first steps, before any curvature is known."""
_PATIENCE, _LEAST_GAIN = 4, 1e-3
"""A descent stops once so many iterations gain less than this; or twice as many, from a start that is not feasible."""
_MOST_BACKTRACKS = 5
"""More backtracks than this in a row mean that the slopes are down to the simulator's noise."""
_ITERATIONS, _TOLERANCE = 40, 1e-4


class Slopes(NamedTuple):
    """The slopes of the cost (the matrix's first row) and of each margin, against the `free` axes (columns)."""

    at: Scored
    keys: list[MarginKey]
    free: list[int]
    matrix: Floats


class _Stop(Exception):
    """Ends SLSQP once it has what it was after or gains no more."""


class Descent:
    """A descent moves the `free` axes: by default, all that are not discrete. Its methods raise BudgetExhausted."""

    def __init__(self, problem: SizingProblem, start: Point, free: list[int] | None = None) -> None:
        if free is None:
            free = [at for at, axis in enumerate(problem.runs.space.axes) if not axis.is_discrete]
        self._problem, self._space, self._start, self.free = problem, problem.runs.space, start, free
        self._low, self._high = self._space.bounds[:, free]
        # A short range is stretched, so that one step size and one tolerance serve all.
        self._unit = np.minimum(1, self._high - self._low)
        self.best = problem.score([start])[0]
        self._keys = list(self.best.margins)

    def _moved(self, point: Point, at: int, coordinate: float) -> Point:
        return with_value(point, at, self._space.axes[at].value(coordinate, on_grid=False))

    def _point(self, coordinates: Floats) -> Point:
        point = self._start
        for at, coordinate in zip(self.free, coordinates, strict=True):
            point = self._moved(point, at, coordinate)
        return point

    def _coordinates(self, point: Point) -> Floats:
        return self._space.coordinates(point)[self.free]

    def _row(self, scored: Scored) -> Floats:
        missing = LOST if scored.least_margin <= LOST else 1.0
        return np.array([scored.cost, *(scored.margins.get(key, missing) for key in self._keys)])

    def slopes_at(self, point: Point) -> Slopes:
        """Make one run for each free axis, all at once. A step that fails is tried the other way."""
        (here,) = self._problem.score([point], probing=True)
        origin = self._coordinates(point)
        steps = _STEP * self._unit * np.where(origin + _STEP * self._unit > self._high, -1, 1)
        matrix = np.zeros((len(self._keys) + 1, len(self.free)))
        waiting = list(range(len(self.free)))
        for way in (1, -1):
            moved = [self._moved(point, self.free[column], origin[column] + way * steps[column]) for column in waiting]
            for column, there in zip(list(waiting), self._problem.score_near(moved, here), strict=True):
                step = self._coordinates(there.point)[column] - origin[column]
                if there.least_margin > LOST and step:
                    # A jump, as into instability, is no slope.
                    change = self._row(there) - self._row(here)
                    matrix[:, column] = np.where(abs(change) < 0.9, change, 0) / step
                    waiting.remove(column)
        return Slopes(here, self._keys, self.free, matrix)

    def run(self, margin: float = 0.0) -> None:
        """Move first to a point that is feasible with some `margin` to spare, and from there to the best point."""
        if not self.free or self.best.least_margin <= LOST:
            return
        if self.best.least_margin < margin:
            self._minimize([True] * len(self._keys), lambda scored: self._is_near(scored, margin))
        goals = self._problem.goals
        if self.best.is_feasible and not goals.first_feasible:
            self._minimize([not goals.objective and is_limit(key) for key in self._keys], lambda _: False)

    def _is_near(self, scored: Scored, margin: float) -> bool:
        """Return whether a point has this margin, or the nearest point of the grid is feasible already."""
        if margin and -margin < scored.least_margin < margin:
            return self._problem.score([self._space.on_grid(scored.point)], probing=True)[0].is_feasible
        return scored.least_margin >= margin

    def _minimize(self, is_raised: list[bool], is_enough: Callable[[Scored], bool]) -> None:
        """Raise the least of some margins, which is SLSQP's last variable; or with none to raise, lower the cost."""
        raised = np.array(is_raised, float)
        start = self.best
        size = len(self.free)
        origin = self._coordinates(start.point)
        rows = dict[bytes, Floats]()
        merits = dict[bytes, float]()
        rows_at_last_slopes = 0
        patience = _PATIENCE if start.is_feasible else 2 * _PATIENCE

        def merit(scored: Scored) -> tuple[float, float]:
            return (-scored.least_margin, 0.0) if is_raised and all(is_raised) else scored.rank

        def point(x: Floats) -> Point:
            return self._point(origin + x[:size] * self._unit) if x[:size].any() else start.point

        def row(x: Floats) -> Floats:
            if (key := x[:size].tobytes()) not in rows:
                (scored,) = self._problem.score([point(x)])
                rows[key] = self._row(scored)
                self.best = min(self.best, scored, key=merit)
                if is_enough(scored) or len(rows) - rows_at_last_slopes > _MOST_BACKTRACKS:
                    raise _Stop
            return rows[key]

        def slopes(x: Floats) -> Floats:
            nonlocal rows_at_last_slopes
            if (key := x[:size].tobytes()) not in merits:
                rows_at_last_slopes, merits[key] = len(rows), sum(merit(self.best))
                if len(merits) > patience and list(merits.values())[-1 - patience] - merits[key] < _LEAST_GAIN:
                    raise _Stop
            return np.column_stack([self.slopes_at(point(x)).matrix * self._unit, np.append(0, -raised)])

        is_maximin = any(is_raised)
        least = min(self._row(start)[1:][raised > 0], default=0.0)
        bounds = zip((self._low - origin) / self._unit, (self._high - origin) / self._unit, strict=True)
        margins = {"type": "ineq", "fun": lambda x: row(x)[1:] - raised * x[-1] - _AIM, "jac": lambda x: slopes(x)[1:]}
        with suppress(_Stop):
            minimize(
                lambda x: -_MARGIN_WEIGHT * x[-1] if is_maximin else row(x)[0],
                np.append(np.zeros(size), least - _AIM),
                jac=lambda x: -_MARGIN_WEIGHT * np.eye(size + 1)[-1] if is_maximin else slopes(x)[0],
                method="SLSQP",
                bounds=[*bounds, (None, None)],
                constraints=[margins] if self._keys else [],
                options={"maxiter": _ITERATIONS, "ftol": _TOLERANCE},
            )
