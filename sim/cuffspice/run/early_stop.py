"""Stop a Monte Carlo run once its yield is shown to be above or below the target."""

from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from cuffspice.measures.plan import Plan
from cuffspice.run.summary import meets_limits
from cuffspice.variation.records import Distribution, EarlyStop, MonteCarlo, Yield
from cuffspice.variation.sequential import StoppingRule, rules_out, sequence_interval
from cuffspice.variation.table import SampleTable

_YieldT = TypeVar("_YieldT", MonteCarlo, Yield, Distribution)
_LOOKS_PER_DOUBLING = 50


class Watch:
    """Follows a table as it fills. Only samples with no gap before them count, since those that finish first are biased."""

    def __init__(self, table: SampleTable, done: NDArray[np.bool_], plan: Plan, target: float) -> None:
        self._table, self._done, self._plan, self._rule = table, done, plan, StoppingRule(target)
        self._gap = 0

    def stops_at(self) -> int | None:
        """Return how many samples decide the yield, once that is known. It does not depend on when this is called."""
        while self._gap < self._table.size and self._done[self._gap]:
            self._gap += 1
        seen = self._rule.seen
        if self._gap - seen <= seen // _LOOKS_PER_DOUBLING and self._gap < self._table.size:
            return None
        return self._rule.stops_at(meets_limits(self._table.part(seen, self._gap), self._plan))


def outcome(run: MonteCarlo, target: float, most_samples: int) -> EarlyStop:
    """Return on which side of the target the samples show the yield to be."""
    decision: Literal["above", "below", "undecided"] = "undecided"
    if rules_out(target, round(run.yield_ * run.samples), run.samples, target):
        decision = "above" if run.yield_ > target else "below"
    return EarlyStop(decision=decision, most_samples=most_samples)


def with_valid_intervals(result: _YieldT, samples: int, target: float) -> _YieldT:
    """Return a copy with each interval from the confidence sequence: a fixed-size interval does not survive the stopping."""
    update: dict[str, object] = {}
    if result.yield_ is not None:
        update["yield_interval"] = sequence_interval(round(result.yield_ * samples), samples, target)
    if isinstance(result, Distribution):
        update["limits"] = {side: with_valid_intervals(one, samples, target) for side, one in result.limits.items()}
    return result.model_copy(update=update)
