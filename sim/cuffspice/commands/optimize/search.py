"""Run the search: descend under a few scenarios, add those that come to bind, and restart from other points."""

import math
from dataclasses import dataclass, field
from itertools import cycle

import numpy as np

from cuffspice.commands.optimize import explore
from cuffspice.commands.optimize.goals import LOST, Limit
from cuffspice.commands.optimize.grid import descend
from cuffspice.commands.optimize.problem import SPREAD_REACH, Requirement, Scored, SizingProblem, SpreadLimit, is_limit
from cuffspice.commands.optimize.runs import NOMINAL, Scenario
from cuffspice.commands.optimize.space import Point
from cuffspice.commands.optimize.worst_cases import Direction, directions_at, opposed, reach_for
from cuffspice.design.quantity import Quantity
from cuffspice.run.budget import BudgetExhausted

_ROUNDS, _CENTRINGS = 12, 4
_PATIENCE_IF_FEASIBLE, _PATIENCE_IF_NOT, _MORE_PATIENCE = 3, 8, 5
_DESCENT_SHARE, _EXPLORING_SHARE = 0.6, 0.7
_GAIN = 2e-3
"""A gain in the cost or in a margin that is less than this is not worth another round."""
_SLACK = 0.1
_BINDS = 0.15
"""A worst case binds if it has less than this share of the nominal margin left."""


@dataclass
class YieldGoal:
    """What the Monte Carlo samples of the answer must meet."""

    aimed_rate: float
    """The true rate of failure that is wanted; 0 with no yield target."""
    failure_rate: float
    """The rate that the worst cases are placed for. It is lowered once samples have shown them to be too hopeful."""
    spreads: dict[str, Quantity]
    """Each max_3sigma, less what chance could add to the sigma of the samples."""
    seed: int


