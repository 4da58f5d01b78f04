"""Estimate the probability that a signal misses its limits, and say when the estimate cannot be trusted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.rare.descent import WorstPoint
from cuffspice.commands.tail.rare.gradient import active_variables
from cuffspice.commands.tail.rare.mixture import DEFENSIVE, Mixture
from cuffspice.commands.tail.rare.problem import REACH, Problem, screening_runs
from cuffspice.commands.tail.rare.search import least_budget, search
from cuffspice.run.budget import Budget
from cuffspice.variation.statistics import CONFIDENCE, binomial_interval

Outcome: TypeAlias = Literal["estimated", "counted", "out_of_reach", "impossible"]

_PILOT_SHARE = 0.25
_FEWEST_SCREENED, _SCREENING_SHARE = 100, 0.15
_TOO_NARROW = 1.3
_UNREACHED = 1e-15
_LEAST_EFFECTIVE = 30
_HEAVIEST_SAMPLE = 0.1
_MOST_MISSING = 0.1
_NEGLIGIBLE = 1e-6
_ROWS_AT_A_TIME = 4096


@dataclass
class TailEstimate:
    """A probability with the samples behind it. It can be trusted if it has no `doubts`."""

    outcome: Outcome
    probability: float
    interval: tuple[float, float]
    signals: Phasors
    weights: Floats
    """Each sample's true density over that which it was drawn from."""
    failed: NDArray[np.bool_]
    points: list[WorstPoint] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def effective_failures(self) -> float:
        """How many failures of equal weight would tell as much."""
        return _effective(self.weights * self.failed)


def estimate(problem: Problem, nominal: complex, random: np.random.Generator) -> TailEstimate:
    """Spend the budget on an estimate. `nominal` is the signal with every number at 0."""
    if problem.fails(np.array([nominal]))[0]:
        return _plain_monte_carlo(problem, random)
    budget, unscreened = problem.budget, least_budget(problem)
    can_screen = problem.size >= _FEWEST_SCREENED and screening_runs(problem.size) < _SCREENING_SHARE * budget.left
    if budget.left < unscreened and can_screen:
        problem.active = active_variables(problem, np.zeros(problem.size), nominal)
        if least_budget(problem) > unscreened:
            problem.active = None
    needed = budget.used + least_budget(problem)
    if budget.total < needed:
        cure = f"A search among {problem.size:,} random variables takes a --budget of at least {needed:,}."
        return _plain_monte_carlo(problem, random, cure)
    points, doubts, probe_signals = search(problem, nominal, random)
    corners = _passing_corners(problem, points)
    if not corners and not any(worst.excess > 0 or worst.settled for worst in points):
        cure = "The search found no way to the limit: the measure may level off, or be discontinuous."
        return _plain_monte_carlo(problem, random, cure)
    signals, weights = _importance_sample(problem, points, random)
    failed = problem.fails(signals)
    result = TailEstimate("estimated", *weighted_estimate(weights * failed), signals, weights, failed, points)
    # If the signal is monotonic in each tolerance, then no run was worse than the corners.
    seen = np.hstack([signals, probe_signals])
    if corners and all((each.side.excess(seen) <= each.excess * (1 - _NEGLIGIBLE)).all() for each in corners):
        result.outcome, result.interval, result.points = "impossible", (0.0, 0.0), corners
        return result
    if result.probability < _UNREACHED and not any(worst.reached for worst in points):
        # To miss the limit, a sample must first pass the worst point within reach. That is rare, but can be sampled.
        greatest = {worst.side: worst.excess for worst in sorted(points, key=lambda worst: worst.excess)}
        failed = failed | np.any([~(side.excess(signals) <= excess) for side, excess in greatest.items()], axis=0)
        result.outcome = "out_of_reach"
        result.interval = (0.0, max(result.interval[1], weighted_estimate(weights * failed)[1][1]))
    if not failed.any():
        result.interval = (0.0, min(1.0, binomial_interval(0, len(failed))[1] / DEFENSIVE))
    result.doubts = [*doubts, *_sampling_doubts(weights * failed, np.isnan(signals))]
    return result


