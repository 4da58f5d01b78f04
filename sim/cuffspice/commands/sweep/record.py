"""The result of `sweep`."""

from typing import Literal

from cuffspice.commands.shared_fields import DesignRecord, MeasureRecord
from cuffspice.design.parameters import Value
from cuffspice.records import Record
from cuffspice.variation.records import Distribution, MonteCarlo


class Axis(Record):
    """The quantity that is swept. A `continuous` axis has values between its points, which rise."""

    name: str
    unit: str
    values: list[Value]
    log: bool
    continuous: bool


class Extreme(Record):
    """The place where a measure is least or greatest.

    `place` is `refined` for a turning point found between the points; `null` if the response cancels there, so that
    `value` only shows how closely it was found; `end` for an end of the axis, beyond which the measure may go further;
    `point` for one of the points, with nothing tried between them.
    """

    at: Value
    value: float
    place: Literal["refined", "null", "end", "point"]


class Crossing(Record):
    """A place where a measure passes its `min`, its `max` or a given level. `at` is None if only `between` is known."""

    of: Literal["min", "max", "level"]
    level: float
    rising: bool
    at: float | None
    between: tuple[Value, Value]


class Series(Record):
    """One measure along one curve. A measure that does not change has no extremes."""

    nominal: list[float | None]
    least: Extreme | None
    greatest: Extreme | None
    best: Extreme | None
    crossings: list[Crossing]
    monte_carlo: list[Distribution] | None

    @property
    def extremes(self) -> dict[str, Extreme]:
        """The best point if there is one, or else the least and the greatest, by those names."""
        named = {"best": self.best} if self.best else {"least": self.least, "greatest": self.greatest}
        return {name: extreme for name, extreme in named.items() if extreme}


class Curve(Record):
    """The points of one value of the family."""

    family: Value | None
    measures: dict[str, Series]
    errors: list[str | None]
    """Why each point could not be simulated."""
    monte_carlo: list[MonteCarlo] | None
    """Each point's yield against the limits of this sweep's measures, and of no others."""


class SweptMeasure(MeasureRecord):
    """A measure's unit and limits, and which way is `better` if its limits or its kind say."""

    about: str
    levels: list[float]
    better: Literal["lower", "higher"] | None


class SweepResult(Record):
    """One sweep, with a curve for each value of its family."""

    about: str
    over: Axis
    family: Axis | None
    set: dict[str, Value]
    follow: dict[str, str]
    measures: dict[str, SweptMeasure]
    plots: list[list[str]]
    curves: list[Curve]

    @property
    def limited(self) -> list[str]:
        """The measures whose limits a yield is judged by."""
        return [name for name, measure in self.measures.items() if (measure.min, measure.max) != (None, None)]

    @property
    def has_yield(self) -> bool:
        """Whether it has both samples and limits to judge them by."""
        return bool(self.curves[0].monte_carlo and self.limited)


class Sweeps(DesignRecord):
    """The contents of sweep.json."""

    temperature: float
    parameters: dict[str, Value]
    sweeps: dict[str, SweepResult]
    """Each sweep's axis and curves, by name."""
    notes: list[str]
