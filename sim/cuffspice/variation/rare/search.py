"""Find every worst-case point that matters: follow the slopes at nominal, then the leads of scattered probes."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cuffspice.ngspice.analyses import Floats, Phasors
from cuffspice.variation.rare.descent import FULL_TURN, Worst, descend, ring_of
from cuffspice.variation.rare.problem import REACH, Problem, Side, Spent
from cuffspice.variation.rare.tangent import Tangent, tangent_at

_SEARCH_SHARE = 0.6
_PROBE_SHARE = 0.075
_LEAST_TANGENTS = 4
_BISECTIONS = 6
_FRUITLESS_LEADS = 3
_BREAKDOWN_TRIES = 3
_BREAKDOWN_MARGIN = 0.5
_COVERED = 0.6
"""A probe that has gone this share of the way to a known point, in its direction, is put down to that point."""
_MATTERS = 4.6
"""In the logarithm of the density: a hundredth of the likeliest point's."""


class Found(NamedTuple):
    """What the search found, likeliest first."""

    points: list[Worst]
    complete: bool
    """False if the runs ran out while new points that matter were still turning up."""
    breakdown: float | None
    """The distance of a point with no signal, if one was found about as near as the worst-case points."""
    signals: Phasors
    """Those of the probes."""


def least_budget(variables: int) -> int:
    """The fewest runs with which a search is worth starting."""
    return int((_LEAST_TANGENTS * (variables + 1) + 2 * _BISECTIONS) / (_SEARCH_SHARE - _PROBE_SHARE)) + 1


def search(problem: Problem, nominal: complex, random: np.random.Generator) -> Found:
    """Search on each side, with a share of the budget."""
    end, count = _SEARCH_SHARE * problem.budget, int(_PROBE_SHARE * problem.budget)
    tangent = tangent_at(problem, np.zeros(problem.size), nominal)
    starts = [(side, point) for side in problem.sides for point in _starts(tangent, side)]
    points: list[Worst] = []
    for index, (side, point) in enumerate(starts):
        problem.allowed = problem.runs + (end - count - problem.runs) / (len(starts) - index)
        with suppress(Spent):
            if worst := descend(problem, _first_run(problem, side, point, nominal), points):
                points.append(worst)
    problem.allowed = end
    # So wide that about one probe in fifteen passes any boundary as near as the nearest known.
    scale = np.clip(min((worst.distance for worst in points), default=REACH) / 1.5, 2, 4.5)
    probes = scale * random.standard_normal((min(count, problem.left), problem.size))
    signals = problem.signals(probes)
    complete = _follow_leads(problem, points, probes, signals)
    problem.allowed = problem.budget
    points.sort(key=lambda worst: (not worst.reached, worst.distance))
    radius = min(points[0].distance + _BREAKDOWN_MARGIN, REACH) if points else REACH
    return Found(points, complete, _breakdown(problem, probes[np.isnan(signals)], radius), signals)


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


def _first_run(problem: Problem, side: Side, point: Floats, nominal: complex) -> Worst:
    """Start at a point, or nearer to nominal if it cannot be simulated."""
    for halvings in range(_BISECTIONS):
        if not np.isnan(signal := problem.signal(point / 2**halvings)):
            return Worst(side, point / 2**halvings, signal)
    return Worst(side, 0 * point, nominal)


def _follow_leads(problem: Problem, points: list[Worst], probes: Floats, signals: Phasors) -> bool:
    """Add the points that unexplained probes lead to, and say whether the leads were followed far enough."""
    tried: set[tuple[Side, int]] = set()
    fruitless, finding = 0, False
    while fruitless < _FRUITLESS_LEADS:
        leads = [(side, index) for side in problem.sides for index in _leads(side, points, probes, signals)]
        if not (leads := [lead for lead in leads if lead not in tried]):
            return True
        if problem.left < _BISECTIONS + 2 * (problem.size + 1):
            return not finding and bool(tried or points)
        side, index = min(leads, key=lambda lead: np.linalg.norm(probes[lead[1]]))
        tried.add((side, index))
        worst = descend(problem, _at_boundary(problem, Worst(side, probes[index], signals[index])), points)
        if worst:
            points.append(worst)
        nearest = min((other.distance for other in points), default=REACH)
        finding = bool(worst and worst.reached and (worst.distance**2 - nearest**2) / 2 < _MATTERS)
        fruitless = 0 if finding else fruitless + 1
    return True


def _leads(side: Side, points: list[Worst], probes: Floats, signals: Phasors) -> list[int]:
    """The probes that are as bad as the known points on this side, but not in the direction of any."""
    own = [worst for worst in points if worst.side == side]
    excesses = np.nan_to_num(side.excess(signals), nan=-np.inf)
    if not own:
        failing = np.flatnonzero(excesses > 0).tolist()
        return failing or ([int(excesses.argmax())] if np.isfinite(excesses).any() else [])
    centres = np.array([centre for worst in own for centre in (worst.point, *worst.ring)])
    covered = (probes @ centres.T > _COVERED * np.sum(centres**2, axis=1)).any(axis=1)
    bar = 0.0 if any(worst.reached for worst in own) else max(worst.excess for worst in own)
    return [int(index) for index in np.flatnonzero((excesses > bar) & ~covered)]


def _at_boundary(problem: Problem, worst: Worst) -> Worst:
    """Draw a failing probe in along its ray, while it still fails."""
    passing = 0 * worst.point
    for _ in range(_BISECTIONS if worst.excess > 0 else 0):
        middle = (passing + worst.point) / 2
        if worst.side.excess(signal := problem.signal(middle)) > 0:
            worst.point, worst.signal = middle, signal
        else:
            passing = middle
    return worst
