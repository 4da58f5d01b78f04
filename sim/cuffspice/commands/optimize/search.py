"""The course of a search: descend under a few scenarios, add those that come to bind, and look elsewhere."""

import math
from dataclasses import dataclass, field
from itertools import cycle

import numpy as np

from cuffspice.commands.optimize import explore
from cuffspice.commands.optimize.goals import LOST, Limit
from cuffspice.commands.optimize.grid import descend
from cuffspice.commands.optimize.problem import NOMINAL, Demand, Scored, SizingProblem, SpreadLimit, is_limit
from cuffspice.commands.optimize.runs import OutOfRuns, Scenario
from cuffspice.commands.optimize.space import Point
from cuffspice.commands.optimize.worst_cases import Direction, directions_at, opposed, reach_for
from cuffspice.design.quantity import Quantity

_ROUNDS, _CENTRINGS = 12, 4
_PATIENCE_IF_FEASIBLE, _PATIENCE_IF_NOT, _MORE_PATIENCE = 3, 8, 5
_DESCENT_SHARE, _EXPLORING_SHARE = 0.6, 0.7
_GAIN = 2e-3
"""In the cost or in a margin: less than this is not worth another round."""
_SLACK = 0.1
_BINDS = 0.15
"""A worst case binds if it has less than this share of the nominal margin left."""


@dataclass
class YieldGoal:
    """What is asked of the samples."""

    aimed_rate: float
    """The true rate of failure that is wanted; 0 with no yield target."""
    failure_rate: float
    """That which the worst cases are placed for. It is lower once samples have shown them too hopeful."""
    spreads: dict[str, Quantity]
    """Each max_3sigma, less what chance could add to the sigma of the samples."""
    seed: int


