"""`transient`: a figure taken from a waveform."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from cuffspice.arrays import Floats
from cuffspice.charts import INK, Axes, si_prefixes
from cuffspice.design.formula import Formula, evaluate
from cuffspice.design.measure import Nodes
from cuffspice.design.quantity import Quantity, parse_quantity
from cuffspice.design.table import FormulaField, Frequency, Written, in_unit, quantity_or_formula
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice.control import ControlBlock
from cuffspice.errors import InputError
from cuffspice.limits import MAX_TIME_STEPS
from cuffspice.measures import waveforms
from cuffspice.measures.measure import Measure, Reading, Traits, output_of
from cuffspice.measures.traces import Plot, Shown, Trace
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.deck import number

_DEFAULT_TIME_STEPS = 2000
_MOST_POINTS_DRAWN = 4000
_UNITS = {"settling": "s", "crossing": "s", "rise": "s", "overshoot": "", "thd": ""}
_BY_MEAS = {"max": "max", "min": "min", "peak_to_peak": "pp", "mean": "avg", "rms": "rms"}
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
    """Its times are numbers or formulas: `timed` makes them all numbers."""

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

    def traits(self, circuit: Circuit) -> Traits:
        better: Any = "lower" if self.take in ("settling", "thd", "overshoot") else None
        unit = _UNITS.get(self.take, "V")
        return Traits(unit, "transient", better, response=None, spot=False, interpolated=True, cancels=False)

    def _simulate(self, engine: Engine) -> tuple[Floats, Floats]:
        return engine.transient(self.outputs_read(engine.circuit), self.stop, self.largest_step)

    def read(self, engine: Engine) -> Reading:
        timed = self.timed(engine.parameters)
        times, signals = timed._simulate(engine)
        (time, wave), *others = (waveforms.window(times, signal, timed.start) for signal in signals)
        target: Any = None if self.target is None else float(evaluate(self.target, engine.parameters))
        match self.take:
            case "max":
                return Reading(wave.max())
            case "min":
                return Reading(wave.min())
            case "peak":
                return Reading(np.abs(wave).max())
            case "peak_to_peak":
                return Reading(np.ptp(wave))
            case "final":
                return Reading(wave[-1])
            case "mean":
                return Reading(waveforms.mean(time, wave))
            case "rms":
                return Reading(math.sqrt(waveforms.mean(time, wave**2)))
            case "crossing":
                return Reading(waveforms.first_crossing(time, wave, target))
            case "settling":
                return Reading(
                    (waveforms.arrival if self.ripple else waveforms.settling)(time, wave, target, self.within)
                )
            case "overshoot":
                return Reading(max(0.0, waveforms.step_progress(time, wave, target).max() - 1))
            case "rise":
                progress = waveforms.step_progress(time, wave, target)
                return Reading(
                    waveforms.first_crossing(time, progress, 0.9) - waveforms.first_crossing(time, progress, 0.1)
                )
            case "amplitude" | "thd":
                first, *higher = waveforms.harmonics(time, wave, self.frequency or math.nan)
                if self.take == "amplitude":
                    return Reading(first)
                engine.require(first > 1e-12 * np.abs(wave).max(), "the output has nothing at that frequency")
                return Reading(np.linalg.norm(higher) / first)
            case "correlated" | "uncorrelated":
                power = waveforms.mean(time, (reference := others[0][1]) ** 2)
                fitted = reference * (waveforms.mean(time, wave * reference) / power if power else 0.0)
                return Reading(
                    math.sqrt(waveforms.mean(time, (fitted if self.take == "correlated" else wave - fitted) ** 2))
                )

    def write(self, deck: ControlBlock, label: str) -> None:
        timed = self.timed(deck.values)
        figures = {label: _BY_MEAS[self.take]} if self.take in _BY_MEAS else {f"{label}_{x}": x for x in ("min", "max")}
        window = f"from={number(timed.start)} to={number(timed.stop)}"
        lines = [f"meas tran {name} {figure} waveform {window}" for name, figure in figures.items()]
        deck.transient(timed.stop, timed.largest_step, f"let waveform = {deck.signal(output_of(self.output))}", *lines)

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        """Of a long waveform, each stretch's lowest and highest point, so that no spike is lost."""
        time, (wave, *_) = self.timed(engine.parameters)._simulate(engine)
        kept = np.arange(len(wave))
        if len(kept) > _MOST_POINTS_DRAWN:
            stretches = np.array_split(kept, _MOST_POINTS_DRAWN // 2)
            kept = np.unique([each[pick(wave[each])] for each in stretches for pick in (np.argmin, np.argmax)])
        return Trace(time[kept], {"voltage": wave[kept]})

    @classmethod
    def plot(cls, trace: Trace, shown: Shown) -> Plot:
        def draw(axes: Axes) -> None:
            axes.plot(trace.x, trace.series["voltage"], color=INK)
            axes.set(xlabel="Time (s)", ylabel="Output (V)")
            si_prefixes(axes.xaxis, axes.yaxis)

        return Plot("waveform", draw)
