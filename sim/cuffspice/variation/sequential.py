"""A confidence sequence gives intervals of a yield that hold at every number of samples at once.

For a yield p and any prior, the samples' likelihood averaged over the prior, divided by their likelihood at p, is a
martingale of mean 1 if p is true. By Ville's inequality it ever reaches 1/α with a chance of at most α. The interval
is every p at which it is still below that.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cuffspice.variation.statistics import CONFIDENCE

_THRESHOLD = -math.log(1 - CONFIDENCE)
_LEAST_SHARE = 1e-7


def rules_out(candidate: float, passed: ArrayLike, total: ArrayLike, target: float) -> NDArray[np.bool_]:
    """Return whether `passed` of `total` samples show that the yield is not `candidate`."""
    from scipy.special import betaln, xlog1py, xlogy

    good: NDArray[Any] = np.asarray(passed)
    bad = np.asarray(total) - good
    # Half the prior lies about the target, to decide soon. Half is Jeffreys's, for a tight interval far from it.
    scale = max(_LEAST_SHARE, min(target, 1 - target))
    priors = ((max(1.0, target / scale), max(1.0, (1 - target) / scale)), (0.5, 0.5))
    averaged = np.logaddexp(*(betaln(a + good, b + bad) - betaln(a, b) for a, b in priors)) - math.log(2)
    return np.asarray(averaged - xlogy(good, candidate) - xlog1py(bad, -candidate) >= _THRESHOLD)


def sequence_interval(passed: int, total: int, target: float) -> tuple[float, float]:
    """Return the two-sided 95% interval of a yield, valid however the number of samples was chosen."""

    def edge(outside: float) -> float:
        inside = passed / total
        while (middle := (inside + outside) / 2) not in (inside, outside):
            if rules_out(middle, passed, total, target):
                outside = middle
            else:
                inside = middle
        return inside

    return edge(0.0), edge(1.0)


class StoppingRule:
    """Finds, as the samples come in, the first count at which the target is ruled out."""

    def __init__(self, target: float) -> None:
        self._target, self._passed = target, 0
        self.seen = 0

    def stops_at(self, passes: NDArray[np.bool_]) -> int | None:
        """Take the next samples, and return the number of samples to stop at if it lies among them."""
        passed = self._passed + np.cumsum(passes)
        total = self.seen + np.arange(1, passes.size + 1)
        self._passed, self.seen = self._passed + int(passes.sum()), self.seen + passes.size
        decided = total[rules_out(self._target, passed, total, self._target)]
        return int(decided[0]) if decided.size else None