@dataclass
class Search:
    """Its methods use the runs that are left, and leave their result in `answer`."""

    problem: SizingProblem
    statistics: YieldGoal | None
    random: np.random.Generator
    answer: Scored
    """The best point so far, scored under every scenario if the runs sufficed."""
    is_scanned: bool = False
    is_centred: bool = False
    first_feasible_run: int | None = None
    _worst_cases: list[Scenario] = field(default_factory=list)
    _dropped: set[Scenario] = field(default_factory=set)

    def solve(self) -> None:
        """From the answer so far, and from anywhere else."""
        self.settle()
        if not self.answer.is_feasible:
            self._explore(until_feasible=True)
        if not self.answer.is_feasible:
            return
        self.centre()
        first_feasible = self.problem.goals.first_feasible
        if not (first_feasible and self.answer.is_feasible) and self._explore(until_feasible=first_feasible):
            self.centre()

    def settle(self, start: Point | None = None) -> None:
        """Descend, and again for as long as another scenario turns out to bind."""
        problem, runs = self.problem, self.problem.runs
        point, outcome = start or self.answer.point, None
        with runs.share(1):
            for _ in range(_ROUNDS):
                problem.best = None
                problem.score([point])
                with runs.share(_DESCENT_SHARE if self._all else 1):
                    self._descend_all_structures(point)
                assert problem.best
                point, outcome = problem.best.point, (problem.best, False)
                (whole,) = problem.score_under([point], self._all)
                outcome = whole, True
                if whole.is_feasible and self.first_feasible_run is None:
                    self.first_feasible_run = runs.count
                if not self._widen(problem.best, whole):
                    break
        if outcome is None:
            return
        found, is_scanned = outcome
        # A point that the runs did not suffice to scan does not displace one that is known to be feasible.
        may_replace = (is_scanned and found.is_feasible) or not (self.is_scanned and self.answer.is_feasible)
        if may_replace and (start is None or (is_scanned and found.rank < self.answer.rank)):
            self.answer, self.is_scanned = found, is_scanned

    @property
    def _all(self) -> list[Scenario]:
        return [*map(Scenario, range(len(self.problem.runs.corners))), *self._worst_cases]

    def _descend_all_structures(self, point: Point) -> None:
        problem, tried = self.problem, set[Point]()
        discrete = [axis.is_discrete for axis in problem.runs.space.axes]
        descend(problem, point)

        def structure(each: Point) -> Point:
            return tuple(value for value, counts in zip(each, discrete, strict=True) if counts)

        while (best := problem.best) and not (problem.goals.first_feasible and best.is_feasible):
            tried.add(structure(best.point))
            others = (
                each for each in explore.neighbours(problem.runs.space, best.point) if structure(each) not in tried
            )
            if (other := next(others, None)) is None:
                break
            tried.add(structure(other))
            descend(problem, other)

    def _widen(self, known: Scored, whole: Scored) -> bool:
        """Add each demand's worst scenario, where that is worse than the search knew. Drop those with much to spare."""
        problem, worst = self.problem, dict[Demand, tuple[float, Scenario]]()
        raises_least = known.is_feasible and not (problem.goals.objective or problem.goals.first_feasible)
        bar = min(0.0, known.least - _GAIN) if not known.is_feasible else 0.0
        for key, margin in whole.margins.items():
            demand = key[0] if is_limit(key) else "any other"
            if margin < (-known.cost - _GAIN if raises_least and is_limit(key) else bar):
                worst[demand] = min(worst.get(demand, (margin, key[1])), (margin, key[1]), key=lambda pair: pair[0])
        if not (added := [scenario for _, scenario in worst.values() if scenario not in problem.scenarios]):
            return False
        level = _SLACK + (-known.cost if raises_least else 0.0)
        near = {scenario for (_, scenario), margin in whole.margins.items() if margin < level}
        idle = set(problem.scenarios) - near - self._dropped  # each only once, so that this cannot go round in circles
        self._dropped |= idle
        problem.work_on([*(each for each in problem.scenarios if each not in idle), *added])
        return True

    def _explore(self, *, until_feasible: bool) -> bool:
        """Descend from other places until several in a row bring nothing. Say whether the answer has moved."""
        problem, before, fruitless = self.problem, self.answer, 0
        axes = problem.runs.space.axes
        if math.prod(axis.count for axis in axes) * len(problem.scenarios) <= problem.runs.budget:
            self._try_every_point()
            return self.answer is not before
        # Between choices there are no slopes to follow, so a descent is short, and ends anywhere.
        patience = _PATIENCE_IF_FEASIBLE, _PATIENCE_IF_NOT
        scale = _MORE_PATIENCE if all(axis.is_discrete for axis in axes) else 1
        with problem.runs.share(_EXPLORING_SHARE if self._all or self.statistics else 1):
            for starter in cycle((explore.scattered, explore.evolved, explore.scattered)):
                if fruitless >= scale * patience[not self.answer.is_feasible]:
                    break
                (known,), problem.best, fruitless = (
                    problem.score([self.answer.point], probing=True),
                    None,
                    fruitless + 1,
                )
                with problem.runs.share(_DESCENT_SHARE if self._all else 1):
                    self._descend_all_structures(starter(problem, self.random))
                if problem.best and _is_gain(problem.best, known):
                    earlier = self.answer
                    self.settle(problem.best.point)
                    fruitless *= not _is_gain(self.answer, earlier)
                if until_feasible and self.answer.is_feasible:
                    break
        return self.answer is not before

    def _try_every_point(self) -> None:
        """Again whenever the best of them brings in another scenario. What has been run costs nothing."""
        problem, known = self.problem, list[Scenario]()
        while known != problem.scenarios:
            known, problem.best = problem.scenarios, None
            with problem.runs.share(_EXPLORING_SHARE if self._all or self.statistics else 1):
                explore.every_point(problem, self.random)
            if problem.best:
                self.settle(problem.best.point)

    def centre(self) -> None:
        """Hold the limits at the worst cases of the draws too. Those are found anew while the answer still moves."""
        problem, statistics = self.problem, self.statistics
        limited = [limit.measure for limit in problem.goals.limits if not limit.nominal_only]
        with problem.runs.share(1):
            for round_ in range(_CENTRINGS if statistics and self.answer.least > LOST else 0):
                assert statistics
                measures = list(dict.fromkeys([*limited * bool(statistics.failure_rate), *statistics.spreads]))
                directions = directions_at(problem.runs, self.answer.point, measures, statistics.seed)
                before, ways = self.answer, self._ways_to_fail()
                self._aim_at(directions, statistics, ways)
                self.is_centred = True
                self.settle()
                has_moved = _is_gain(self.answer, before) or _is_gain(before, self.answer)
                if not self.answer.is_feasible or (ways == self._ways_to_fail() and not (has_moved or not round_)):
                    break

    def _ways_to_fail(self) -> int:
        """How many worst cases bind. They share the allowed failures."""
        margins = self.answer.margins
        return max(
            1,
            sum(
                isinstance(demand, Limit)
                and demand.measure == scenario.about
                and margin < _BINDS * margins[demand, NOMINAL]
                for (demand, scenario), margin in margins.items()
            ),
        )

    def _aim_at(self, directions: list[Direction], statistics: YieldGoal, ways: int) -> None:
        problem = self.problem
        reach = reach_for(statistics.failure_rate / ways) if statistics.failure_rate else 0.0
        worst_cases = [each for direction in directions for each in opposed(direction, reach)] if reach else []
        spreads = [
            SpreadLimit(name, statistics.spreads[name], opposed((name, vector), math.sqrt(3) / 2), math.sqrt(3) / 2)
            for name, vector in dict(reversed(directions)).items()
            if name in statistics.spreads
        ]
        corners = [each for each in problem.scenarios if not each.draws]
        problem.spreads, earlier = spreads, problem.spreads
        try:
            (whole,) = problem.score_under([self.answer.point], [*self._all[: len(problem.runs.corners)], *worst_cases])
        except OutOfRuns:
            problem.spreads = earlier
            raise
        self._worst_cases, self.answer = worst_cases, whole
        problem.work_on(corners)
        self._widen(problem.score([whole.point], probing=True)[0], whole)


def _is_gain(new: Scored, old: Scored) -> bool:
    if not old.is_feasible:
        return new.is_feasible or new.least > old.least + _GAIN
    return new.is_feasible and new.cost < old.cost - _GAIN
