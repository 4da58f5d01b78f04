"""`dc_sweep`: a figure of the operating point against a source, a parameter or the temperature."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, Literal, Self

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import model_validator

from cuffspice.design.formula import Symbol, evaluate
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.design.quantity import Quantity
from cuffspice.design.table import FormulaField, Name, Written
from cuffspice.engine.analyses import DC_SWEEP, AcSweep, DcSweep
from cuffspice.engine.contract import Engine, Unmeasurable
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.errors import InputError, suggest
from cuffspice.measures import waveforms
from cuffspice.measures.counts import Count, Points
from cuffspice.measures.dc_curve import DcCurve, Part
from cuffspice.measures.measure import Reading, Sensing, Traits
from cuffspice.measures.traces import Plot, PlotContext, Trace, signal_plot
from cuffspice.netlist.circuit import Circuit, Element
from cuffspice.netlist.deck import comment, number
from cuffspice.netlist.names import DeckNames
from cuffspice.netlist.slots import Slots

_POINTS = 101
_MOST_DECK_POINTS = 2001
"""A deck's sweep of a parameter takes some lines for each point, so it has no more points than this."""
_RANGES = ("linear_range", "flat_range", "swing")
_LOCATED = ("min", "max", "at", "crossing", *_RANGES)
_USED_BY = {
    "at": ("at", "flat_range"),
    "target": ("crossing", "linear_range", "swing"),
    "within": _RANGES,
    "edge": _RANGES,
    "direction": ("crossing",),
    "number": ("crossing",),
}
_COMPARISONS = {"rising": "gt", "falling": "lt", "either": "ne"}
_NO_SIGNAL = 1e-12


