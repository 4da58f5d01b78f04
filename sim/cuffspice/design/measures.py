"""The [measures] of a design file: one table for each kind."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

from pydantic import BeforeValidator, PlainValidator, TypeAdapter, model_validator

from cuffspice.design.formula import Formula, evaluate
from cuffspice.design.parameters import ValueField
from cuffspice.design.quantity import Quantity, parse_quantity
from cuffspice.design.table import (
    Distinct,
    FormulaField,
    Frequency,
    Name,
    Names,
    Table,
    Written,
    in_unit,
    quantity_or_formula,
)
from cuffspice.errors import InputError, suggest
from cuffspice.limits import MAX_TIME_STEPS

_DEFAULT_TIME_STEPS = 2000
_TIMES = ("start", "stop", "step")
_NAMES: TypeAdapter[Names] = TypeAdapter(Names)


def _node_pair(written: Any) -> tuple[str, str]:
    nodes = _NAMES.validate_python(written)
    if len(nodes) not in (1, 2):
        raise ValueError('give a node, or a pair such as ["outp", "outn"]')
    plus, minus = (*nodes, "0")[:2]
    if plus.lower() == minus.lower():
        raise ValueError(f"node '{plus}' against itself is always 0. Name another node")
    return plus, minus


def _as_weights(written: Any) -> Any:
    if isinstance(written, str):
        return {written: 1}
    if not isinstance(written, dict) or not any(written.values()):
        raise ValueError("name a source, or weight several, as in { V0 = 1, V1 = -0.5 }")
    return written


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


Span = Annotated[Any, _time_or_formula(in_unit("s", above=0))]
Instant = Annotated[Any, _time_or_formula(in_unit("s", least=0))]
Nodes = Annotated[tuple[str, str], PlainValidator(_node_pair)]
Weights = Annotated[dict[Name, FormulaField], BeforeValidator(_as_weights), Distinct]
Spot = Annotated[float, in_unit("Hz", least=0)]


class Measure(Table):
    """What every measure has."""

    kind: str
    min: Written | None = None
    max: Written | None = None
    published: Written | None = None
    about: str = ""
    unit: str | None = None
    set: Annotated[dict[str, ValueField], Distinct] = {}

    @property
    def drives(self) -> list[dict[str, Formula]]:
        """The weighted sources of each AC drive that it applies."""
        return [weights for key in ("input", "against") if (weights := getattr(self, key, None))]

    @property
    def formulas(self) -> list[Formula]:
        """Each formula that it holds."""
        own = [formula for key in ("value", "target", *_TIMES) if (formula := getattr(self, key, None)) is not None]
        return [*own, *(weight for weights in self.drives for weight in weights.values())]

    @property
    def probed(self) -> list[tuple[str, str]]:
        """The node pairs that it reads."""
        return [output] if (output := getattr(self, "output", None)) else []


class DcMeasure(Measure):
    """A voltage or a source's current at the operating point."""

    kind: Literal["dc"]
    output: Nodes | None = None
    current: Name | None = None
    signed: bool = False

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if (self.output is None) == (self.current is None):
            raise ValueError("give either output (a node) or current (a voltage source)")
        return self


class GainMeasure(Measure):
    """The magnitude of a response at one frequency."""

    kind: Literal["gain"]
    input: Weights
    output: Nodes
    at: Spot


class BandwidthMeasure(Measure):
    """The half-power point nearest a reference frequency."""

    kind: Literal["bandwidth"]
    input: Weights
    output: Nodes
    at: Spot
    edge: Literal["upper", "lower"] = "upper"

    @model_validator(mode="after")
    def _has_room_below(self) -> Self:
        if self.edge == "lower" and self.at == 0:
            raise ValueError("there is no lower edge below DC. Set at to a frequency in the pass band")
        return self


class RejectionMeasure(Measure):
    """The wanted response over the unwanted one, in dB."""

    kind: Literal["rejection"]
    input: Weights
    against: Weights
    output: Nodes
    at: Spot


