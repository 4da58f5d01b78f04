"""Estimate the probability that a signal misses its limits, and say when the estimate cannot be trusted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.rare.descent import WorstPoint
from cuffspice.commands.tail.rare.mixture import DEFENSIVE, Mixture
from cuffspice.commands.tail.rare.problem import REACH, Problem, Side, screening_runs
from cuffspice.commands.tail.rare.search import SearchResult, least_budget, search
from cuffspice.commands.tail.rare.tangent import screened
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
    """The probability, with the samples behind it. `doubts` are sentences: with none, it can be trusted."""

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


def estimate(problem: Problem, nominal: complex, seed: int) -> TailEstimate:
    """Spend the budget. `nominal` is the signal with every number at 0."""
    # BLAS threads would only spin against the simulator's processes.
    with threadpool_limits(1):
        return _estimate(problem, nominal, np.random.default_rng(seed))


def _estimate(problem: Problem, nominal: complex, random: np.random.Generator) -> TailEstimate:
    if problem.fails(np.array([nominal]))[0]:
        return _count(problem, random)
    is_short = problem.budget < least_budget(problem) + problem.runs
    if is_short and problem.size >= _FEWEST_SCREENED and screening_runs(problem.size) < _SCREENING_SHARE * problem.left:
        before, problem.mattering = least_budget(problem), screened(problem, np.zeros(problem.size), nominal)
        if least_budget(problem) > before:
            problem.mattering = None
    if problem.budget < (needed := least_budget(problem) + problem.runs):
        cure = f"A search among {problem.size:,} random variables takes a --budget of at least {needed:,}."
        return _count(problem, random, cure)
    found = search(problem, nominal, random)
    corners = _passing_corners(problem, found)
    if not corners and not any(worst.excess > 0 or worst.settled for worst in found.points):
        return _count(
            problem, random, "The search found no way to the limit: the measure may level off, or be discontinuous."
        )
    signals, weights = _sample(problem, found.points, random)
    failed = problem.fails(signals)
    result = TailEstimate("estimated", *weighted_estimate(weights * failed), signals, weights, failed, found.points)
    if corners and _none_worse(corners, np.hstack([signals, found.signals])):
        result.outcome, result.interval, result.points = "impossible", (0.0, 0.0), corners
        return result
    if result.probability < _UNREACHED and not any(worst.reached for worst in found.points):
        # To miss the limit, a sample must first pass the worst point within reach. That is rare, but can be sampled.
        failed = np.any([~(side.excess(signals) <= bar) for side, bar in _bars(found.points).items()], axis=0) | failed
        result.outcome = "out_of_reach"
        result.interval = (0.0, max(result.interval[1], weighted_estimate(weights * failed)[1][1]))
    if not failed.any():
        result.interval = (0.0, min(1.0, binomial_interval(0, len(failed))[1] / DEFENSIVE))
    result.doubts = [*_search_doubts(found), *_sampling_doubts(weights * failed, np.isnan(signals))]
    return result


def weighted_estimate(terms: Floats) -> tuple[float, tuple[float, float]]:
    """The mean of the failures' weights over all samples, with an interval that is symmetric in its logarithm."""
    if not (mean := float(terms.mean())):
        return 0.0, (0.0, 0.0)
    factor = math.exp(ndtri((1 + CONFIDENCE) / 2) * (terms / mean).std() / math.sqrt(len(terms)))
    return min(1.0, mean), (min(1.0, mean / factor), min(1.0, mean * factor))


def _count(problem: Problem, random: np.random.Generator, cure: str = "Raise --budget.") -> TailEstimate:
    """Plain Monte Carlo."""
    signals = np.hstack([problem.signals(random.standard_normal((n, problem.size))) for n in _batches(problem.left)])
    failed = problem.fails(signals)
    count, weights = int(failed.sum()), np.ones(len(signals))
    result = TailEstimate(
        "counted", count / len(failed), binomial_interval(count, len(failed)), signals, weights, failed
    )
    if count < _LEAST_EFFECTIVE:
        result.doubts.append(f"Only {count} of {len(failed):,} plain samples fail, so only the interval holds. {cure}")
    result.doubts += _missing_doubts(weights * failed, np.isnan(signals))
    return result


