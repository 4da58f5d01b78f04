"""A `transient` measure gives a figure taken from a waveform."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from cuffspice.arrays import Floats
from cuffspice.design.formula import Formula
from cuffspice.design.measure import Nodes
from cuffspice.design.quantity import Quantity, parse_quantity
from cuffspice.design.table import FormulaField, Frequency, Written, in_unit, quantity_or_formula
from cuffspice.engine.analyses import TRANSIENT, AcSweep
from cuffspice.engine.contract import Engine, Unmeasurable
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.errors import InputError
from cuffspice.limits import MAX_TIME_STEPS
from cuffspice.measures import waveforms
from cuffspice.measures.measure import Better, Count, Figure, Reading, Sensing, Traits, output_of, value_of
from cuffspice.measures.traces import Plot, PlotContext, Trace, signal_plot
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.deck import number
from cuffspice.netlist.timing import sine_frequencies

_DEFAULT_TIME_STEPS = 2000
_STEPS_A_PERIOD, _LEAST_STEPS_A_PERIOD = 100, 40
_MOST_POINTS_DRAWN = 4000
_UNITS = {"settling": "s", "crossing": "s", "rise": "s", "overshoot": "", "thd": "", "slew": "{}/s", "integral": "{}·s"}
_BY_MEAS = {"max": "max", "min": "min", "peak_to_peak": "pp", "mean": "avg", "rms": "rms", "integral": "integ"}
_LEVELS = ("max", "min", "mean", "final", "at", "peak", "rms", "integral")
_EDGE_FIGURES = {"rise": Figure.RISE_TIME, "slew": Figure.SLEW_RATE}
_BETTER: dict[str, Better] = {"settling": "lower", "thd": "lower", "overshoot": "lower", "slew": "higher"}
_TIMES = ("start", "stop", "step", "time")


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


class TransientMeasure(Sensing):
    """A figure of a waveform. Its times are numbers or formulas, which `timed` works out."""

    kind: Literal["transient"]
    stop: _Interval
    take: Literal[
        "max", "min", "peak", "peak_to_peak", "mean", "rms", "final", "integral", "at",
        "settling", "crossing", "rise", "slew", "overshoot", "amplitude", "thd", "correlated", "uncorrelated",
    ]  # fmt: skip
    step: _Interval = None
    start: _Instant = 0.0
    within: Written = Quantity(0.01, "%")
    target: FormulaField = None
    direction: waveforms.Direction = "either"
    number: Count = 1
    time: _Instant = None
    levels: tuple[FormulaField, FormulaField] | None = None
    frequency: Frequency | None = None
    reference: Nodes | None = None
    ripple: bool = False

    @property
    def probed(self) -> list[tuple[str, str]]:
        return [nodes for nodes in (self.output, self.reference) if nodes]

    def largest_step(self, circuit: Circuit, parameters: Mapping[str, float]) -> float:
        """Return the largest time step in s: `step` or a share of `stop`, unless a sine needs a finer one."""
        fastest = max(self.frequency or 0, *sine_frequencies(circuit, parameters), 1 / self.stop)
        steps_a_period = _LEAST_STEPS_A_PERIOD if self.step else _STEPS_A_PERIOD
        wanted = min(self.step or self.stop / _DEFAULT_TIME_STEPS, 1 / fastest / steps_a_period)
        return float(max(wanted, self.stop / MAX_TIME_STEPS))

    def with_finer_step(self, circuit: Circuit, parameters: Mapping[str, float], factor: float) -> Self:
        timed = self.timed(parameters)
        return timed.model_copy(update={"step": timed.largest_step(circuit, parameters) / factor})

    @property
    def _time_formulas(self) -> dict[str, Formula]:
        return {key: time for key in _TIMES if not isinstance(time := getattr(self, key), float | None)}

    def timed(self, parameters: Mapping[str, float]) -> Self:
        """Return the measure with its times as numbers. Raises InputError if they make no window."""
        times = {key: value_of(formula, parameters) for key, formula in self._time_formulas.items()}
        if not times:
            return self
        measure = self.model_copy(update=times)
        try:
            if not all(time > 0 or (time == 0 and key in ("start", "time")) for key, time in times.items()):
                raise ValueError("stop and step must be above 0, and start and time at least 0")
            measure._check_window()
        except ValueError as error:
            found = ", ".join(f"{key} = {time:.4g} s" for key, time in times.items())
            sensed = self.output[0] if self.output else self.current
            raise InputError(f"The parameters give the transient measure of '{sensed}' {found}: {error}.") from error
        return measure

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.within.value <= 0:
            raise ValueError("within must be above 0")
        by_reference = self.take == "at" and self.time is None
        if (self.take in ("correlated", "uncorrelated") or by_reference) != (self.reference is not None):
            raise ValueError(
                'correlated and uncorrelated need reference, the node to compare with; "at" needs time, '
                "or else a reference that passes target; no other take has one"
            )
        if (self.take == "crossing" or by_reference) and self.target is None:
            raise ValueError("a crossing needs target, the level to pass")
        if (self.time is not None and self.take != "at") or (self.levels and self.take not in ("rise", "slew")):
            raise ValueError('time goes only with take = "at", and levels with "rise" and "slew"')
        if self.ripple and self.take != "settling":
            raise ValueError('ripple goes only with take = "settling"')
        if not self._time_formulas:
            self._check_window()
        return self

    def _check_window(self) -> None:
        step = self.step or self.stop / _DEFAULT_TIME_STEPS
        if self.start + step >= self.stop:
            raise ValueError("start and step must leave some time before stop")
        if self.start + (self.time or 0) > self.stop * (1 + 1e-12):
            raise ValueError("time, which is counted from start, lies after stop")
        if not self.stop / step <= MAX_TIME_STEPS:
            raise ValueError(f"stop/step passes the limit of {MAX_TIME_STEPS:,} time steps. Raise step")
        if self.take in ("amplitude", "thd") and (self.stop - self.start) * (self.frequency or 0) < 1 - 1e-9:
            raise ValueError(f"{self.take} needs frequency, and a whole period of it between start and stop")

    def traits(self, circuit: Circuit) -> Traits:
        unit = _UNITS.get(self.take, "{}").format(self.sensed_unit)
        figure = Figure.LEVEL if self.take in _LEVELS else _EDGE_FIGURES.get(self.take, Figure.OTHER)
        return Traits.of_curve(unit, TRANSIENT, figure, _BETTER.get(self.take))

    def _simulate(self, engine: Engine) -> tuple[Floats, Floats]:
        """Return the times, and the output and any reference at those times."""
        outputs = [self.sensed, *([output_of(self.reference)] if self.reference else [])]
        times, signals = engine.transient(outputs, self.stop, self.largest_step(engine.circuit, engine.parameters))
        signals[0] *= self.polarity(*waveforms.window(times, signals[0], self.start))
        return times, signals

    def _edge(self, engine: Engine, time: Floats, wave: Floats, target: float | None) -> tuple[float, float]:
        """Return an edge's duration and height: from 10% to 90% of the step, or from one of `levels` to the other."""
        if self.levels:
            first, second = (value_of(level, engine.parameters) for level in self.levels)
            engine.require(first != second, "its two levels are the same")
            way: waveforms.Direction = "rising" if second > first else "falling"
            # The last passage of the first level, since a glitch or the edge before may have passed it too.
            end = waveforms.crossing(time, wave, second, way, self.number)
            upto = np.searchsorted(time, end) + 1
            return end - waveforms.crossing(time[:upto], wave[:upto], first, way, "last"), abs(second - first)
        progress = waveforms.step_progress(time, wave, target)
        step = abs((wave[-1] if target is None else target) - wave[0])
        if progress.max() < 0.9:
            raise Unmeasurable("the output does not get 90% of the way to target by the end. Raise stop")
        return waveforms.crossing(time, progress, 0.9) - waveforms.crossing(time, progress, 0.1), 0.8 * step

    def read(self, engine: Engine) -> Reading:
        timed = self.timed(engine.parameters)
        times, signals = timed._simulate(engine)
        (time, wave), *others = (waveforms.window(times, signal, timed.start) for signal in signals)
        target = value_of(self.target, engine.parameters)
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
                return Reading(waveforms.crossing(time, wave, target, self.direction, self.number))
            case "integral":
                return Reading(np.trapezoid(wave, time))
            case "at":
                when = waveforms.crossing(*others[0], target, self.direction, self.number) if others else timed.time
                return Reading(np.interp(when, time, wave))
            case "settling":
                settling = waveforms.arrival if self.ripple else waveforms.settling
                return Reading(settling(time, wave, target, self.within))
            case "overshoot":
                return Reading(max(0.0, waveforms.step_progress(time, wave, target).max() - 1))
            case "rise" | "slew":
                duration, distance = self._edge(engine, time, wave, target)
                return Reading(duration if self.take == "rise" else distance / duration)
            case "amplitude" | "thd":
                first, *higher = waveforms.harmonics(time, wave, self.frequency or math.nan)
                if self.take == "amplitude":
                    return Reading(first)
                engine.require(first > 1e-12 * np.abs(wave).max(), "the output has nothing at that frequency")
                return Reading(np.linalg.norm(higher) / first)
            case "correlated" | "uncorrelated":
                _, reference = others[0]
                power = waveforms.mean(time, reference**2)
                fitted = reference * (waveforms.mean(time, wave * reference) / power if power else 0.0)
                part = fitted if self.take == "correlated" else wave - fitted
                return Reading(math.sqrt(waveforms.mean(time, part**2)))

    def write(self, deck: ControlBlock, label: str) -> None:
        timed = self.timed(deck.values)
        start, stop = number(timed.start), number(timed.stop)
        target, *levels = (number(value_of(x, deck.values)) for x in (self.target or 0.0, *(self.levels or ())))
        count = f"{waveforms.MEAS_EDGES[self.direction]}={self.number} td={start}"
        with deck.transient(timed.stop, timed.largest_step(deck.circuit, deck.values)):
            deck.add(f"let waveform = {deck.signal(self.sensed)}")
            self.write_polarity(deck, "waveform")
            if self.take in _BY_MEAS:
                deck.add(f"meas tran {label} {_BY_MEAS[self.take]} waveform from={start} to={stop}")
            elif self.take == "crossing":
                deck.add(f"meas tran t_when when waveform={target} {count}")
                deck.show(label, f"t_when - {start}")
            elif self.take == "at" and self.reference:
                deck.add(f"let t_other = {deck.signal(output_of(self.reference))}")
                deck.add(f"meas tran {label} find waveform when t_other={target} {count}")
            elif self.take in ("at", "final"):
                when = min(timed.stop * (1 - 1e-12), timed.start + (math.inf if timed.time is None else timed.time))
                deck.add(f"meas tran {label} find waveform at={number(when)}")
            elif self.take in ("rise", "slew"):
                if not levels:
                    final = "waveform[length(waveform) - 1]" if self.target is None else target
                    deck.add(f"meas tran t_from find waveform at={start}", f"let t_step = {final} - t_from")
                first, second = levels or ("t_from + 0.1 * t_step", "t_from + 0.9 * t_step")
                deck.add(f"let t_way = ({second}) - ({first})", f"let t_part = (waveform - ({first})) / t_way")
                deck.add(f"meas tran t_end when t_part=1 rise={self.number if levels else 1} td={start}")
                deck.add(f"meas tran t_begin when t_part=0 rise={'last' if levels else 1} from={start} to=t_end")
                deck.show(label, "t_end - t_begin" if self.take == "rise" else "abs(t_way) / (t_end - t_begin)")
            else:
                deck.add(*(f"meas tran {label}_{end} {end} waveform from={start} to={stop}" for end in ("min", "max")))

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        """Return the waveform. A long one is thinned to each stretch's lowest and highest point, so no spike is lost."""
        time, (wave, *_) = self.timed(engine.parameters)._simulate(engine)
        kept = np.arange(len(wave))
        if len(kept) > _MOST_POINTS_DRAWN:
            stretches = np.array_split(kept, _MOST_POINTS_DRAWN // 2)
            kept = np.unique([each[pick(wave[each])] for each in stretches for pick in (np.argmin, np.argmax)])
        return Trace(time[kept], {self.series_name: wave[kept]})

    @classmethod
    def plot(cls, trace: Trace, context: PlotContext) -> Plot:
        return signal_plot(trace, "waveform", "Time (s)")