@dataclass
class Search:
    """Each method of a search uses the runs that are left, and leaves its result in `answer`."""

    problem: SizingProblem
    yield_goal: YieldGoal | None
    random: np.random.Generator
    answer: Scored
    """The best point so far. If it `is_scanned`, then the runs sufficed to score it under every scenario."""
    is_scanned: bool = False
    is_centred: bool = False
    first_feasible_run: int | None = None
    _worst_cases: list[Scenario] = field(default_factory=list)
    _dropped: set[Scenario] = field(default_factory=set)

    def solve(self) -> None:
        """Find a feasible point, centre it for yield, and then look elsewhere for a better one."""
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
        """Descend from `start` or from the answer, and again for as long as another scenario turns out to bind."""
        problem = self.problem
        point = start or self.answer.point
        found, is_scanned = None, False
        with problem.budget.stage():
            for _ in range(_ROUNDS):
                problem.best = None
                problem.score([point])
                with problem.budget.stage(_DESCENT_SHARE if self._all_scenarios else 1):
                    self._descend_all_structures(point)
                assert problem.best
                point, found, is_scanned = problem.best.point, problem.best, False
                found, is_scanned = problem.score_under([point], self._all_scenarios)[0], True  # this may end the stage
                if found.is_feasible and self.first_feasible_run is None:
                    self.first_feasible_run = problem.budget.used
                if not self._update_scenarios(problem.best, found):
                    break
        if found is None:
            return
        # A point that the runs did not suffice to scan does not displace one that is known to be feasible.
        may_replace = (is_scanned and found.is_feasible) or not (self.is_scanned and self.answer.is_feasible)
        if may_replace and (start is None or (is_scanned and found.rank < self.answer.rank)):
            self.answer, self.is_scanned = found, is_scanned

    @property
    def _all_scenarios(self) -> list[Scenario]:
        return [*self.problem.runs.at_corners, *self._worst_cases]

    def _descend_all_structures(self, point: Point) -> None:
        """Descend from a point, and then from each untried structure that neighbours the best."""
        problem = self.problem
        space = self.problem.runs.space
        tried = set[Point]()
        descend(problem, point)
        while problem.best and not problem.is_solved:
            tried.add(space.structure(problem.best.point))
            others = explore.neighbours(space, problem.best.point)
            other = next((each for each in others if space.structure(each) not in tried), None)
            if other is None:
                break
            tried.add(space.structure(other))
            descend(problem, other)

    def _update_scenarios(self, known: Scored, scanned: Scored) -> bool:
        """Add each requirement's worst scenario, if the scan shows it worse than was known. Return whether any was added.

        Scenarios with much margin to spare are dropped then.
        """
        problem = self.problem
        worst = dict[Requirement, tuple[float, Scenario]]()
        raises_least = known.is_feasible and problem.goals.aim == "margin"
        threshold = 0.0 if known.is_feasible else known.least_margin - _GAIN
        limit_threshold = -known.cost - _GAIN if raises_least else threshold
        for key, margin in scanned.margins.items():
            requirement, bound = (key[0], limit_threshold) if is_limit(key) else ("any other", threshold)
            if margin < bound and (requirement not in worst or margin < worst[requirement][0]):
                worst[requirement] = margin, key[1]
        added = [scenario for _, scenario in worst.values() if scenario not in problem.scenarios]
        if not added:
            return False
        level = _SLACK - known.cost if raises_least else _SLACK
        near = {scenario for (_, scenario), margin in scanned.margins.items() if margin < level}
        idle = set(problem.scenarios) - near - self._dropped  # each only once, so that this cannot go round in circles
        self._dropped |= idle
        problem.work_on([*(each for each in problem.scenarios if each not in idle), *added])
        return True

    def _explore(self, *, until_feasible: bool) -> bool:
        """Try every point if the budget allows, or else restart from other points. Return whether the answer moved."""
        problem, before = self.problem, self.answer
        share = _EXPLORING_SHARE if self._all_scenarios or self.yield_goal else 1
        if math.prod(axis.count for axis in problem.runs.space.axes) * len(problem.scenarios) <= problem.budget.total:
            self._try_every_point(share)
        else:
            with problem.budget.stage(share):
                self._restart(until_feasible)
        return self.answer is not before

    def _restart(self, until_feasible: bool) -> None:
        """Descend from new starting points, until several in a row gain nothing."""
        problem, restarts_without_gain = self.problem, 0
        # Between choices there are no slopes to follow, so a descent is short, and ends anywhere.
        scale = _MORE_PATIENCE if all(axis.is_discrete for axis in problem.runs.space.axes) else 1
        for new_start in cycle((explore.scattered, explore.evolved, explore.scattered)):
            patience = _PATIENCE_IF_FEASIBLE if self.answer.is_feasible else _PATIENCE_IF_NOT
            if restarts_without_gain >= scale * patience:
                break
            restarts_without_gain += 1
            (known,) = problem.score([self.answer.point], probing=True)
            problem.best = None
            with problem.budget.stage(_DESCENT_SHARE if self._all_scenarios else 1):
                self._descend_all_structures(new_start(problem, self.random))
            if problem.best and _is_gain(problem.best, known):
                earlier = self.answer
                self.settle(problem.best.point)
                if _is_gain(self.answer, earlier):
                    restarts_without_gain = 0
            if until_feasible and self.answer.is_feasible:
                break

    def _try_every_point(self, share: float) -> None:
        """Score every point, and again whenever the best brings in another scenario. A repeated run costs nothing."""
        problem, known = self.problem, list[Scenario]()
        while known != problem.scenarios:
            known, problem.best = problem.scenarios, None
            with problem.budget.stage(share):
                explore.every_point(problem, self.random)
            if problem.best:
                self.settle(problem.best.point)

    def centre(self) -> None:
        """Hold the limits at the worst cases of the draws too. Those are found anew while the answer still moves."""
        problem, goal = self.problem, self.yield_goal
        if goal is None or not self.answer.least_margin > LOST:
            return
        limited = [limit.measure for limit in problem.goals.limits if goal.failure_rate and not limit.nominal_only]
        measures = list(dict.fromkeys([*limited, *goal.spreads]))
        with problem.budget.stage():
            for centring in range(_CENTRINGS):
                directions = directions_at(problem.runs, self.answer.point, measures, goal.seed)
                before = self.answer
                ways = self._ways_to_fail()
                self._place_worst_cases(directions, goal, ways)
                self.is_centred = True
                self.settle()
                has_moved = _is_gain(self.answer, before) or _is_gain(before, self.answer)
                if not self.answer.is_feasible or (centring > 0 and not has_moved and ways == self._ways_to_fail()):
                    break

    def _ways_to_fail(self) -> int:
        """Return how many worst cases bind, and at least 1. They share the allowed rate of failure."""
        margins = self.answer.margins
        own = [(limit, case) for limit, case in margins if isinstance(limit, Limit) and limit.measure == case.measure]
        return max(1, sum(margins[limit, case] < _BINDS * margins[limit, NOMINAL] for limit, case in own))

    def _place_worst_cases(self, directions: list[Direction], goal: YieldGoal, ways: int) -> None:
        """Check each limit k sigma either side of nominal, along its measure's worst-case direction."""
        problem, worst_cases = self.problem, []
        if goal.failure_rate:
            reach = reach_for(goal.failure_rate / ways)
            worst_cases = [each for direction in directions for each in opposed(direction, reach)]
        earlier = problem.spreads
        problem.spreads = [
            SpreadLimit(name, goal.spreads[name], opposed((name, vector), SPREAD_REACH))
            for name, vector in dict(reversed(directions)).items()
            if name in goal.spreads
        ]
        try:
            (scanned,) = problem.score_under([self.answer.point], [*problem.runs.at_corners, *worst_cases])
        except BudgetExhausted:
            problem.spreads = earlier
            raise
        self._worst_cases, self.answer = worst_cases, scanned
        problem.work_on([each for each in problem.scenarios if not each.draws])
        self._update_scenarios(problem.score([scanned.point], probing=True)[0], scanned)


def _is_gain(new: Scored, old: Scored) -> bool:
    if not old.is_feasible:
        return new.is_feasible or new.least_margin > old.least_margin + _GAIN
    return new.is_feasible and new.cost < old.cost - _GAIN
