"""Find every worst-case point that matters: follow the gradient at nominal, then restart from scattered probes."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.special import ndtr

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.rare.descent import FULL_TURN, WorstPoint, descend, ring_of
from cuffspice.commands.tail.rare.gradient import Gradient, gradient_at
from cuffspice.commands.tail.rare.problem import REACH, Problem, Side
from cuffspice.commands.tail.rare.restarts import Probes, restart_from_probes
from cuffspice.run.budget import BudgetExhausted
from cuffspice.variation.statistics import binomial_interval

_SEARCH_SHARE = 0.6
_PROBE_SHARE = 0.075
_LEAST_GRADIENTS = 4
_HALVINGS = 6
_BREAKDOWN_TRIES = 3
_BREAKDOWN_MARGIN = 0.5


def least_budget(problem: Problem) -> int:
    """Return the fewest runs with which a search is worth starting."""
    return int((_LEAST_GRADIENTS * problem.gradient_runs + 2 * _HALVINGS) / (_SEARCH_SHARE - _PROBE_SHARE)) + 1


def search(
    problem: Problem, nominal: complex, random: np.random.Generator
) -> tuple[list[WorstPoint], list[str], Phasors]:
    """Return the worst-case points, likeliest first; each reason to doubt that they are all; and the probes' signals."""
    budget = problem.budget
    end = _SEARCH_SHARE * budget.total
    probe_runs = int(_PROBE_SHARE * budget.total)
    gradient = gradient_at(problem, np.zeros(problem.size), nominal, problem.active)
    starts = [(side, point) for side in problem.sides for point in _starts(gradient, side)]
    points: list[WorstPoint] = []
    for index, (side, point) in enumerate(starts):
        allowed = (end - probe_runs - budget.used) / (len(starts) - index)
        with budget.limited_to(budget.used + allowed), suppress(BudgetExhausted):
            worst = descend(problem, _first_run(problem, side, point, nominal), points)
            # A kink at nominal gives slopes that lead nowhere.
            if worst and (worst.settled or worst.excess > side.excess(nominal) / 2):
                points.append(worst)
    # The probes are spread so that about one in fifteen passes any boundary as near as the nearest known.
    nearest = min((worst.distance for worst in points if worst.settled), default=REACH)
    scale = np.clip(nearest / 1.5, 2, 4.5)
    with budget.limited_to(end):
        rows = scale * random.standard_normal((min(probe_runs, budget.left), problem.size))
        probes = Probes(rows, problem.signals(rows), nominal)
        is_complete = restart_from_probes(problem, points, probes)
    points.sort(key=lambda worst: (not worst.reached, worst.distance))
    return points, list(_doubts(problem, points, probes, scale, is_complete)), probes.signals


def _doubts(
    problem: Problem, points: list[WorstPoint], probes: Probes, scale: float, is_complete: bool
) -> Iterator[str]:
    if not is_complete:
        yield "The search was still finding new ways to fail when its runs ran out, so the estimate may be low. Raise --budget."
    # With no failure within REACH, no more probes should fail than one boundary that far out explains.
    has_failure = any(worst.reached and worst.distance < REACH for worst in points)
    lost = np.isnan(probes.signals)
    failing = int(np.sum(problem.fails(probes.signals) & ~lost))
    if not has_failure and binomial_interval(failing, len(lost))[0] > 2 * ndtr(-REACH / scale):
        yield f"So many of the scattered probes fail that the search has probably overlooked a failure within {REACH:g} sigma."
    radius = min(points[0].distance + _BREAKDOWN_MARGIN, REACH) if points else REACH
    if lost.any() and _breaks_down(problem, probes.rows[lost], radius):
        yield (
            f"A circuit {radius:.1f} sigma from nominal gives no value. Such circuits count as failures, "
            "and may be likelier than those that the estimate covers."
        )
    if any(not worst.settled and worst.distance < points[0].distance + 1 for worst in points):
        yield (
            "The search did not settle on a worst-case point, so the samples may miss likelier failures. "
            "Raise --budget; if that does not help, the measure is not smooth."
        )


def _breaks_down(problem: Problem, lost: Floats, radius: float) -> bool:
    """Return whether the cause that left the `lost` probes with no signal also does so at `radius` from nominal."""
    mean = lost.mean(axis=0)
    axes = [np.where(np.arange(len(mean)) == index, mean, 0) for index in np.argsort(-np.abs(mean))[:_BREAKDOWN_TRIES]]
    rays = np.array([mean, *axes, *sorted(lost, key=np.linalg.norm)[:_BREAKDOWN_TRIES]])
    signals = problem.signals(radius * rays / np.linalg.norm(rays, axis=1, keepdims=True))
    return bool(np.isnan(signals).any())


def _starts(gradient: Gradient, side: Side) -> list[Floats]:
    """Return the points that the gradient at nominal leads to. At a null, only the complex signal has a gradient."""
    directions = [side.direction(gradient.signal)]
    if side.fails == "outside":
        if ring := ring_of(gradient, side, FULL_TURN):
            first = ring[0]
            opposite = [point for point in ring if point @ first < -0.9 * np.linalg.norm(point) * np.linalg.norm(first)]
            return [first, *opposite[:1]]
        steepest = complex(np.sqrt(np.sum(gradient.slopes**2)))
        if abs(gradient.signal) < abs(steepest):
            directions = [side.direction(steepest), -side.direction(steepest)]
    predictions = (gradient.predict(side, direction) for direction in directions)
    return [prediction.point for prediction in predictions if prediction]


def _first_run(problem: Problem, side: Side, point: Floats, nominal: complex) -> WorstPoint:
    """Start at a point, or nearer to nominal if it cannot be simulated."""
    for halvings in range(_HALVINGS):
        signal = problem.signal(point / 2**halvings)
        if not np.isnan(signal):
            return WorstPoint(side, point / 2**halvings, signal)
    return WorstPoint(side, 0 * point, nominal)
