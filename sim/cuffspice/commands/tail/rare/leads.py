"""Follow the failing probes that the known worst-case points do not explain, to further ways of failing."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.rare.descent import WorstPoint, descend
from cuffspice.commands.tail.rare.problem import REACH, BudgetExhausted, Problem, Side
from cuffspice.commands.tail.rare.tangent import tangent_at

_BISECTIONS = 6
_PATIENCE = 12
"""Leads in a row that may come to nothing. One that takes a descent to do so counts for several."""
_DESCENT_COUNTS = 4
_EXPLAINED = 0.9
_UNRELATED = 0.3
_CLIFF = 0.25
"""A point just past the boundary that misses by this share of the nominal margin has gone over a cliff."""
_SLIDES = 3
_BEYOND = 1.5
_MATTERS = 4.6
"""In the logarithm of the density: a hundredth of the likeliest point's."""


class Probes(NamedTuple):
    """Widely scattered rows with their signals, and the signal at nominal."""

    rows: Floats
    signals: Phasors
    nominal: complex


def follow_leads(problem: Problem, points: list[WorstPoint], probes: Probes) -> bool:
    """Add to the points, and say whether the leads were followed far enough."""
    tried: set[tuple[Side, int]] = set()
    patience, finding = _PATIENCE, False
    while patience > 0:
        leads = {(side, index): rank for side in problem.sides for index, rank in _leads(side, points, probes).items()}
        if not (untried := [lead for lead in leads if lead not in tried]):
            return True
        if problem.left < _BISECTIONS:
            return not finding
        tried.add(lead := min(untried, key=leads.__getitem__))
        side, index = lead
        start = _at_boundary(problem, WorstPoint(side, probes.rows[index], probes.signals[index]))
        if (progress := _progress(start.point[None], side, points)[0]) > _EXPLAINED:
            patience -= 1
            continue
        if problem.left < 2 * problem.tangent_runs:
            return not finding and (progress > _UNRELATED or start.excess <= 0)
        cliff = start.excess > -_CLIFF * side.excess(probes.nominal)
        worst = _along_cliff(problem, start, points) if cliff else descend(problem, start, points)
        if worst:
            points.append(worst)
        nearest = min((other.distance for other in points), default=REACH)
        if worst and worst.reached and (worst.distance**2 - nearest**2) / 2 < _MATTERS:
            patience, finding = _PATIENCE, True
        else:
            patience -= _DESCENT_COUNTS
    return True


def _along_cliff(problem: Problem, worst: WorstPoint, known: list[WorstPoint]) -> WorstPoint | None:
    """Where an amplifier saturates, slopes tell which way the edge faces, but not how far it is. Bisection does that."""
    with suppress(BudgetExhausted):
        for _ in range(_SLIDES):
            heading = worst.side.heading(worst.signal)
            on_edge = worst.signal + heading * worst.side.gap(worst.signal, heading)
            aim = tangent_at(problem, worst.point, worst.signal)._replace(signal=on_edge).aim(worst.side, heading)
            if aim is None:
                break
            if any(other.side == worst.side and other.reached and other.is_near(aim.point) for other in known):
                return None
            beyond = WorstPoint(worst.side, _BEYOND * aim.point, problem.signal(_BEYOND * aim.point))
            if not beyond.excess > 0:
                return worst if aim.reached else None
            edge = _at_boundary(problem, beyond)
            edge.settled = bool(edge.is_near(worst.point))
            if (worst := edge).settled:
                break
    return None if worst.settled and worst.distance > REACH else worst


def _progress(rows: Floats, side: Side, points: list[WorstPoint]) -> Floats:
    """How far each row has gone toward a known point, in its direction: at 1 it crosses that point's tangent."""
    centres = [centre for worst in points if worst.side == side for centre in (worst.point, *worst.ring)]
    each = [rows @ centre / (centre @ centre or 1) for centre in centres]
    return np.asarray(np.max([np.zeros(len(rows)), *each], axis=0))


def _leads(side: Side, points: list[WorstPoint], probes: Probes) -> dict[int, float]:
    """The probes that are worse than their progress toward the known points accounts for, with that progress."""
    own = [worst for worst in points if worst.side == side]
    excesses = np.nan_to_num(side.excess(probes.signals), nan=-np.inf)
    if not own and not (excesses > 0).any():
        return {int(excesses.argmax()): 0.0} if np.isfinite(excesses).any() else {}
    bar = 0.0 if not own or any(worst.reached for worst in own) else max(worst.excess for worst in own)
    start, progress = side.excess(probes.nominal), _progress(probes.rows, side, points)
    unexplained = _EXPLAINED * (excesses - start) > np.maximum(progress, 1) * (bar - start)
    leads = (excesses > bar) & (unexplained | (progress < _EXPLAINED))
    return {index: float(progress[index]) for index in np.flatnonzero(leads).tolist()}


def _at_boundary(problem: Problem, worst: WorstPoint) -> WorstPoint:
    """Draw a failing probe in along its ray, while it still fails."""
    passing = 0 * worst.point
    for _ in range(_BISECTIONS if worst.excess > 0 else 0):
        middle = (passing + worst.point) / 2
        if worst.side.excess(signal := problem.signal(middle)) > 0:
            worst.point, worst.signal = middle, signal
        else:
            passing = middle
    return worst
