"""Find other points to descend from: neighbouring structures, scattered points, and the end of a run of CMA-ES."""

import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.commands.optimize.problem import Scored, SizingProblem, best_of
from cuffspice.commands.optimize.space import Point, Space, with_value

_FEWEST_SCATTERED, _AT_A_TIME = 8, 16
_GENERATIONS, _FIRST_SIGMA = 12, 0.25
_INFEASIBLE = 1e3


def neighbours(space: Space, point: Point) -> Iterator[Point]:
    """Yield the points with another value on one discrete axis: one on either side, or any other of a few choices."""
    for at, axis in enumerate(space.axes):
        if axis.is_discrete:
            far = max(1, round(abs(float(point[at])) / axis.step / 2)) if axis.step else 1
            steps = (-1, 1, -2, 2, -3, 3, -4, 4) if 0 < len(axis.choices) <= 5 else (-1, 1, -far, far)
            others = dict.fromkeys(axis.stepped(point[at], step) for step in steps)
            yield from (with_value(point, at, other) for other in others if other != point[at])


def every_point(problem: SizingProblem, random: np.random.Generator) -> None:
    """Score every point of a small space. The order is random, since the runs may end first."""
    axes = problem.runs.space.axes
    points = list(product(*(x.choices or [x.stepped(x.low, k) for k in range(int(x.count))] for x in axes)))
    for part in np.array_split(random.permutation(len(points)), 1 + len(points) // _AT_A_TIME):
        problem.score([points[index] for index in part])
        if problem.is_solved:
            return


def scattered(problem: SizingProblem, random: np.random.Generator) -> Point:
    """Return the best point of a Latin hypercube over all the ranges."""
    from scipy.stats import qmc  # late: it is slow to import

    size = len(problem.runs.space.axes)
    rows = qmc.LatinHypercube(size, rng=random).random(max(_FEWEST_SCATTERED, size + 2))
    return best_of(_scored(problem, rows)).point


def evolved(problem: SizingProblem, random: np.random.Generator) -> Point:
    """Return the best point of a short run of CMA-ES. That needs no slopes, so failures and jumps do not stop it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

    size, seen = len(problem.runs.space.axes), list[Scored]()
    options = {"bounds": [0, 1], "verbose": -9, "seed": np.nan, "randn": lambda *shape: random.standard_normal(shape)}
    strategy = cma.CMAEvolutionStrategy(random.uniform(0.25, 0.75, max(2, size)), _FIRST_SIGMA, options)
    for _ in range(_GENERATIONS):
        rows = strategy.ask()
        found = _scored(problem, np.array(rows)[:, :size])
        seen += found
        if problem.goals.first_feasible and any(each.is_feasible for each in found):
            break
        strategy.tell(rows, [each.cost if each.is_feasible else _INFEASIBLE - each.least_margin for each in found])
    return best_of(seen).point


def _scored(problem: SizingProblem, rows: Floats) -> list[Scored]:
    """Score points that are given as rows of fractions, from 0 to 1, of each range."""
    space = problem.runs.space
    low, high = space.bounds
    return problem.score([space.grid_point(low + row * (high - low)) for row in rows])
