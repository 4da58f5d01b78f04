"""The result of `optimize`."""

import math
from typing import Literal

from cuffspice.commands.shared_fields import DesignRecord
from cuffspice.design.parameters import Value
from cuffspice.records import Record
from cuffspice.store.verdict import MeasureResult
from cuffspice.variation.records import MonteCarlo


class ParameterRange(Record):
    """What a parameter was, and what it could be once the process's limits on size were applied."""

    before: Value
    unit: str
    min: float | None
    max: float | None
    step: float | None
    choices: list[Value]


class Before(Record):
    """A measure with the design's own values."""

    nominal: float | None
    corner_range: tuple[float, float] | None
    """The least and greatest value over the corners. None with no corners, or if they would have cost too much of the budget."""
    passed: bool


class Constraint(Record):
    """A constraint that is active at the answer, or that the answer misses."""

    kind: Literal["limit", "3 sigma", "saturation", "stability", "simulation", "range"]
    name: str
    """The name of the measure, the transistor or the parameter."""
    side: Literal["min", "max"] | None = None
    limit: float | None = None
    value: float | None = None
    unit: str = ""
    where: str = ""
    price: float | None = None
    """The share by which the objective would improve, for each share by which this were relaxed. To first order."""

    @property
    def miss(self) -> float | None:
        """The distance between the value and the limit, in `unit`."""
        return None if self.value is None or self.limit is None else abs(self.value - self.limit)

    @property
    def relative_miss(self) -> float | None:
        """That distance as a share of the limit. It is None in dB, and for a limit of 0."""
        return None if self.value is None or not self.limit or self.unit == "dB" else abs(self.value / self.limit - 1)

    def improvement(self, relaxed: float, in_decibels: bool) -> float:
        """Return how much the objective would improve, as a share or in dB, were this `relaxed` by a small share."""
        share = (self.price or 0) * relaxed
        return share * 20 / math.log(10) if in_decibels else share


class TradeOffPoint(Record):
    """The best that was found with one limit at another value. No `verify` has confirmed it."""

    limit: float
    feasible: bool
    objective: float | None
    value: float | None
    """The nominal value of the measure that is limited."""
    parameters: dict[str, Value]


class TradeOff(Record):
    """The objective against one measure's limit."""

    measure: str
    side: Literal["min", "max"]
    unit: str
    points: list[TradeOffPoint]


class OptimizeResult(DesignRecord):
    """The contents of optimize.json."""

    feasible: bool
    """Whether the answer met every limit in a full `verify`, with draws that the search did not use."""
    failures: list[str]
    """Each reason why the answer is not feasible, by the `verify` that judged it."""
    parameters: dict[str, Value]
    """The answer: each sized parameter's value, by name."""
    ranges: dict[str, ParameterRange]
    objective: str | None
    aim: Literal["minimize", "maximize", "margin", "first feasible"]
    measures: dict[str, MeasureResult]
    """Each measure at the answer, as that `verify` gave it."""
    monte_carlo: MonteCarlo | None
    """The yield at the answer, or None if there were no samples."""
    before: dict[str, Before]
    binding: list[Constraint]
    """The constraints that are active at the answer."""
    conflicts: list[Constraint]
    """The constraints that the best compromise misses, where the search found no feasible point."""
    trade_off: TradeOff | None
    """The objective against one measure's limit, if that was asked for."""
    course: list[tuple[int, float | None, float]]
    """The count of runs, the objective and the least margin, at each point that the search moved to."""
    simulations: int
    """The number of the search's runs, which the budget bounds. Those of `verify` come on top."""
    first_feasible_run: int | None
    """The number of runs after which the search first had a feasible point, if it did."""
    budget: int
    confirmations: int
    """The number of answers that were verified. Each had draws of its own."""
    confirmation_seed: int
