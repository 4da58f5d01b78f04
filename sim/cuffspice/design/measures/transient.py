"""The measures that are read from a waveform."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from cuffspice.design.formula import Formula, evaluate
from cuffspice.design.measures.base import Measure, Nodes
from cuffspice.design.quantity import Quantity, parse_quantity
from cuffspice.design.table import (
    FormulaField,
    Frequency,
    Written,
    in_unit,
    quantity_or_formula,
)
from cuffspice.errors import InputError
from cuffspice.limits import MAX_TIME_STEPS

_DEFAULT_TIME_STEPS = 2000
_TIMES = ("start", "stop", "step")


def _time_or_formula(seconds: PlainValidator) -> PlainValidator:
    def validate(written: object) -> Formula:
        try:
            parse_quantity(written)
        except ValueError:
            if not isinstance(formula := quantity_or_formula(written), float):
                return formula
            written = formula
        return float(seconds.func(written))  # type: ignore[call-arg]

    return PlainValidator(validate)


_Interval = Annotated[Any, _time_or_formula(in_unit("s", above=0))]
_Instant = Annotated[Any, _time_or_formula(in_unit("s", least=0))]


class TransientMeasure(Measure):
    """A figure taken from a waveform. Its times are numbers or formulas: `timed` makes them all numbers."""

    kind: Literal["transient"]
    output: Nodes
    stop: _Interval
    take: Literal[
        "max", "min", "peak", "peak_to_peak", "mean", "rms", "final",
        "settling", "crossing", "rise", "overshoot", "amplitude", "thd", "correlated", "uncorrelated",
    ]  # fmt: skip
    step: _Interval = None
    start: _Instant = 0.0
    within: Written = Quantity(0.01, "%")
    target: FormulaField = None
    frequency: Frequency | None = None
    reference: Nodes | None = None
    ripple: bool = False

    @property
    def probed(self) -> list[tuple[str, str]]:
        return [self.output, *([self.reference] if self.reference else [])]

    @property
    def largest_step(self) -> float:
        """The largest time step, in s."""
        return float(self.step or self.stop / _DEFAULT_TIME_STEPS)

    @property
    def _time_formulas(self) -> dict[str, Formula]:
        return {key: time for key in _TIMES if not isinstance(time := getattr(self, key), float | None)}

    def timed(self, parameters: Mapping[str, float]) -> Self:
        """The measure with its times worked out. Raises InputError if they make no window."""
        times = {key: float(evaluate(formula, parameters)) for key, formula in self._time_formulas.items()}
        if not times:
            return self
        measure = self.model_copy(update=times)
        try:
            if not all(time > 0 or (key, time) == ("start", 0) for key, time in times.items()):
                raise ValueError("stop and step must be above 0, and start at least 0")
            measure._check_window()
        except ValueError as error:
            found = ", ".join(f"{key} = {time:.4g} s" for key, time in times.items())
            raise InputError(
                f"The parameters give the transient measure of '{self.output[0]}' {found}: {error}."
            ) from error
        return measure

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.within.value <= 0:
            raise ValueError("within must be above 0")
        if self.take == "crossing" and self.target is None:
            raise ValueError("a crossing needs target, the level to pass")
        if (self.take in ("correlated", "uncorrelated")) != (self.reference is not None):
            raise ValueError(
                "correlated and uncorrelated need reference, the node to compare with; no other take has one"
            )
        if self.ripple and self.take != "settling":
            raise ValueError('ripple goes only with take = "settling"')
        if not self._time_formulas:
            self._check_window()
        return self

    def _check_window(self) -> None:
        if self.start + self.largest_step >= self.stop:
            raise ValueError("start and step must leave some time before stop")
        if not self.stop / self.largest_step <= MAX_TIME_STEPS:
            raise ValueError(f"stop/step passes the limit of {MAX_TIME_STEPS:,} time steps. Raise step")
        if self.take in ("amplitude", "thd"):
            if self.frequency is None or (self.stop - self.start) * self.frequency < 1 - 1e-9:
                raise ValueError(f"{self.take} needs frequency, and a whole period of it between start and stop")
            if self.largest_step * self.frequency > 1 / 40 + 1e-9:
                raise ValueError(
                    f"{self.take} needs 40 steps a period: set step to {1 / (40 * self.frequency):.3g} or less"
                )
