"""The result of `optimize`."""

from typing import Literal

from cuffspice.design.parameters import Value
from cuffspice.records import Record
from cuffspice.store.verdict import MeasureResult, ProcessUsed
from cuffspice.variation.records import MonteCarlo
from cuffspice.waivers import Warned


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
    """Null with no corners, or where they would have taken too much of the budget."""
    passed: bool


class Constraint(Record):
    """A demand that binds, or that is missed."""

    kind: Literal["limit", "3 sigma", "saturation", "stability", "simulation", "range"]
    name: str
    """Of the measure, the transistor or the parameter."""
    side: Literal["min", "max"] | None = None
    limit: float | None = None
    value: float | None = None
    unit: str = ""
    where: str = ""
    price: float | None = None
    """The share by which the objective would improve, for each share by which this were relaxed. To first order."""


class TradeOffPoint(Record):
    """The best that was found with one limit at another value. No `verify` has confirmed it."""

    limit: float
    feasible: bool
    objective: float | None
    value: float | None
    """Of the measure that is limited, at nominal."""
    parameters: dict[str, Value]


class TradeOff(Record):
    """The objective against one measure's limit."""

    measure: str
    side: Literal["min", "max"]
    unit: str
    points: list[TradeOffPoint]


class OptimizeResult(Warned):
    """What optimize.json holds."""

    format: int = 1
    design: str
    title: str
    feasible: bool
    exit_status: int
    failures: list[str]
    """Each reason why the answer is not feasible, by the `verify` that judged it."""
    parameters: dict[str, Value]
    ranges: dict[str, ParameterRange]
    objective: str | None
    aim: Literal["minimize", "maximize", "margin", "first feasible"]
    measures: dict[str, MeasureResult]
    """As that `verify` gave them."""
    monte_carlo: MonteCarlo | None
    before: dict[str, Before]
    binding: list[Constraint]
    conflicts: list[Constraint]
    """What the best compromise misses, where the search found no feasible point."""
    trade_off: TradeOff | None
    course: list[tuple[int, float | None, float]]
    """The count of runs, the objective and the least margin, at each point that the search moved to."""
    simulations: int
    """The search's runs, which the budget bounds. Those of `verify` come on top."""
    first_feasible_run: int | None
    budget: int
    confirmations: int
    """How many answers were verified. Each had draws of its own."""
    confirmation_seed: int
    seed: int
    process: ProcessUsed | None
    versions: dict[str, str]
