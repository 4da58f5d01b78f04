"""Find further ways to fail, by restarting the search from failing probes that the known worst cases do not explain."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.rare.descent import WorstPoint, descend
from cuffspice.commands.tail.rare.gradient import gradient_at
from cuffspice.commands.tail.rare.problem import REACH, Problem, Side
from cuffspice.run.budget import BudgetExhausted

_BISECTIONS = 6
_PATIENCE = 12
"""How many restarts in a row may find nothing. One that takes a descent to do so counts for _DESCENT_COUNTS."""
_DESCENT_COUNTS = 4
_EXPLAINED = 0.9
_UNRELATED = 0.3
_CLIFF = 0.25
"""A point just past the boundary that misses by this share of the nominal margin has gone over a cliff."""
_SLIDES = 3
_BEYOND = 1.5
_MATTERS = 4.6
"""A difference in log density: a point matters if it is a hundredth as likely as the likeliest."""


class Probes(NamedTuple):
    """Widely scattered rows, with their signals and the signal at nominal."""

    rows: Floats
    signals: Phasors
    nominal: complex


def restart_from_probes(problem: Problem, points: list[WorstPoint], probes: Probes) -> bool:
    """Add new worst cases to `points`. Return False if the runs ended while there seemed to be more."""
    tried: set[tuple[Side, int]] = set()
    patience, has_found = _PATIENCE, False
    while patience > 0:
        restarts: dict[tuple[Side, int], float] = {}
        for side in problem.sides:
            restarts |= _restarts(side, points, probes)
        untried = [restart for restart in restarts if restart not in tried]
        if not untried:
            return True
        if problem.budget.left < _BISECTIONS:
            return not has_found
        side, index = min(untried, key=restarts.__getitem__)
        tried.add((side, index))
        start = _at_boundary(problem, WorstPoint(side, probes.rows[index], probes.signals[index]))
        progress = _progress(start.point[None], side, points)[0]
        if progress > _EXPLAINED:
            patience -= 1
            continue
        if problem.budget.left < 2 * problem.gradient_runs:
            return not has_found and (progress > _UNRELATED or start.excess <= 0)
        is_cliff = start.excess > -_CLIFF * side.excess(probes.nominal)
        worst = _along_cliff(problem, start, points) if is_cliff else descend(problem, start, points)
        if worst:
            points.append(worst)
        nearest = min((other.distance for other in points), default=REACH)
        if worst and worst.reached and (worst.distance**2 - nearest**2) / 2 < _MATTERS:
            patience, has_found = _PATIENCE, True
        else:
            patience -= _DESCENT_COUNTS
    return True


def _along_cliff(problem: Problem, worst: WorstPoint, known: list[WorstPoint]) -> WorstPoint | None:
    """Follow an edge such as an amplifier's saturation. Slopes tell which way it faces, and bisection how far it is."""
    side = worst.side
    with suppress(BudgetExhausted):
        for _ in range(_SLIDES):
            direction = side.direction(worst.signal)
            on_edge = worst.signal + direction * side.gap(worst.signal, direction)
            gradient = gradient_at(problem, worst.point, worst.signal)._replace(signal=on_edge)
            if (prediction := gradient.predict(side, direction)) is None:
                break
            if any(other.side == side and other.reached and other.is_near(prediction.point) for other in known):
                return None
            beyond = WorstPoint(side, _BEYOND * prediction.point, problem.signal(_BEYOND * prediction.point))
            if not beyond.excess > 0:
                return worst if prediction.reached else None
            previous, worst = worst, _at_boundary(problem, beyond)
            worst.settled = worst.is_near(previous.point)
            if worst.settled:
                break
    return None if worst.settled and worst.distance > REACH else worst


def _progress(rows: Floats, side: Side, points: list[WorstPoint]) -> Floats:
    """Return how far each row has gone in the direction of a known point. At 1 it crosses that point's tangent plane."""
    centres = [centre for worst in points if worst.side == side for centre in (worst.point, *worst.ring)]
    each = [rows @ centre / (centre @ centre or 1) for centre in centres]
    return np.asarray(np.max([np.zeros(len(rows)), *each], axis=0))


def _restarts(side: Side, points: list[WorstPoint], probes: Probes) -> dict[tuple[Side, int], float]:
    """Return the probes that are worse than their progress toward the known points explains, with that progress."""
    own = [worst for worst in points if worst.side == side]
    excesses = np.nan_to_num(side.excess(probes.signals), nan=-np.inf)
    if not own and not (excesses > 0).any():
        return {(side, int(excesses.argmax())): 0.0} if np.isfinite(excesses).any() else {}
    threshold = 0.0 if not own or any(worst.reached for worst in own) else max(worst.excess for worst in own)
    nominal = side.excess(probes.nominal)
    progress = _progress(probes.rows, side, points)
    unexplained = _EXPLAINED * (excesses - nominal) > np.maximum(progress, 1) * (threshold - nominal)
    chosen = (excesses > threshold) & (unexplained | (progress < _EXPLAINED))
    return {(side, index): float(progress[index]) for index in np.flatnonzero(chosen).tolist()}


def _at_boundary(problem: Problem, worst: WorstPoint) -> WorstPoint:
    """Move a failing probe toward nominal by bisection, as far as it still fails."""
    if not worst.excess > 0:
        return worst
    passing = 0 * worst.point
    for _ in range(_BISECTIONS):
        middle = (passing + worst.point) / 2
        signal = problem.signal(middle)
        if worst.side.excess(signal) > 0:
            worst.point, worst.signal = middle, signal
        else:
            passing = middle
    return worst
