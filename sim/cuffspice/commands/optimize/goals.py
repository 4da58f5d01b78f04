"""Put the limits and the objective on scales that make volts, hertz and decibels comparable."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from cuffspice.design.optimize import OptimizeTable
from cuffspice.errors import InputError, located
from cuffspice.measures.criteria import Criteria, criteria_of
from cuffspice.measures.plan import Plan
from cuffspice.measures.traces import ROUNDING_DB

LOST = -10.0
"""The margin of what has no value."""
_DB_A_NEPER = 20 / math.log(10)
_LINEAR_BELOW = 0.05


def scaled(value: float, unit: str, size: float) -> float:
    """Return a value's natural logarithm, plus a constant. Far below `size` it is linear, so that it passes through 0."""
    if unit == "dB":
        return min(max(value, -ROUNDING_DB), ROUNDING_DB) / _DB_A_NEPER
    return math.asinh(value / (_LINEAR_BELOW * size))


class Limit(NamedTuple):
    measure: str
    side: Literal["min", "max"]
    level: float
    unit: str
    nominal_only: bool = False
    width: float = 0.0
    """The width of a window that reaches 0, where a share of a limit would mean nothing; otherwise 0."""

    def margin(self, value: float, size: float) -> float:
        """Return about the share of the limit by which a value is inside it. `size` stands in for a limit of 0."""
        if not math.isfinite(value):
            return LOST
        if self.width:
            excess = math.asinh(2 * (value - self.level) / self.width)
        elif self.level or self.unit == "dB":
            excess = scaled(value, self.unit, abs(self.level)) - scaled(self.level, self.unit, abs(self.level))
        else:
            excess = math.asinh(value / size)
        return excess if self.side == "min" else -excess


@dataclass(frozen=True)
class Goals:
    limits: tuple[Limit, ...]
    objective: str | None
    sign: int
    """1 to minimize, -1 to maximize."""
    first_feasible: bool
    units: Mapping[str, str]
    """The unit of every measure."""

    @property
    def aim(self) -> Literal["minimize", "maximize", "margin", "first feasible"]:
        if self.objective:
            return "minimize" if self.sign > 0 else "maximize"
        return "first feasible" if self.first_feasible else "margin"

    @property
    def measures(self) -> list[str]:
        return list(dict.fromkeys([*(limit.measure for limit in self.limits), *filter(None, [self.objective])]))


def limits_of(name: str, criteria: Criteria, *, nominal_only: bool = False) -> Iterator[Limit]:
    low, high = criteria.min, criteria.max
    width = high - low if low is not None and high is not None and low <= 0 <= high and criteria.unit != "dB" else 0.0
    if low is not None:
        yield Limit(name, "min", low, criteria.unit, nominal_only, width)
    if high is not None:
        yield Limit(name, "max", high, criteria.unit, nominal_only, width)


def criteria_as_written(plan: Plan, name: str, written: Mapping[str, object], where: str) -> Criteria:
    """Return a measure's criteria with the `written` limits in place of its own. Raises InputError."""
    with located(where, ValueError):
        return criteria_of(plan.measures[name].with_limits({"min": None, "max": None, **written}), plan.labels[name])


def goals_of(table: OptimizeTable, plan: Plan, where: str) -> Goals:
    """Return the goals of an [optimize] table. Raises InputError."""
    limits = [limit for name, criteria in plan.criteria.items() for limit in limits_of(name, criteria)]
    for written, bounds in table.nominal.items():
        name = plan.find(written, f"{where}.nominal")
        criteria = criteria_as_written(plan, name, dict(bounds), f"{where}.nominal.{written}")
        limits += limits_of(name, criteria, nominal_only=True)
    aim, named = ("minimize", table.minimize) if table.minimize else ("maximize", table.maximize)
    objective = plan.find(named, f"{where}.{aim}") if named else None
    if not (limits or objective or any(criteria.max_3sigma for criteria in plan.criteria.values())):
        raise InputError(f"{where}: there is nothing to aim at. Give a measure a limit, or add minimize or maximize.")
    units = {name: criteria.unit for name, criteria in plan.criteria.items()}
    return Goals(tuple(limits), objective, -1 if table.maximize else 1, table.first_feasible, units)