def weighted_estimate(terms: Floats) -> tuple[float, tuple[float, float]]:
    """Return the mean of the failures' weights over all samples, with an interval that is symmetric in its logarithm."""
    mean = float(terms.mean())
    if not mean:
        return 0.0, (0.0, 0.0)
    factor = math.exp(ndtri((1 + CONFIDENCE) / 2) * (terms / mean).std() / math.sqrt(len(terms)))
    return min(1.0, mean), (min(1.0, mean / factor), min(1.0, mean * factor))


def _plain_monte_carlo(problem: Problem, random: np.random.Generator, cure: str = "Raise --budget.") -> TailEstimate:
    signals = np.hstack([problem.signals(random.standard_normal((n, problem.size))) for n in _batches(problem.budget)])
    failed, total = problem.fails(signals), len(signals)
    count, weights = int(failed.sum()), np.ones(total)
    result = TailEstimate("counted", count / total, binomial_interval(count, total), signals, weights, failed)
    if count < _LEAST_EFFECTIVE:
        result.doubts.append(f"Only {count} of {total:,} plain samples fail, so only the interval holds. {cure}")
    result.doubts += _missing_doubts(weights * failed, np.isnan(signals))
    return result


def _batches(budget: Budget) -> list[int]:
    return [min(_ROWS_AT_A_TIME, budget.left - start) for start in range(0, budget.left, _ROWS_AT_A_TIME)]


def _importance_sample(
    problem: Problem, points: list[WorstPoint], random: np.random.Generator
) -> tuple[Phasors, Floats]:
    """Return the signals and weights of a pilot, and of samples from a mixture that is adapted to the pilot.

    Each sample is weighted by the mixture that it was drawn from, so neither part is biased.
    """
    mixture = Mixture.about(points, problem.uniform)
    rows = mixture.draw(min(_ROWS_AT_A_TIME, int(_PILOT_SHARE * problem.budget.left)), random)
    signals, weights = [problem.signals(rows)], [mixture.weights(rows)]
    mixture = mixture.adapted(rows, signals[0], problem.fails(signals[0]))
    if mixture.widest > _TOO_NARROW:
        # Unstretched Gaussians give wild weights on such a boundary, so the pilot would only add noise.
        signals, weights = [], []
    for count in _batches(problem.budget):
        rows = mixture.draw(count, random)
        signals.append(problem.signals(rows))
        weights.append(mixture.weights(rows))
    return np.hstack(signals), np.hstack(weights)


def _passing_corners(problem: Problem, points: list[WorstPoint]) -> list[WorstPoint]:
    """Return the worst corner of the tolerances on each side, if only tolerances move the signal and each passes."""
    corners: dict[str, WorstPoint] = {}
    for worst in points:
        if worst.gradient is None or worst.excess > 0:
            return []
        slopes = np.abs(worst.gradient.slopes)
        moves = slopes > _NEGLIGIBLE * slopes.max()
        if (moves & ~problem.uniform).any():
            return []
        point = REACH * np.sign(worst.point) * moves
        corner = WorstPoint(worst.side, point, problem.signal(point), settled=True)
        if not corner.excess <= 0:
            return []
        if worst.side.limit not in corners or corner.excess > corners[worst.side.limit].excess:
            corners[worst.side.limit] = corner
    return list(corners.values()) if len(corners) == len(problem.sides) else []


def _effective(terms: Floats) -> float:
    return float(1 / np.sum((terms / terms.sum()) ** 2)) if terms.any() else 0.0


def _sampling_doubts(terms: Floats, missing: NDArray[np.bool_]) -> Iterator[str]:
    if (effective := _effective(terms)) < _LEAST_EFFECTIVE:
        yield f"The failing samples count for only {effective:.0f} of equal weight, and {_LEAST_EFFECTIVE} are needed. Raise --budget."
    elif (heaviest := terms.max() / terms.sum()) > _HEAVIEST_SAMPLE:
        yield f"One sample makes {heaviest:.0%} of the estimate, so some failures are barely sampled. Raise --budget."
    yield from _missing_doubts(terms, missing)


def _missing_doubts(terms: Floats, missing: NDArray[np.bool_]) -> Iterator[str]:
    if terms.any() and (share := terms[missing].sum() / terms.sum()) > _MOST_MISSING:
        yield f"{share:.0%} of the estimate comes from samples that have no value, which count as failures."
