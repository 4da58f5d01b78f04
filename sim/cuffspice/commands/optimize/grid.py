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
from cuffspice.commands.optimize.space import Point, Space, with_value
from cuffspice.design.parameters import Value
from cuffspice.engine.ngspice import Session

_ROUNDING_MARGIN = 0.03
_OFF_GRID_SHARE = 0.6
_COARSE, _SHORTFALL_FLOOR = 0.05, 5e-4
_ROUNDINGS, _STEPS_EITHER_WAY, _DRIFT = 5, 2, 0.2
_PRICE_OF_A_MISS, _PRICE_OF_A_MOVE = 30.0, 0.3


def descend(problem: SizingProblem, start: Point) -> None:
    """Improve `problem.best`, keeping the structure that the start has."""
    goals, axes = problem.goals, problem.runs.space.axes
    is_gridded = any(axis.step and not axis.is_discrete for axis in axes)
    if is_gridded and not (goals.first_feasible or problem.has_feasible):
        # The runs may end at any time, so a feasible point of the grid comes before a good one off it.
        problem.goals = replace(goals, first_feasible=True)
        try:
            start = _descend(problem, start)
        finally:
            problem.goals = goals
        if not problem.has_feasible:
            return
    _descend(problem, start)


def _descend(problem: SizingProblem, start: Point) -> Point:
    """Descend and round to the grid. Return the best point from before the rounding."""
    relaxed = Descent(problem, start)
    smooth = [at for at in relaxed.free if not problem.runs.space.axes[at].step]
    has_grid = smooth != relaxed.free
    with problem.budget.stage(_OFF_GRID_SHARE if has_grid else 1):
        relaxed.run(_ROUNDING_MARGIN if has_grid else 0)
    if has_grid and relaxed.best.least_margin > LOST:
        _onto_the_grid(problem, relaxed, smooth)
    return relaxed.best.point


def _onto_the_grid(problem: SizingProblem, relaxed: Descent, smooth: list[int]) -> None:
    space, tried = problem.runs.space, set[Point]()
    if not problem.is_solved:
        problem.score([space.on_grid(relaxed.best.point)])
    if problem.is_solved or relaxed.best.least_margin < -_ROUNDING_MARGIN:
        return
    # Slopes do not reach across a coarse step, as from 1 finger to 2. So those are fixed first, and the rest make up.
    fine = relaxed
    while (at := _coarsest(space, fine)) is not None:
        fixed = with_value(fine.best.point, at, space.axes[at].nearest(fine.best.point[at]))
        fine = Descent(problem, fixed, [each for each in fine.free if each != at])
        with problem.budget.stage(_OFF_GRID_SHARE):
            fine.run(_ROUNDING_MARGIN)
        problem.score([space.on_grid(fine.best.point)])
        if problem.is_solved:
            return
    for here in dict.fromkeys([fine.best.point, relaxed.best.point]):
        # Slopes mislead a little, so where a point falls short, the next is asked for that much more.
        slopes, shortfall = relaxed.slopes_at(here), 0.0
        for _ in range(_ROUNDINGS):
            point = _rounded(problem, slopes, shortfall)
            if point in tried and not shortfall:
                break
            tried.add(point)
            rest = Descent(problem, point, smooth)
            rest.run()
            if problem.is_solved:
                return
            if not rest.best.is_feasible:
                shortfall += min(_ROUNDING_MARGIN, _SHORTFALL_FLOOR - rest.best.least_margin)
            elif problem.best and rest.best.point == problem.best.point and rest.best.point != slopes.at.point:
                slopes, shortfall = relaxed.slopes_at(rest.best.point), 0.0
            else:
                break


def _coarsest(space: Space, descent: Descent) -> int | None:
    """Return the free axis whose coordinate moves most as it is rounded, if that is by more than _COARSE."""
    gaps = abs(space.coordinates(space.on_grid(descent.best.point)) - space.coordinates(descent.best.point))
    return max((at for at in descent.free if gaps[at] > _COARSE), key=lambda at: gaps[at], default=None)


def _quietly(solve: Callable[[], Any], _: Session) -> Any:
    """Call the solver in a worker, since it prints remarks of its own that would spoil --json."""
    return solve()


def _rounded(problem: SizingProblem, slopes: Slopes, margin: float) -> Point:
    """Return the point of the grid that the slopes rate best. The axes with no grid may drift a little to make up."""
    space, start = problem.runs.space, slopes.at.point
    origin = space.coordinates(start)
    (low, high) = space.bounds
    # An unknown for each value that an axis with a grid may take, one for each other axis, and one for the least margin.
    unknowns: list[tuple[int, Value | None]] = []
    for at in slopes.free:
        if space.axes[at].step:
            values = (space.axes[at].stepped(start[at], k) for k in range(-_STEPS_EITHER_WAY, _STEPS_EITHER_WAY + 1))
            unknowns += [(at, value) for value in dict.fromkeys(values)]
        else:
            unknowns.append((at, None))
    owners = [at for at, _ in unknowns]
    is_choice = np.array([value is not None for _, value in unknowns])
    moves = np.array([1 if value is None else space.axes[at].coordinate(value) - origin[at] for at, value in unknowns])
    effects = slopes.matrix[:, [slopes.free.index(at) for at in owners]] * moves
    cost_weight, most_margin = (1, margin) if problem.goals.objective else (0, 1)
    costs = np.append(cost_weight * effects[0] + _PRICE_OF_A_MOVE * is_choice * moves**2, -_PRICE_OF_A_MISS)
    lower = np.append(np.where(is_choice, 0, np.maximum(low[owners] - origin[owners], -_DRIFT)), -np.inf)
    upper = np.append(np.where(is_choice, 1, np.minimum(high[owners] - origin[owners], _DRIFT)), most_margin)
    one_value_each = [np.equal(owners, at) for at in slopes.free if space.axes[at].step]
    margins = np.array([slopes.at.margins[key] for key in slopes.keys])
    constraints = [
        LinearConstraint(np.column_stack([one_value_each, np.zeros(len(one_value_each))]), 1, 1),
        LinearConstraint(np.column_stack([effects[1:], -np.ones(len(margins))]), -margins),
    ]
    solve = partial(milp, costs, integrality=[*is_choice, False], bounds=Bounds(lower, upper), constraints=constraints)
    solved = problem.runs.pool.call(partial(_quietly, solve), "Rounding to the grid")
    if not solved.success:
        return space.on_grid(start)
    point = list(start)
    for (at, value), amount in zip(unknowns, solved.x, strict=False):
        if value is None:
            point[at] = space.axes[at].value(origin[at] + amount, on_grid=True)
        elif amount > 0.5:
            point[at] = value
    return tuple(point)
