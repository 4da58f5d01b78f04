"""Score a point by its cost and its margins, under the few scenarios that the search works on."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from cuffspice.commands.optimize.goals import LOST, Goals, Limit, scaled
from cuffspice.commands.optimize.runs import NOMINAL, SIMULATES, STABILITY, Outcome, Runs, Scenario
from cuffspice.commands.optimize.space import Point
from cuffspice.design.quantity import Quantity
from cuffspice.run.budget import Budget

SPREAD_REACH = math.sqrt(3) / 2
_OBJECTIVE_RANGE = 0.2


class SpreadLimit(NamedTuple):
    """A measure's max_3sigma, judged from two opposite scenarios that are SPREAD_REACH sigmas out."""

    measure: str
    limit: Quantity
    pair: tuple[Scenario, Scenario]

    def three_sigma(self, outcomes: dict[Scenario, Outcome]) -> float:
        """Return three sigma as the limit is written: an amount, or a share of the nominal value."""
        high, low, nominal = (outcomes[each].value(self.measure) for each in (*self.pair, NOMINAL))
        amount = 1.5 * abs(high - low) / SPREAD_REACH
        return amount / (abs(nominal) or math.nan) if self.limit.unit == "%" else amount


Requirement: TypeAlias = Limit | SpreadLimit | str
"""Something that a point must meet. A string is the name of a transistor that must saturate, STABILITY or SIMULATES."""
MarginKey: TypeAlias = tuple[Requirement, Scenario]


class Scored(NamedTuple):
    """A scored point has a cost, and a margin for each requirement in each scenario. A margin below 0 is a miss."""

    point: Point
    cost: float
    margins: dict[MarginKey, float]
    objective: float = math.nan

    @property
    def least_margin(self) -> float:
        return min(self.margins.values(), default=1.0)

    @property
    def is_feasible(self) -> bool:
        """Whether it meets every requirement, under the scenarios that it was scored for."""
        return self.least_margin >= 0

    @property
    def rank(self) -> tuple[float, float]:
        """The key that sorts points best first: by their worst miss, and then by their cost."""
        return max(0.0, -self.least_margin), self.cost


def best_of(points: Iterable[Scored]) -> Scored:
    return min(points, key=lambda each: each.rank)


def is_limit(key: MarginKey) -> bool:
    """Return whether a margin is that of a measure, and so counts where the least is to be made large."""
    return not isinstance(key[0], str)


@dataclass
class SizingProblem:
    runs: Runs
    goals: Goals
    guard_band: float
    """What is taken off each limit's margin, to allow for the difference between these runs and those of `verify`."""
    scenarios: list[Scenario] = field(default_factory=lambda: [NOMINAL])
    spreads: list[SpreadLimit] = field(default_factory=list)
    best: Scored | None = None
    """The best point on the grid since the scenarios last changed."""
    course: list[tuple[int, float, float]] = field(default_factory=list)
    """The count of runs, the objective and the least margin, at each point that an optimiser moved to."""
    _sizes: dict[str, float] = field(default_factory=dict)
    """The first value of each measure that was not 0."""

    @property
    def budget(self) -> Budget:
        return self.runs.budget

    @property
    def has_feasible(self) -> bool:
        return self.best is not None and self.best.is_feasible

    @property
    def is_solved(self) -> bool:
        """Whether any feasible point will do, and one is known."""
        return self.goals.first_feasible and self.has_feasible

    def work_on(self, scenarios: Sequence[Scenario]) -> None:
        """Change the scenarios. The nominal one stays."""
        self.scenarios = list(dict.fromkeys([NOMINAL, *scenarios]))
        self.best = None

    def score(self, points: Sequence[Point], *, probing: bool = False) -> list[Scored]:
        """Score points, and add the best of them to the course unless they are `probing`. Raises BudgetExhausted."""
        scored = self.score_under(points, self.scenarios)
        for each in scored:
            if each.point == self.runs.space.on_grid(each.point) and not (self.best and self.best.rank <= each.rank):
                self.best = each
        if not probing:
            moved_to = best_of(scored)
            self.course.append((self.budget.used, moved_to.objective, moved_to.least_margin))
        return scored

    def score_near(self, points: Sequence[Point], known: Scored) -> list[Scored]:
        """Score small steps from a known point, for slopes alone."""
        is_stable = all(margin > 0 for (requirement, _), margin in known.margins.items() if requirement == STABILITY)
        return self.score_under(points, self.scenarios, near_stable=is_stable)

    def score_under(
        self, points: Sequence[Point], scenarios: Sequence[Scenario], *, near_stable: bool = False
    ) -> list[Scored]:
        """Score points at nominal, under these scenarios, and under those that the limits on three sigma need."""
        scenarios = list(dict.fromkeys([NOMINAL, *scenarios, *(x for each in self.spreads for x in each.pair)]))
        pairs = [(point, each._replace(is_near_stable=near_stable)) for point in points for each in scenarios]
        found = iter(self.runs.outcomes(pairs))
        return [self._scored(point, {scenario: next(found) for scenario in scenarios}) for point in points]

    def _scored(self, point: Point, outcomes: dict[Scenario, Outcome]) -> Scored:
        for measure, value in outcomes[NOMINAL].values.items():
            if value and math.isfinite(value):
                self._sizes.setdefault(measure, abs(value))
        margins = dict(self._margins(outcomes))
        name = self.goals.objective
        if name is None:
            return Scored(point, -min((x for key, x in margins.items() if is_limit(key)), default=0.0), margins)
        value = outcomes[NOMINAL].value(name)
        if not math.isfinite(value):
            return Scored(point, -10 * LOST, margins | {(SIMULATES, NOMINAL): LOST})
        # The first value may be far above the best, and the scale must still be logarithmic there.
        cost = scaled(value, self.goals.units[name], _OBJECTIVE_RANGE * self._sizes.get(name, 1.0))
        return Scored(point, self.goals.sign * cost, margins, value)

    def _margins(self, outcomes: dict[Scenario, Outcome]) -> Iterator[tuple[MarginKey, float]]:
        for_spreads = {scenario for spread in self.spreads for scenario in spread.pair}
        for scenario, outcome in ((key, each) for key, each in outcomes.items() if key not in for_spreads):
            if outcome.error:
                yield (SIMULATES, scenario), LOST
            yield from (((name, scenario), margin) for name, margin in outcome.margins.items())
            for limit in self.goals.limits:
                if scenario == NOMINAL or not limit.nominal_only:
                    value = outcome.value(limit.measure)
                    yield (limit, scenario), limit.margin(value, self._sizes.get(limit.measure, 1.0)) - self.guard_band
        for spread in self.spreads:
            found = spread.three_sigma(outcomes)
            margin = math.log(spread.limit.value / max(found, 1e-4 * spread.limit.value))
            yield (spread, NOMINAL), LOST if math.isnan(found) else margin