def _batches(count: int) -> list[int]:
    return [min(_ROWS_AT_A_TIME, count - start) for start in range(0, count, _ROWS_AT_A_TIME)]


def _sample(problem: Problem, points: list[WorstPoint], random: np.random.Generator) -> tuple[Phasors, Floats]:
    """A pilot, then the rest from a mixture adapted to it. Each is weighted by its own mixture, so neither is biased."""
    mixture = Mixture.about(points, problem.uniform)
    rows = mixture.draw(min(_ROWS_AT_A_TIME, int(_PILOT_SHARE * problem.left)), random)
    signals, weights = [problem.signals(rows)], [mixture.weights(rows)]
    mixture = mixture.adapted(rows, signals[0], problem.fails(signals[0]))
    if mixture.widest > _TOO_NARROW:
        # Round clouds give wild weights on such a boundary, so the pilot would only add noise.
        signals, weights = [], []
    for count in _batches(problem.left):
        rows = mixture.draw(count, random)
        signals.append(problem.signals(rows))
        weights.append(mixture.weights(rows))
    return np.hstack(signals), np.hstack(weights)


def _passing_corners(problem: Problem, found: SearchResult) -> list[WorstPoint]:
    """The worst corner of the tolerances on each side, if nothing unbounded moves the signal and each corner passes."""
    corners: dict[str, WorstPoint] = {}
    for worst in found.points:
        if worst.tangent is None or worst.excess > 0:
            return []
        slopes = np.abs(worst.tangent.slopes)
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


def _none_worse(corners: list[WorstPoint], signals: Phasors) -> bool:
    """Whether the corners are the worst of all that was simulated, as they are if the signal is monotonic."""
    return all((corner.side.excess(signals) <= corner.excess * (1 - _NEGLIGIBLE)).all() for corner in corners)


def _bars(points: list[WorstPoint]) -> dict[Side, float]:
    return {worst.side: worst.excess for worst in sorted(points, key=lambda worst: worst.excess)}


def _effective(terms: Floats) -> float:
    return float(1 / np.sum((terms / terms.sum()) ** 2)) if terms.any() else 0.0


def _search_doubts(found: SearchResult) -> Iterator[str]:
    if not found.complete:
        yield "The search was still finding new ways to fail when its runs ran out, so the estimate may be low. Raise --budget."
    if found.overlooked:
        yield f"So many of the scattered probes fail that the search has probably overlooked a failure within {REACH:g} sigma."
    if found.breakdown is not None:
        yield (
            f"A circuit {found.breakdown:.1f} sigma from nominal gives no value. Such circuits count as failures, "
            "and may be likelier than those that the estimate covers."
        )
    if any(not worst.settled and worst.distance < found.points[0].distance + 1 for worst in found.points):
        yield (
            "The search did not settle on a worst-case point, so the samples may miss likelier failures. "
            "Raise --budget; if that does not help, the measure is not smooth."
        )


def _sampling_doubts(terms: Floats, missing: NDArray[np.bool_]) -> Iterator[str]:
    if (effective := _effective(terms)) < _LEAST_EFFECTIVE:
        yield f"The failing samples count for only {effective:.0f} of equal weight, and {_LEAST_EFFECTIVE} are needed. Raise --budget."
    elif (heaviest := terms.max() / terms.sum()) > _HEAVIEST_SAMPLE:
        yield f"One sample makes {heaviest:.0%} of the estimate, so some failures are barely sampled. Raise --budget."
    yield from _missing_doubts(terms, missing)


def _missing_doubts(terms: Floats, missing: NDArray[np.bool_]) -> Iterator[str]:
    if terms.any() and (share := terms[missing].sum() / terms.sum()) > _MOST_MISSING:
        yield f"{share:.0%} of the estimate comes from samples that have no value, which count as failures."
