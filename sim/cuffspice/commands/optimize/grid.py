"""Descend off the grid, then step onto it: coarse axes one at a time, and the rest by scipy's MILP solver."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from cuffspice.commands.optimize.goals import LOST
from cuffspice.commands.optimize.local import Descent, Slopes
from cuffspice.commands.optimize.problem import SizingProblem
from cuffspice.commands.optimize.space import Dimension, Point
from cuffspice.design.parameters import Value
from cuffspice.engine.ngspice import Session

_ROOM_TO_ROUND = 0.03
_OFF_GRID_SHARE = 0.6
_COARSE, _SHORTFALL_FLOOR = 0.05, 5e-4
_ROUNDINGS, _STEPS_EITHER_WAY, _DRIFT = 5, 2, 0.2
_PRICE_OF_A_MISS, _PRICE_OF_A_MOVE = 30.0, 0.3


def descend(problem: SizingProblem, start: Point) -> None:
    """Improve the problem's best, with the structure of the start."""
    goals, axes = problem.goals, problem.runs.space.axes
    is_gridded = any(axis.step and not axis.is_discrete for axis in axes)
    if is_gridded and not (goals.first_feasible or (problem.best and problem.best.is_feasible)):
        # The runs may end at any time, so a feasible point of the grid comes before a good one off it.
        problem.goals = replace(goals, first_feasible=True)
        try:
            start = _descend(problem, start)
        finally:
            problem.goals = goals
        if not (problem.best and problem.best.is_feasible):
            return
    _descend(problem, start)


def _descend(problem: SizingProblem, start: Point) -> Point:
    """It gives the best point off the grid."""
    space = problem.runs.space
    movable = [at for at, axis in enumerate(space.axes) if not axis.is_discrete]
    smooth = [at for at in movable if not space.axes[at].step]
    relaxed = Descent(problem, start, movable)
    with problem.runs.share(1 if smooth == movable else _OFF_GRID_SHARE):
        relaxed.run(0 if smooth == movable else _ROOM_TO_ROUND)
    if smooth != movable and relaxed.best.least > LOST:
        _onto_the_grid(problem, relaxed, smooth)
    return relaxed.best.point


def _onto_the_grid(problem: SizingProblem, relaxed: Descent, smooth: list[int]) -> None:
    space, tried = problem.runs.space, set[Point]()

    def is_done() -> bool:
        return bool(problem.goals.first_feasible and problem.best and problem.best.is_feasible)

    if not is_done():
        problem.score([space.on_grid(relaxed.best.point)])
    if is_done() or relaxed.best.least < -_ROOM_TO_ROUND:
        return
    # Slopes do not reach across a coarse step, as from 1 finger to 2. So those are fixed first, and the rest make up.
    fine = relaxed
    while coarse := [at for at in fine.free if _gap(space.axes[at], fine.best.point[at]) > _COARSE]:
        at = max(coarse, key=lambda at: _gap(space.axes[at], fine.best.point[at]))
        point = fine.best.point
        fixed = (*point[:at], space.axes[at].nearest(point[at]), *point[at + 1 :])
        fine = Descent(problem, fixed, [each for each in fine.free if each != at])
        with problem.runs.share(_OFF_GRID_SHARE):
            fine.run(_ROOM_TO_ROUND)
        problem.score([space.on_grid(fine.best.point)])
        if is_done():
            return
    for here in dict.fromkeys([fine.best.point, relaxed.best.point]):
        # Slopes mislead a little, so where a point falls short, the next is asked for that much more.
        slopes, shortfall = relaxed.slopes_at(here), 0.0
        for _ in range(_ROUNDINGS):
            if (point := _rounded(problem, slopes, shortfall)) in tried and not shortfall:
                break
            tried.add(point)
            (rest := Descent(problem, point, smooth)).run()
            if is_done():
                return
            if not rest.best.is_feasible:
                shortfall += min(_ROOM_TO_ROUND, _SHORTFALL_FLOOR - rest.best.least)
            elif rest.best.point == (problem.best and problem.best.point) != slopes.at.point:
                slopes, shortfall = relaxed.slopes_at(rest.best.point), 0.0
            else:
                break


def _gap(axis: Dimension, value: Value) -> float:
    """How far the coordinate moves as the value is rounded."""
    return abs(axis.place(axis.nearest(value)) - axis.place(value))


def _quietly(solve: Callable[[], Any], _: Session) -> Any:
    """In a worker, since the solver prints remarks of its own that would spoil --json."""
    return solve()


def _rounded(problem: SizingProblem, slopes: Slopes, room: float) -> Point:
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
    solve = partial(
        milp,
        np.append(effects[0] * has_objective + _PRICE_OF_A_MOVE * is_choice * moves**2, -_PRICE_OF_A_MISS),
        integrality=np.append(is_choice, False),
        bounds=Bounds(
            np.append(np.where(is_choice, 0, np.maximum(low[ats] - places[ats], -_DRIFT)), -np.inf),
            np.append(
                np.where(is_choice, 1, np.minimum(high[ats] - places[ats], _DRIFT)), room if has_objective else 1
            ),
        ),
        constraints=[
            LinearConstraint(np.column_stack([one_each, np.zeros(len(one_each))]), 1, 1),
            LinearConstraint(np.column_stack([effects[1:], -np.ones(len(margins))]), -margins),
        ],
    )
    solved = problem.runs.pool.call(partial(_quietly, solve), "Rounding to the grid")
    if not solved.success:
        return space.on_grid(start)
    point = list(start)
    for at, (_, value), amount in zip(ats, columns, solved.x, strict=False):
        if value is None:
            point[at] = space.axes[at].value(places[at] + amount, on_grid=True)
        elif amount > 0.5:
            point[at] = value
    return tuple(point)
