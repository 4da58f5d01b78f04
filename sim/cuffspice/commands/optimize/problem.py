"""A point's cost and margins, under the few scenarios that the search works on."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from cuffspice.commands.optimize.goals import LOST, Goals, Limit, scaled
from cuffspice.commands.optimize.runs import STABILITY, Outcome, Runs, Scenario
from cuffspice.commands.optimize.space import Point
from cuffspice.design.quantity import Quantity

NOMINAL = Scenario()
SIMULATES = "~simulates"
_OBJECTIVE_RANGE = 0.2


class SpreadLimit(NamedTuple):
    """A measure's max_3sigma, judged from two opposite scenarios that are `reach` sigmas out."""

    measure: str
    limit: Quantity
    pair: tuple[Scenario, Scenario]
    reach: float


Demand: TypeAlias = Limit | SpreadLimit | str
"""A text is a transistor's name, STABILITY or SIMULATES."""
Key: TypeAlias = tuple[Demand, Scenario]


class Scored(NamedTuple):
    """A point. Its margins are above 0 where a demand is met."""

    point: Point
    cost: float
    margins: dict[Key, float]
    objective: float = math.nan

    @property
    def least(self) -> float:
        """Of all margins."""
        return min(self.margins.values(), default=1.0)

    @property
    def is_feasible(self) -> bool:
        """Under the scenarios that it was scored for."""
        return self.least >= 0

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better."""
        return max(0.0, -self.least), self.cost


def is_limit(key: Key) -> bool:
    """Whether a margin is that of a measure, and so counts where the least is to be made large."""
    return not isinstance(key[0], str)


@dataclass
class SizingProblem:
    """`guard` is taken off each limit's margin, to allow for the difference between these runs and those of `verify`."""

    runs: Runs
    goals: Goals
    guard: float
    scenarios: list[Scenario] = field(default_factory=lambda: [NOMINAL])
    spreads: list[SpreadLimit] = field(default_factory=list)
    best: Scored | None = None
    """Of the points on the grid, since the scenarios last changed."""
    course: list[tuple[int, float, float]] = field(default_factory=list)
    """The count of runs, the objective and the least margin, at each point that an optimiser moved to."""
    _sizes: dict[str, float] = field(default_factory=dict)
    """The first value of each measure that was not 0."""

    def work_on(self, scenarios: Sequence[Scenario]) -> None:
        """Change the scenarios. The nominal one stays."""
        self.scenarios, self.best = list(dict.fromkeys([NOMINAL, *scenarios])), None

    def score(self, points: Sequence[Point], *, probing: bool = False) -> list[Scored]:
        """Points that are `probing` are left out of the course. Raises OutOfRuns."""
        scored = self.score_under(points, self.scenarios)
        for each in scored:
            if each.point == self.runs.space.on_grid(each.point) and not (self.best and self.best.rank <= each.rank):
                self.best = each
        if not probing:
            moved_to = min(scored, key=lambda each: each.rank)
            self.course.append((self.runs.count, moved_to.objective, moved_to.least))
        return scored

    def score_near(self, points: Sequence[Point], known: Scored) -> list[Scored]:
        """Small steps from a known point, for slopes alone."""
        is_stable = all(margin > 0 for (demand, _), margin in known.margins.items() if demand == STABILITY)
        return self.score_under(points, self.scenarios, near_stable=is_stable)

    def score_under(
        self, points: Sequence[Point], scenarios: Sequence[Scenario], *, near_stable: bool = False
    ) -> list[Scored]:
        """Under any scenarios, and those that a limit on a spread takes."""
        scenarios = list(dict.fromkeys([NOMINAL, *scenarios, *(x for each in self.spreads for x in each.pair)]))
        found = iter(
            self.runs.outcomes([(point, x._replace(is_near_stable=near_stable)) for point in points for x in scenarios])
        )
        return [self._scored(point, {scenario: next(found) for scenario in scenarios}) for point in points]

    def _scored(self, point: Point, outcomes: dict[Scenario, Outcome]) -> Scored:
        self._sizes = {
            key: abs(x) for key, x in outcomes[NOMINAL].values.items() if x and math.isfinite(x)
        } | self._sizes
        margins, name = dict(self._margins(outcomes)), self.goals.objective
        if name is None:
            return Scored(point, -min((x for key, x in margins.items() if is_limit(key)), default=0.0), margins)
        if not math.isfinite(value := outcomes[NOMINAL].values.get(name, math.nan)):
            return Scored(point, -10 * LOST, margins | {(SIMULATES, NOMINAL): LOST})
        # The first value may be far above the best, and the scale must still be logarithmic there.
        cost = scaled(value, self.goals.units[name], _OBJECTIVE_RANGE * self._sizes.get(name, 1.0))
        return Scored(point, self.goals.sign * cost, margins, value)

    def _margins(self, outcomes: dict[Scenario, Outcome]) -> Iterator[tuple[Key, float]]:
        for_spreads = {scenario for spread in self.spreads for scenario in spread.pair}
        for scenario, outcome in ((key, each) for key, each in outcomes.items() if key not in for_spreads):
            if outcome.problem:
                yield (SIMULATES, scenario), LOST
            yield from (((name, scenario), room) for name, room in outcome.rooms.items())
            for limit in self.goals.limits:
                if scenario == NOMINAL or not limit.nominal_only:
                    value = outcome.values.get(limit.measure, math.nan)
                    yield (limit, scenario), limit.margin(value, self._sizes.get(limit.measure, 1.0)) - self.guard
        for spread in self.spreads:
            found = self.three_sigma(spread, outcomes)
            margin = math.log(spread.limit.value / max(found, 1e-4 * spread.limit.value))
            yield (spread, NOMINAL), LOST if math.isnan(found) else margin

    @staticmethod
    def three_sigma(spread: SpreadLimit, outcomes: dict[Scenario, Outcome]) -> float:
        """As its limit is written: an amount, or a share of the nominal value."""
        high, low, middle = (outcomes[each].values.get(spread.measure, math.nan) for each in (*spread.pair, NOMINAL))
        return 1.5 * abs(high - low) / spread.reach / ((abs(middle) or math.nan) if spread.limit.unit == "%" else 1)
