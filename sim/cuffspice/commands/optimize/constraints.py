"""Find the constraints that bind an answer or that it misses, and what relaxing each would gain."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls

from cuffspice.commands.optimize.goals import Limit
from cuffspice.commands.optimize.local import Descent, Slopes
from cuffspice.commands.optimize.problem import MarginKey, Requirement, Scored, SizingProblem, SpreadLimit, is_limit
from cuffspice.commands.optimize.record import Constraint
from cuffspice.commands.optimize.runs import NOMINAL, SIMULATES, STABILITY, Scenario
from cuffspice.commands.optimize.space import Axis
from cuffspice.design.parameters import Value
from cuffspice.measures.measure import unless_nan
from cuffspice.variation.corners import corner_name

_TIGHT, _NEARLY_TIGHT = 0.01, 0.03
"""The margin below which a requirement binds; and the most that a grid may leave to one that binds."""
_LESS_SAMPLING_ERROR = "the limit less room for sampling error"
_LEAST_PRICE = 1e-3


def conflicts(problem: SizingProblem, answer: Scored) -> list[Constraint]:
    """Return each requirement that is missed, in the scenario where it is missed most."""
    return [_described(problem, answer, key) for key in _worst_of_each(answer) if answer.margins[key] < 0]


def binding(problem: SizingProblem, answer: Scored) -> list[Constraint]:
    """Return the requirements that have no margin left, and the ends of ranges that the answer lies on."""
    prices = dict[object, float]()
    axes = problem.runs.space.axes
    found = []
    if answer.is_feasible:
        if problem.goals.objective:
            with problem.budget.stage():
                prices = _prices(problem, Descent(problem, answer.point).slopes_at(answer.point))
        # Where the least margin was made large, the limits that bind are those at that margin.
        raised_to = -answer.cost if problem.goals.aim == "margin" else 0.0
        for key in _worst_of_each(answer):
            floor, price = (raised_to, prices.get(key[0])) if is_limit(key) else (0.0, None)
            if answer.margins[key] < floor + _TIGHT or prices.get(key[0], 0) > _LEAST_PRICE:
                found.append(_described(problem, answer, key).model_copy(update={"price": price}))
    for axis, value in zip(axes, answer.point, strict=True):
        for side, end in _ends_reached(axis, value):
            price = prices.get((axis.name, side)) if axis.low > 0 else None
            found.append(Constraint(kind="range", name=axis.name, side=side, limit=end, unit=axis.unit, price=price))
    return sorted(found, key=lambda each: -(each.price or 0))


def _worst_of_each(answer: Scored) -> list[MarginKey]:
    """Return the key of each requirement's least margin, worst first."""
    worst: dict[Requirement, MarginKey] = {}
    for key in sorted(answer.margins, key=answer.margins.__getitem__):
        worst.setdefault(key[0], key)
    return list(worst.values())


def _ends_reached(axis: Axis, value: Value) -> Iterator[tuple[str, float]]:
    if axis.choices:
        return
    for side, end in (("min", axis.low), ("max", axis.high)):
        if abs(axis.coordinate(value) - axis.coordinate(end)) < _TIGHT * min(1, axis.bounds[1] - axis.bounds[0]):
            yield side, end


def _prices(problem: SizingProblem, slopes: Slopes) -> dict[object, float]:
    """Return the Lagrange multipliers. Margins and the cost are logarithms, so a price is a percentage per percent."""
    space = problem.runs.space
    prices = defaultdict[object, float](float)
    rows = zip(slopes.keys, slopes.matrix[1:], strict=True)
    tight: list[tuple[object, object]] = [(key[0], row) for key, row in rows if slopes.at.margins[key] < _NEARLY_TIGHT]
    for column, at in enumerate(slopes.free):
        for side, _ in _ends_reached(space.axes[at], slopes.at.point[at]):
            tight.append(((space.axes[at].name, side), np.eye(len(slopes.free))[column] * (1 if side == "min" else -1)))
    if tight and slopes.free:
        multipliers, _ = nnls(np.transpose([row for _, row in tight]), slopes.matrix[0])
        for (requirement, _), multiplier in zip(tight, multipliers.tolist(), strict=True):
            prices[requirement] += multiplier
    return dict(prices)


def _where(problem: SizingProblem, scenario: Scenario) -> str:
    if scenario.draws:
        return f"{math.hypot(*(number for _, number in scenario.draws)):.2f} sigma out in the draws"
    return "nominal" if scenario.corner is None else corner_name(problem.runs.corners[scenario.corner].values)


def _described(problem: SizingProblem, answer: Scored, key: MarginKey) -> Constraint:
    requirement, scenario = key
    outcome = problem.runs.outcome(answer.point, scenario)
    where = _where(problem, scenario)
    if isinstance(requirement, Limit):
        name, side, level, unit, *_ = requirement
        value = unless_nan(outcome.value(name))
        return Constraint(kind="limit", name=name, side=side, limit=level, value=value, unit=unit, where=where)
    if isinstance(requirement, SpreadLimit):
        name, where = requirement.measure, _LESS_SAMPLING_ERROR
        outcomes = {each: problem.runs.outcome(answer.point, each) for each in (*requirement.pair, NOMINAL)}
        scale, unit = (100, "%") if requirement.limit.unit == "%" else (1, problem.goals.units[name])
        level = scale * requirement.limit.value
        value = unless_nan(scale * requirement.three_sigma(outcomes))
        return Constraint(kind="3 sigma", name=name, side="max", limit=level, value=value, unit=unit, where=where)
    if requirement == SIMULATES:
        return Constraint(kind="simulation", name=outcome.error or "the objective has no value", where=where)
    if requirement == STABILITY:
        return Constraint(kind="stability", name="", where=where)
    return Constraint(kind="saturation", name=requirement, where=where)
