"""The result of `tail`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from cuffspice.arrays import Floats
from cuffspice.commands.tail.rare.estimate import Outcome
from cuffspice.design.parameters import Value
from cuffspice.records import Record
from cuffspice.store.verdict import ProcessUsed
from cuffspice.waivers import Warned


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
    """From nominal, in sigmas over all the variables. A corner of the tolerances has none."""
    draws: list[Draw]
    """Furthest from nominal first."""


class TailResult(Warned):
    """What tail.json holds."""

    format: int = 1
    design: str
    title: str
    measure: str
    kind: str
    unit: str
    min: float | None
    max: float | None
    nominal: float | None
    outcome: Outcome
    failure_probability: float
    interval: tuple[float, float]
    """At 95% confidence."""
    sigma: float | None
    """The point of a normal distribution beyond which one side holds the same probability."""
    by_limit: dict[str, float]
    """The part of the probability that is below `min`, and above `max`."""
    trusted: bool
    doubts: list[str]
    worst_cases: list[WorstCase]
    """Likeliest first, but those that meet the limit after all that miss it."""
    simulations: int
    """Every run of ngspice, those of the search included."""
    samples: int
    effective_failures: float
    without_value: int
    """Runs that failed to simulate, or in which the measure has no value."""
    budget: int
    seed: int
    vary: str
    corner: dict[str, Value] = {}
    variables: int
    process: ProcessUsed | None
    yield_target: float | None
    exit_status: int
    failures: list[str]
    """Each reason why the exit status is not 0."""
    versions: dict[str, str]


@dataclass(frozen=True)
class TailRun:
    """A result, with what is too large for JSON."""

    result: TailResult
    decks: list[str] = field(repr=False)
    """One for each worst case."""
    terms: Floats = field(repr=False)
    """What each sample adds to the estimate: its weight if it fails, else 0."""
    inputs: frozenset[Path] = field(repr=False)