class PhaseMarginMeasure(Measure):
    """How far the phase of a loop gain is from -180 degrees where its magnitude falls to 1."""

    kind: Literal["phase_margin"]
    input: Weights
    output: Nodes
    at: Frequency


class NoiseMeasure(Measure):
    """The rms noise in a band, at the output or referred to an input."""

    kind: Literal["noise"]
    input: Weights | None = None
    output: Nodes
    band: tuple[Frequency, Frequency]

    @model_validator(mode="after")
    def _band_rises(self) -> Self:
        if not self.band[0] < self.band[1] <= self.band[0] * 1e24:
            raise ValueError("band is [low, high], with low below high and at most 24 decades from it")
        return self


class TransientMeasure(Measure):
    """A figure taken from a waveform. Its times are numbers or formulas: `timed` makes them all numbers."""

    kind: Literal["transient"]
    output: Nodes
    stop: Span
    take: Literal[
        "max", "min", "peak", "peak_to_peak", "mean", "rms", "final",
        "settling", "crossing", "rise", "overshoot", "amplitude", "thd", "correlated", "uncorrelated",
    ]  # fmt: skip
    step: Span = None
    start: Instant = 0.0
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


class MatrixMeasure(Measure):
    """A figure of the responses of several outputs to several inputs, against ideal weights."""

    kind: Literal["matrix"]
    inputs: tuple[Name, ...]
    outputs: tuple[Nodes, ...]
    at: Spot
    ideal: tuple[Weights, ...]
    take: Literal["error", "crosstalk", "gain_spread"]

    @property
    def drives(self) -> list[dict[str, Formula]]:
        return [*({source: 1.0} for source in self.inputs), *self.ideal]

    @property
    def probed(self) -> list[tuple[str, str]]:
        return list(self.outputs)

    @model_validator(mode="after")
    def _ideal_fits(self) -> Self:
        if not self.outputs or len(self.ideal) != len(self.outputs):
            raise ValueError("ideal needs one table of weights for each of the outputs")
        inputs = {source.lower() for source in self.inputs}
        for source in (source for weights in self.ideal for source in weights):
            if source.lower() not in inputs:
                raise ValueError(f"ideal: '{source}' is not among the inputs. {suggest(source, self.inputs)}")
        if self.take == "crosstalk" and all(len(weights) == len(inputs) for weights in self.ideal):
            raise ValueError("crosstalk needs an input that some output should not see")
        return self


class AreaMeasure(Measure):
    """The sum of what takes up area: gate area (m²), resistance or capacitance."""

    kind: Literal["area"]
    take: Literal["gate", "resistance", "capacitance"]
    elements: Names = ("*",)


class ExpressionMeasure(Measure):
    """A formula of other measures and of parameters."""

    kind: Literal["expression"]
    value: FormulaField


AnyMeasure: TypeAlias = (
    DcMeasure
    | GainMeasure
    | BandwidthMeasure
    | RejectionMeasure
    | PhaseMarginMeasure
    | NoiseMeasure
    | TransientMeasure
    | MatrixMeasure
    | AreaMeasure
    | ExpressionMeasure
)
_KINDS: dict[str, type[AnyMeasure]] = {
    get_args(table.model_fields["kind"].annotation)[0]: table for table in get_args(AnyMeasure)
}


def _by_kind(written: Any) -> AnyMeasure:
    kinds = [value for key, value in written.items() if key.lower() == "kind"] if isinstance(written, dict) else []
    if not kinds:
        raise ValueError(f"a measure is a table with a kind, one of: {', '.join(_KINDS)}")
    kind = str(kinds[0]).strip().lower()
    if kind not in _KINDS:
        raise ValueError(f"unknown kind '{kinds[0]}'. {suggest(kind, _KINDS)}")
    return _KINDS[kind].model_validate(written)


MeasureField = Annotated[AnyMeasure, PlainValidator(_by_kind)]
