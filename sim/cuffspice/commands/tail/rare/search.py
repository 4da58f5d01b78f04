"""Find every worst-case point that matters: follow the slopes at nominal, then the leads of scattered probes."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.rare.descent import FULL_TURN, WorstPoint, descend, ring_of
from cuffspice.commands.tail.rare.leads import Probes, follow_leads
from cuffspice.commands.tail.rare.problem import REACH, BudgetExhausted, Problem, Side
from cuffspice.commands.tail.rare.tangent import Tangent, tangent_at
from cuffspice.variation.statistics import binomial_interval

_SEARCH_SHARE = 0.6
_PROBE_SHARE = 0.075
_LEAST_TANGENTS = 4
_HALVINGS = 6
_BREAKDOWN_TRIES = 3
_BREAKDOWN_MARGIN = 0.5


class SearchResult(NamedTuple):
    """What the search found, likeliest first."""

    points: list[WorstPoint]
    complete: bool
    """False if the runs ran out while new points that matter were still turning up."""
    overlooked: bool
    """True if it found no failure within REACH, though more probes fail than one boundary that far out explains."""
    breakdown: float | None
    """The distance of a point with no signal, if one was found about as near as the worst-case points."""
    signals: Phasors
    """Those of the probes."""


def least_budget(problem: Problem) -> int:
    """The fewest runs with which a search is worth starting."""
    return int((_LEAST_TANGENTS * problem.tangent_runs + 2 * _HALVINGS) / (_SEARCH_SHARE - _PROBE_SHARE)) + 1


def search(problem: Problem, nominal: complex, random: np.random.Generator) -> SearchResult:
    """Search on each side, with a share of the budget."""
    end, count = _SEARCH_SHARE * problem.budget, int(_PROBE_SHARE * problem.budget)
    tangent = tangent_at(problem, np.zeros(problem.size), nominal, problem.mattering)
    starts = [(side, point) for side in problem.sides for point in _starts(tangent, side)]
    points: list[WorstPoint] = []
    for index, (side, point) in enumerate(starts):
        problem.allowed = problem.runs + (end - count - problem.runs) / (len(starts) - index)
        with suppress(BudgetExhausted):
            worst = descend(problem, _first_run(problem, side, point, nominal), points)
            # A kink at nominal gives slopes that lead nowhere.
            if worst and (worst.settled or worst.excess > side.excess(nominal) / 2):
                points.append(worst)
    problem.allowed = end
    # So wide that about one probe in fifteen passes any boundary as near as the nearest known.
    nearest = min((worst.distance for worst in points if worst.settled), default=REACH)
    scale = np.clip(nearest / 1.5, 2, 4.5)
    probes = scale * random.standard_normal((min(count, problem.left), problem.size))
    signals = problem.signals(probes)
    complete = follow_leads(problem, points, Probes(probes, signals, nominal))
    problem.allowed = problem.budget
    points.sort(key=lambda worst: (not worst.reached, worst.distance))
    radius = min(points[0].distance + _BREAKDOWN_MARGIN, REACH) if points else REACH
    failing = int(np.sum(problem.fails(signals) & ~np.isnan(signals)))
    overlooked = not any(worst.reached and worst.distance < REACH for worst in points) and bool(
        binomial_interval(failing, len(signals))[0] > 2 * ndtr(-REACH / scale)
    )
    return SearchResult(points, complete, overlooked, _breakdown(problem, probes[np.isnan(signals)], radius), signals)


def _breakdown(problem: Problem, lost: Floats, radius: float) -> float | None:
    """Probes go far out. See whether what made some of them give no signal also does so at a distance that matters."""
    if not len(lost):
        return None
    mean = lost.mean(axis=0)
    axes = [np.where(np.arange(len(mean)) == index, mean, 0) for index in np.argsort(-np.abs(mean))[:_BREAKDOWN_TRIES]]
    rays = np.array([mean, *axes, *sorted(lost, key=np.linalg.norm)[:_BREAKDOWN_TRIES]])
    signals = problem.signals(radius * rays / np.linalg.norm(rays, axis=1, keepdims=True))
    return radius if np.isnan(signals).any() else None


def _starts(tangent: Tangent, side: Side) -> list[Floats]:
    """Where the slopes at nominal point. A magnitude has no slope at its null, but the complex signal has."""
    if side.fails != "outside":
        aim = tangent.aim(side, side.heading(tangent.signal))
        return [aim.point] if aim else []
    if ring := ring_of(tangent, side, FULL_TURN):
        opposed = [point for point in ring if point @ ring[0] < -0.9 * np.linalg.norm(point) * np.linalg.norm(ring[0])]
        return [ring[0], *opposed[:1]]
    steepest = complex(np.sqrt(np.sum(tangent.slopes**2)))
    axis = side.heading(steepest)
    headings = [axis, -axis] if abs(tangent.signal) < abs(steepest) else [side.heading(tangent.signal)]
    return [aim.point for heading in headings if (aim := tangent.aim(side, heading))]


def _first_run(problem: Problem, side: Side, point: Floats, nominal: complex) -> WorstPoint:
    """Start at a point, or nearer to nominal if it cannot be simulated."""
    for halvings in range(_HALVINGS):
        if not np.isnan(signal := problem.signal(point / 2**halvings)):
            return WorstPoint(side, point / 2**halvings, signal)
    return WorstPoint(side, 0 * point, nominal)
