"""The result of `tail`."""

from typing import Literal

from cuffspice.commands.shared_fields import DesignRecord, MeasureRecord
from cuffspice.commands.tail.rare.estimate import Outcome
from cuffspice.design.parameters import Value
from cuffspice.records import Record

_LEAST_SIGMAS = 0.05


class Draw(Record):
    """One random variable at a worst-case point. A transistor's values are its deviations: V for vth, a ratio for beta."""

    name: str
    device: str
    sigmas: float
    """How far it is from nominal, as the standard normal number that is as likely."""
    nominal: float
    value: float
    unit: str


class WorstCase(Record):
    """The likeliest circuit that misses a limit in one way. If none can, the worst that the search reached."""

    limit: Literal["min", "max"]
    value: float
    misses: bool
    distance: float | None
    """The distance from nominal, in sigmas over all the variables. A corner of the tolerances has none."""
    draws: list[Draw]
    """The random variables, furthest from nominal first."""

    @property
    def moved(self) -> list[Draw]:
        """The draws that are noticeably off nominal."""
        return [draw for draw in self.draws if abs(draw.sigmas) >= _LEAST_SIGMAS]


class TailResult(MeasureRecord, DesignRecord):
    """The contents of tail.json."""

    measure: str
    """The name of the measure."""
    nominal: float | None
    outcome: Outcome
    """How the probability was found: by importance sampling, by counting, as a bound, or as impossible."""
    failure_probability: float
    """The probability that the measure misses its limits."""
    interval: tuple[float, float]
    """The interval of that probability, at 95% confidence."""
    sigma: float | None
    """The point of a normal distribution beyond which one side holds the same probability."""
    by_limit: dict[str, float]
    """The part of the probability that is below `min`, and above `max`."""
    trusted: bool
    """Whether the estimate passed its own checks."""
    doubts: list[str]
    """Each reason not to trust the estimate."""
    worst_cases: list[WorstCase]
    """The worst-case points, likeliest first. Those that meet the limit come after all that miss it."""
    simulations: int
    """The number of runs of ngspice, those of the search included."""
    samples: int
    effective_failures: float
    without_value: int
    """The number of runs that failed to simulate, or in which the measure has no value."""
    budget: int
    vary: str
    corner: dict[str, Value] = {}
    variables: int
    yield_target: float | None
    failures: list[str]
    """Each reason why the exit status is not 0."""
