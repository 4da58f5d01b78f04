"""Compute a yield's interval and a measure's Cpk."""

from cuffspice.measures.criteria import Criteria

CONFIDENCE = 0.95


def binomial_interval(passed: int, total: int) -> tuple[float, float]:
    """Return the exact (Clopper-Pearson) two-sided 95% interval of a yield."""
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = float(betaincinv(passed, total - passed + 1, tail)) if passed else 0.0
    high = float(betaincinv(passed + 1, total - passed, 1 - tail)) if passed < total else 1.0
    return low, high


def capability(criteria: Criteria, mean: float, sigma: float) -> float | None:
    """Return Cpk: the distance from the mean to the nearer limit, in units of three sigma."""
    return float(criteria.margin(mean)) / (3 * sigma) if criteria.limited and sigma > 0 else None
