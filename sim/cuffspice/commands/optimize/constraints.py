"""What holds an answer where it is, and what relaxing each would buy."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls

from cuffspice.commands.optimize.goals import Limit
from cuffspice.commands.optimize.local import Descent, Slopes
from cuffspice.commands.optimize.problem import (
    NOMINAL,
    SIMULATES,
    Demand,
    Key,
    Scored,
    SizingProblem,
    SpreadLimit,
    is_limit,
)
from cuffspice.commands.optimize.record import Constraint
from cuffspice.commands.optimize.runs import STABILITY, Scenario
from cuffspice.commands.optimize.space import Dimension
from cuffspice.measures.values import unless_nan
from cuffspice.variation.corners import corner_name

_TIGHT, _NEARLY_TIGHT = 0.01, 0.03
"""A grid may leave a demand that binds as much room as the second."""
_WITH_ROOM = "the limit less room for sampling error"
_LEAST_PRICE = 1e-3


def conflicts(problem: SizingProblem, answer: Scored) -> list[Constraint]:
    """Each demand that is missed, where it is missed most."""
    return [_described(problem, answer, key) for key in _worst_of_each(answer) if answer.margins[key] < 0]


def binding(problem: SizingProblem, answer: Scored) -> list[Constraint]:
    """The demands that have no room left, and the ends of ranges that the answer lies on."""
    prices, axes = dict[object, float](), problem.runs.space.axes
    with problem.runs.share(1):
        if problem.goals.objective and answer.is_feasible:
            free = [at for at, axis in enumerate(axes) if not axis.is_discrete]
            prices = _prices(problem, Descent(problem, answer.point, free).slopes_at(answer.point))
    level = 0.0 if problem.goals.objective or problem.goals.first_feasible else -answer.cost
    found = [
        _described(problem, answer, key).model_copy(update={"price": prices.get(key[0]) if is_limit(key) else None})
        for key in _worst_of_each(answer)
        if answer.is_feasible
        and (answer.margins[key] < level * is_limit(key) + _TIGHT or prices.get(key[0], 0) > _LEAST_PRICE)
    ]
    for axis, value in zip(problem.runs.space.axes, answer.point, strict=True):
        for side, end in _ends_reached(axis, axis.place(value)):
            price = prices.get((axis.name, side)) if axis.low > 0 else None
            found.append(Constraint(kind="range", name=axis.name, side=side, limit=end, unit=axis.unit, price=price))
    return sorted(found, key=lambda each: -(each.price or 0))


def _worst_of_each(answer: Scored) -> list[Key]:
    ranked = sorted(answer.margins, key=answer.margins.__getitem__)
    return sorted({key[0]: key for key in reversed(ranked)}.values(), key=ranked.index)


def _ends_reached(axis: Dimension, place: float) -> Iterator[tuple[str, float]]:
    for side, end, bound in (
        () if axis.choices else zip(("min", "max"), (axis.low, axis.high), axis.bounds, strict=True)
    ):
        if abs(place - bound) < _TIGHT * min(1, axis.bounds[1] - axis.bounds[0]):
            yield side, end


def _prices(problem: SizingProblem, slopes: Slopes) -> dict[object, float]:
    """The Lagrange multipliers. Margins and the cost are logarithms, so these are shares for shares."""
    space, prices = problem.runs.space, defaultdict[object, float](float)
    rows = zip(slopes.keys, slopes.matrix[1:], strict=True)
    tight: list[tuple[object, object]] = [(key[0], row) for key, row in rows if slopes.at.margins[key] < _NEARLY_TIGHT]
    for column, at in enumerate(slopes.free):
        for side, _ in _ends_reached(axis := space.axes[at], axis.place(slopes.at.point[at])):
            tight.append(((axis.name, side), np.eye(len(slopes.free))[column] * (1 if side == "min" else -1)))
    if tight and slopes.free:
        multipliers, _ = nnls(np.transpose([row for _, row in tight]), slopes.matrix[0])
        for (demand, _), multiplier in zip(tight, multipliers.tolist(), strict=True):
            prices[demand] += multiplier
    return dict(prices)


def _where(problem: SizingProblem, scenario: Scenario) -> str:
    if scenario.draws:
        return f"{math.hypot(*(number for _, number in scenario.draws)):.2f} sigma out in the draws"
    return "nominal" if scenario.corner is None else corner_name(problem.runs.corners[scenario.corner].values)


def _described(problem: SizingProblem, answer: Scored, key: tuple[Demand, Scenario]) -> Constraint:
    demand, scenario = key
    (outcome,), where = problem.runs.outcomes([(answer.point, scenario)]), _where(problem, scenario)
    if isinstance(demand, Limit):
        value = unless_nan(outcome.values.get(demand.measure, math.nan))
        return Constraint(
            kind="limit",
            name=demand.measure,
            side=demand.side,
            limit=demand.level,
            value=value,
            unit=demand.unit,
            where=where,
        )
    if isinstance(demand, SpreadLimit):
        places = (*demand.pair, NOMINAL)
        outcomes = dict(zip(places, problem.runs.outcomes([(answer.point, each) for each in places]), strict=True))
        scale, value = 100 if demand.limit.unit == "%" else 1, problem.three_sigma(demand, outcomes)
        limit, unit = scale * demand.limit.value, "%" if scale > 1 else problem.goals.units[demand.measure]
        return Constraint(
            kind="3 sigma",
            name=demand.measure,
            side="max",
            limit=limit,
            value=unless_nan(scale * value),
            unit=unit,
            where=_WITH_ROOM,
        )
    if demand == SIMULATES:
        return Constraint(kind="simulation", name=outcome.problem or "the objective has no value", where=where)
    if demand == STABILITY:
        return Constraint(kind="stability", name="", where=where)
    return Constraint(kind="saturation", name=demand, where=where)