class DcSweepMeasure(Sensing):
    kind: Literal["dc_sweep"]
    over: Name
    range: tuple[FormulaField, FormulaField]
    take: Literal[
        "min", "max", "span", "mean", "at", "slope", "regulation", "tempco", "nonlinearity",
        "crossing", "linear_range", "flat_range", "swing",
    ]  # fmt: skip
    points: Points = _POINTS
    at: FormulaField = None
    target: FormulaField = None
    direction: waveforms.Direction = "either"
    number: Count = 1
    within: Written = Quantity(0.01, "%")
    edge: Literal["lower", "upper"] | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.range[0] == self.range[1]:
            raise ValueError("range needs two different ends")
        for key, take in (("target", "crossing"), ("at", "at")):
            if self.take == take and getattr(self, key) is None:
                raise ValueError(f'take = "{take}" needs the key {key}')
        for key, takes in _USED_BY.items():
            if key in self.model_fields_set and self.take not in takes:
                raise ValueError(f"{key} goes only with take = {' or '.join(takes)}")
        if self.number != "last" and self.number >= self.points:
            raise ValueError(
                f"number = {self.number}, but a sweep of {self.points} points has at most {self.points - 1} crossings. "
                "Lower number, or raise points"
            )
        if self.within.value <= 0 or (self.take != "flat_range" and self.within.unit not in ("", "%")):
            raise ValueError('within is above 0, and for a slope it is a share, such as "1%"')
        return self

    @property
    def parameter_values(self) -> list[tuple[str, str, object]]:
        ends = [end if isinstance(end, float) else None for end in self.range]
        return [*super().parameter_values, *(("over", self.over, end) for end in ends)]

    def _source(self, circuit: Circuit) -> Element | None:
        """What is swept, if it is a source. Of a source and a parameter of one name, the spelling decides, then the source."""
        source = circuit.by_key.get(self.over.lower())
        if source is None or source.kind not in "vi" or circuit.spelling.get(source.key) == self.over != source.name:
            return None
        return source

    def parameters_swept(self, circuit: Circuit) -> list[str]:
        return [] if self._source(circuit) else [self.over.lower()]

    def check(self, circuit: Circuit, where: str) -> None:
        super().check(circuit, where)
        for name in self.parameters_swept(circuit):
            if name in circuit.structural | circuit.untraced:
                raise InputError(f"{where}: {self.over} decides the circuit's structure. Use `cuffspice sweep` for it.")
            if name not in circuit.parameters or not Slots(circuit, DeckNames(circuit), [name]).slots:
                sources = (element.name for element in circuit.elements if element.kind in "vi")
                others = (spelled for key, spelled in circuit.spelling.items() if key != name)
                cure = suggest(self.over, (*sources, *others))
                raise InputError(
                    f"{where}: over: '{self.over}' is no source, and no parameter that an element uses. {cure}"
                )

    def _swept_unit(self, circuit: Circuit) -> str:
        if source := self._source(circuit):
            return source.device.unit
        if self.over.lower() == TEMPERATURE:
            return "°C"
        # A parameter that is the whole of some element's value is in that value's unit.
        name = Symbol(self.over.lower())
        return next((e.unit_of(key) for e in circuit.elements for key, x in e.values.items() if x == name), "")

    def traits(self, circuit: Circuit) -> Traits:
        x, y = self._swept_unit(circuit), self.sensed_unit
        units = {"slope": f"{y}/{x}" if x else y, "tempco": f"1/{x}" if x else "", "regulation": "", "nonlinearity": ""}
        unit = (units | dict.fromkeys(("crossing", "linear_range", "flat_range"), x)).get(self.take, y)
        better: Any = "lower" if self.take in ("regulation", "tempco", "nonlinearity") else None
        better = "higher" if self.take in _RANGES and not self.edge else better
        return Traits(unit, DC_SWEEP, better, response=None, spot=False, interpolated=True, cancels=True)

    def keys_shown(self, circuit: Circuit) -> dict[str, Any]:
        return {**dict(self), "swept_unit": self._swept_unit(circuit)}

    def _sweep(self, circuit: Circuit, parameters: Mapping[str, float]) -> DcSweep:
        start, stop = (float(evaluate(end, parameters)) for end in self.range)
        if start == stop or not math.isfinite(stop - start):
            raise InputError(f"The parameters give the sweep of {self.over} the range {start:g} to {stop:g}. Widen it.")
        return DcSweep(self.over.lower(), bool(self._source(circuit)), start, stop, self.points)

    def _curve(self, engine: Engine) -> DcCurve:
        return DcCurve(engine, self._sweep(engine.circuit, engine.parameters), self.sensed, self.oriented)

    def read(self, engine: Engine) -> Reading:
        return Reading(self._figure(engine, self._curve(engine))[0])

    def _figure(self, engine: Engine, curve: DcCurve) -> tuple[float, list[float]]:
        """With the swept values at which it was read."""
        (x, y), width = curve.whole, np.ptp(curve.whole.x)
        at, target = (
            None if key is None else float(evaluate(key, engine.parameters)) for key in (self.at, self.target)
        )
        mean = float(np.trapezoid(y) / (len(y) - 1))
        match self.take:
            case "min" | "max":
                place, level = curve.extreme(1 if self.take == "max" else -1)
                return level, [place]
            case "mean":
                return mean, []
            case "at":
                return curve.level_at(at or 0.0), [at or 0.0]
            case "slope":
                return Polynomial.fit(x, y, 1).deriv()(0), []
            case "nonlinearity":
                engine.require(np.ptp(y) > _NO_SIGNAL * np.abs(y).max(), "the output does not follow the sweep")
                return np.abs(y - Polynomial.fit(x, y, 1)(x)).max() / np.ptp(y), []
            case "span" | "regulation" | "tempco":
                places, (low, high) = zip(curve.extreme(-1), curve.extreme(1), strict=True)
                engine.require(
                    self.take == "span" or low * high > 0, "the output passes through 0, so its mean is no scale"
                )
                scale = {"span": 1, "regulation": abs(mean), "tempco": abs(mean) * width}[self.take]
                return (high - low) / scale, list(places)
            case "crossing":
                place, _ = curve.crossing(target or 0.0, self.direction, self.number)
                return place, [place]
        edges = self._flat(engine, curve, at) if self.take == "flat_range" else self._linear(engine, curve, target)
        low, high = sorted(map(curve.level_at, edges)) if self.take == "swing" else edges
        return {None: high - low, "lower": low, "upper": high}[self.edge], list(edges)

    def _flat(self, engine: Engine, curve: DcCurve, at: float | None) -> tuple[float, float]:
        """The stretch over which the output stays near its value at `at`, or in the middle of the range."""
        centre = float(curve.whole.x[[0, -1]].mean()) if at is None else at
        level, is_share = curve.level_at(centre), self.within.unit == "%"
        engine.require(
            not is_share or abs(level) > _NO_SIGNAL, f"the output is 0 there, so give within in {self.sensed_unit}"
        )
        allowed = self.within.value * (abs(level) if is_share else 1)
        return curve.edges(centre, lambda part: Part(part.x, np.abs(part.y - level) - allowed))

    def _linear(self, engine: Engine, curve: DcCurve, target: float | None) -> tuple[float, float]:
        """The stretch over which the slope stays near that at the output `target`, or in the middle of the output's swing."""
        y = curve.whole.y
        engine.require(
            np.ptp(y) > _NO_SIGNAL * max(np.abs(y).max(), 1 if self.output else 0),
            "the output does not follow the sweep",
        )
        centre, slope = curve.crossing((y.min() + y.max()) / 2 if target is None else target)

        def excess(part: Part) -> Part:
            slopes = np.diff(part.y) / np.diff(part.x)
            return Part((part.x[1:] + part.x[:-1]) / 2, np.abs(slopes / slope - 1) - self.within.value)

        return curve.edges(centre, excess)

    def write(self, deck: ControlBlock, label: str) -> None:
        sweep = self._sweep(deck.circuit, deck.values)
        # With no finer look at the places that matter, ngspice's own sweep is made finer throughout.
        sweep = sweep._replace(points=20 * sweep.points - 19) if sweep.of_source and self.take in _LOCATED else sweep
        if not sweep.of_source and sweep.points > _MOST_DECK_POINTS:
            deck.warn(label, f"This deck takes only {_MOST_DECK_POINTS} of the {sweep.points} points of its sweep")
            sweep = sweep._replace(points=_MOST_DECK_POINTS)
        if not deck.dc(sweep, self.sensed):
            return deck.add(
                comment(f"ngspice cannot alter what {self.over} sets. Write a deck for each value, with --set")
            )
        self.write_oriented(deck, "curve")
        at, target = (
            None if key is None else number(float(evaluate(key, deck.values))) for key in (self.at, self.target)
        )
        *lines, figure = _deck_lines(self, sweep, at, target)
        if self.take in _LOCATED and not sweep.of_source:
            deck.add(comment("this is read from these points alone, so it is coarser than cuffspice's figure"))
        deck.add(*lines)
        deck.show(label, figure)
        if self.take in _USED_BY["target"]:
            deck.add("else", f"echo {label} has no value", "end")

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        curve, places = self._curve(engine), []
        with suppress(Unmeasurable):
            places = self._figure(engine, curve)[1]
        if self.points < _POINTS and self._source(engine.circuit):  # a few points serve the samples, but not the eye
            curve = self.model_copy(update={"points": _POINTS})._curve(engine)
        marks = np.reshape([(place, curve.level_at(place)) for place in places], (-1, 2))
        return Trace(curve.whole.x, {"voltage" if self.output else "current": curve.whole.y, "marks": marks})

    @classmethod
    def plot(cls, trace: Trace, context: PlotContext) -> Plot:
        over, unit = context.keys["over"], context.keys["swept_unit"]
        return signal_plot(trace, f"against {over}", f"{over} ({unit})" if unit else over)


