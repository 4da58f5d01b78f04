"""Trace the objective against one measure's limit."""

from dataclasses import replace

from cuffspice.commands.optimize.goals import Goals, Limit, criteria_as_written, limits_of
from cuffspice.commands.optimize.record import TradeOff, TradeOffPoint
from cuffspice.commands.optimize.runs import NOMINAL
from cuffspice.commands.optimize.search import Search
from cuffspice.design.sweeps import read_span
from cuffspice.errors import InputError, located
from cuffspice.measures.measure import unless_nan
from cuffspice.measures.plan import Plan

_FLAG = "--trade-off"


def limits_to_trace(written: object, goals: Goals, plan: Plan) -> list[Limit]:
    """Read --trade-off. Its values replace the measure's maximum; or its minimum, if it has only that or more is better."""
    with located(_FLAG, ValueError):
        span = read_span(written)
    name = plan.find(span.name, _FLAG)
    if goals.objective in (None, name) or not span.values:
        raise InputError(
            f"{_FLAG}: it traces the objective against another measure's limit, as in supply_current=10u..40u:5. "
            "Give [optimize] a minimize or a maximize, and name another measure and its values here."
        )
    own = [limit for limit in goals.limits if limit.measure == name]
    sides = {limit.side for limit in own} or {"min" if plan.traits[name].better == "higher" else "max"}
    side = "max" if "max" in sides else "min"
    nominal_only = all(limit.nominal_only for limit in own if limit.side == side)
    criteria = (criteria_as_written(plan, name, {side: value}, _FLAG) for value in span.values)
    return [limit for each in criteria for limit in limits_of(name, each, nominal_only=nominal_only)]


def trace(search: Search, limits: list[Limit]) -> TradeOff:
    """Optimise under each limit, starting from the last answer. One that the runs do not suffice for is left out."""
    runs, points = search.problem.runs, list[TradeOffPoint]()
    measure, side, _, unit, *_ = limits[0]
    others = [each for each in search.problem.goals.limits if (each.measure, each.side) != (measure, side)]
    for done, limit in enumerate(limits):
        goals = replace(search.problem.goals, limits=(*others, limit))
        search = replace(search, problem=replace(search.problem, goals=goals, course=[]), is_scanned=False)
        with runs.budget.stage(1 / (len(limits) - done)):
            search.settle()
        if search.is_scanned:
            point = TradeOffPoint(
                limit=limit.level,
                feasible=search.answer.is_feasible,
                objective=unless_nan(search.answer.objective),
                value=runs.outcome(search.answer.point, NOMINAL).values.get(measure),
                parameters=runs.space.named(search.answer.point),
            )
            points.append(point)
    return TradeOff(measure=measure, side=side, unit=unit, points=points)