def _deck_lines(measure: DcSweepMeasure, sweep: DcSweep, at: str | None, target: str | None) -> Iterator[str]:
    """The commands that read the vectors `swept` and `curve`, and last the figure's expression."""
    last, step = sweep.points - 1, number((sweep.stop - sweep.start) / (sweep.points - 1))
    mean, span = f"(mean(curve[0,{last - 1}] + curve[1,{last}]) / 2)", "(vecmax(curve) - vecmin(curve))"
    slope = "(mean((swept - mean(swept)) * curve) / mean((swept - mean(swept))^2))"
    plain = {
        "min": "vecmin(curve)",
        "max": "vecmax(curve)",
        "span": span,
        "mean": mean,
        "slope": slope,
        "regulation": f"{span} / abs{mean}",
        "tempco": f"{span} / abs{mean} / {number(abs(sweep.stop - sweep.start))}",
        "nonlinearity": f"vecmax(abs(curve - mean(curve) - {slope} * (swept - mean(swept)))) / {span}",
    }

    def level_at(place: str) -> str:
        weights = f"(1 - abs((swept - ({place})) / ({step})))"
        return f"(mean(curve * {weights} * ({weights} gt 0)) * {sweep.points})"

    if measure.take in (*plain, "at"):
        yield plain.get(measure.take) or level_at(str(at))
        return
    if measure.take == "flat_range":
        yield f"let t_centre = {at or 'mean(swept)'}"
        yield f"let t_level = {level_at('t_centre')}"
        allowed = f"{number(measure.within.value)}{' * abs(t_level)' * (measure.within.unit == '%')}"
        yield from ("let t_x = swept", f"let t_out = abs(curve - t_level) gt {allowed}")
    else:
        yield f"let t_side = 2 * (curve ge {target or '(vecmax(curve) + vecmin(curve)) / 2'}) - 1"
        yield f"let t_way = t_side[1,{last}] - t_side[0,{last - 1}]"
        yield f"let t_passes = t_way {_COMPARISONS[measure.direction]} 0"
        yield f"let t_index = {f'vecmax(vector({last}) * t_passes)' if measure.number == 'last' else -1}"
        to_next = f"let t_index = vecmin(vector({last}) + {last} * (1 - t_passes * (vector({last}) gt t_index)))"
        if measure.number == 1:
            yield to_next
        elif measure.number != "last":
            yield from (f"repeat {measure.number}", to_next, "end")
        yield f"if (t_index < {last}) & (vecmax(t_passes) > 0)"
        yield f"let t_slopes = (curve[1,{last}] - curve[0,{last - 1}]) / ({step})"
        yield f"let t_centre = swept[t_index] + ({target or '(vecmax(curve) + vecmin(curve)) / 2'} - curve[t_index]) / t_slopes[t_index]"
        if measure.take == "crossing":
            yield "t_centre"
            return
        yield f"let t_x = swept[0,{last - 1}] + ({step}) / 2"
        yield f"let t_out = abs(t_slopes / t_slopes[t_index] - 1) gt {number(measure.within.value)}"
    half = f"abs({step}) / 2"
    yield f"let t_low = vecmin(swept) + vecmax(t_out * (t_x lt t_centre) * (t_x + {half} - vecmin(swept)))"
    yield f"let t_high = vecmax(swept) + vecmin(t_out * (t_x gt t_centre) * (t_x - {half} - vecmax(swept)))"
    if measure.take == "swing":
        yield from (
            f"let t_sum = {level_at('t_low')} + {level_at('t_high')}",
            f"let t_gap = abs(t_sum - 2 * {level_at('t_low')})",
        )
        yield from ("let t_low = (t_sum - t_gap) / 2", "let t_high = (t_sum + t_gap) / 2")
    yield {None: "t_high - t_low", "lower": "t_low", "upper": "t_high"}[measure.edge]
