"""A `dc_sweep` measure gives a figure of the operating point against a source, a parameter or the temperature."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Literal, Self

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import model_validator

from cuffspice.design.formula import Formula, Symbol
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.design.quantity import Quantity
from cuffspice.design.table import FormulaField, Name, Written
from cuffspice.engine.analyses import DC_SWEEP, AcSweep, DcSweep
from cuffspice.engine.contract import Engine, Unmeasurable
from cuffspice.engine.linear.linearise import needs_operating_point
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.errors import InputError, SimulatorError, suggest
from cuffspice.measures import waveforms
from cuffspice.measures.dc_curve import DcCurve, Part
from cuffspice.measures.measure import Better, Count, Figure, Points, Reading, Sensing, Traits, value_of
from cuffspice.measures.traces import Plot, PlotContext, Trace, signal_plot
from cuffspice.netlist.circuit import Circuit, Element
from cuffspice.netlist.deck import comment, number
from cuffspice.netlist.names import DeckNames
from cuffspice.netlist.slots import Slots

_POINTS = 101
_ROOM_TO_MOVE = 0.25
"""How far, in steps, a sample's figure may at least lie past the nominal one before the whole range is swept."""
_MOST_DECK_POINTS = 2001
"""A deck's sweep of a parameter takes some lines for each point, so it has no more points than this."""
_RANGES = ("linear_range", "flat_range", "swing")
_OF_SLOPE = ("linear_range", "swing")
_LOCATED = ("min", "max", "at", "crossing", *_RANGES)
_USED_BY = {
    "at": ("at", "flat_range"),
    "target": ("crossing", "linear_range", "swing"),
    "within": _RANGES,
    "edge": _RANGES,
    "direction": ("crossing",),
    "number": ("crossing",),
}
_BETTER: dict[str, Better] = dict.fromkeys(("regulation", "tempco", "nonlinearity"), "lower")
_BETTER |= dict.fromkeys(_RANGES, "higher")
_COMPARISONS = {"rising": "gt", "falling": "lt", "either": "ne"}
_NO_SIGNAL = 1e-12
_NO_RESPONSE = "the output does not follow the sweep"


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
    _points_needed: int = 0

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

    @property
    def is_range(self) -> bool:
        """Whether the figure is read at the edges of a stretch of the curve."""
        return self.take in _RANGES

    def _source(self, circuit: Circuit) -> Element | None:
        """Return what is swept, if it is a source. If a parameter shares its name, the letter case decides, then the source."""
        source = circuit.by_key.get(self.over.lower())
        if source is None or not source.device.is_source:
            return None
        means_the_parameter = circuit.spelling.get(source.key) == self.over and source.name != self.over
        return None if means_the_parameter else source

    def parameters_swept(self, circuit: Circuit) -> list[str]:
        return [] if self._source(circuit) else [self.over.lower()]

    def check(self, circuit: Circuit, where: str) -> None:
        super().check(circuit, where)
        for name in self.parameters_swept(circuit):
            if name in circuit.structural | circuit.untraced:
                raise InputError(f"{where}: {self.over} decides the circuit's structure. Use `cuffspice sweep` for it.")
            if name not in circuit.parameters or not Slots(circuit, DeckNames(circuit), [name]).slots:
                sources = (element.name for element in circuit.elements if element.device.is_source)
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
        unit = x if self.take in ("crossing", "linear_range", "flat_range") else units.get(self.take, y)
        figure = Figure.LEVEL if self.take in ("min", "max", "mean", "at") else Figure.OTHER
        better = None if self.edge else _BETTER.get(self.take)
        return Traits(unit, DC_SWEEP, figure, better, response=None, spot=False, interpolated=True, cancels=True)

    def keys_shown(self, circuit: Circuit) -> dict[str, Any]:
        return {**dict(self), "swept_unit": self._swept_unit(circuit)}

    def sweep(self, circuit: Circuit, parameters: Mapping[str, float]) -> DcSweep:
        """Return the sweep that these values of the parameters ask for."""
        start, stop = (value_of(end, parameters) for end in self.range)
        if start == stop or not math.isfinite(stop - start):
            raise InputError(f"The parameters give the sweep of {self.over} the range {start:g} to {stop:g}. Widen it.")
        return DcSweep(self.over.lower(), bool(self._source(circuit)), start, stop, self.points, self.take in _OF_SLOPE)

    def _curve(self, engine: Engine, points: int = 0) -> DcCurve:
        """Return the curve, or only its first `points`."""
        sweep = self.sweep(engine.circuit, engine.parameters)
        if points:
            sweep = sweep._replace(stop=float(sweep.values[points - 1]), points=points)
        slope_share = self.within.value if self.take in _OF_SLOPE else 1.0
        return DcCurve(engine, sweep, self.sensed, self.polarity, slope_share)

    def guided_by(self, engine: Engine) -> Self:
        """Return a copy that first tries a sweep which ends just past this circuit's figure, if nothing further on counts."""
        has_target = self.target is not None and self.number != "last"
        if not ((has_target or self.take == "flat_range") and (self.output or self.signed)):
            return self
        guided = self.model_copy()
        with suppress(Unmeasurable, SimulatorError):
            curve = self._curve(engine)
            points = math.ceil(self._steps_needed(curve, self._figure(engine, curve)[1]) + _ROOM_TO_MOVE) + 1
            guided._points_needed = points if points < self.points else 0
        return guided

    def _steps_needed(self, curve: DcCurve, places: list[float]) -> float:
        """Return how many steps a sweep takes to show these places. A slope shows only in the step after."""
        steps = (np.array(places) - curve.whole.x[0]) / (curve.whole.x[1] - curve.whole.x[0])
        return float(steps.max()) + (0 if self.take == "flat_range" else 1)

    def read(self, engine: Engine) -> Reading:
        if self._points_needed:
            with suppress(Unmeasurable):
                curve = self._curve(engine, self._points_needed)
                figure, places = self._figure(engine, curve)
                if self._steps_needed(curve, places) < self._points_needed - 1.001 and not curve.has_hysteresis:
                    return Reading(figure)
        return Reading(self._figure(engine, self._curve(engine))[0])

    def _figure(self, engine: Engine, curve: DcCurve) -> tuple[float, list[float]]:
        """Return the figure, and the swept values at which it was read."""
        x, y, width = curve.whole.x, curve.whole.y, np.ptp(curve.whole.x)
        at, target = value_of(self.at, engine.parameters), value_of(self.target, engine.parameters)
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
                engine.require(np.ptp(y) > _NO_SIGNAL * np.abs(y).max(), _NO_RESPONSE)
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
            case "flat_range":
                edges = self._flat_range(engine, curve, at)
            case "linear_range" | "swing":
                edges = self._linear_range(engine, curve, target)
        low, high = sorted(map(curve.level_at, edges)) if self.take == "swing" else edges
        return {None: high - low, "lower": low, "upper": high}[self.edge], list(edges)

    def _flat_range(self, engine: Engine, curve: DcCurve, at: float | None) -> tuple[float, float]:
        """Return the range in which the output stays near its value at `at`, by default the middle of the sweep."""
        centre = sum(value_of(end, engine.parameters) for end in self.range) / 2 if at is None else at
        level, is_share = curve.level_at(centre), self.within.unit == "%"
        engine.require(
            not is_share or abs(level) > _NO_SIGNAL, f"the output is 0 there, so give within in {self.sensed_unit}"
        )
        allowed = self.within.value * (abs(level) if is_share else 1)
        return curve.flat_edges(centre, level, allowed)

    def _linear_range(self, engine: Engine, curve: DcCurve, target: float | None) -> tuple[float, float]:
        """Return the range in which the slope stays near that at the output `target`, by default half its swing."""
        y = curve.whole.y
        engine.require(np.ptp(y) > _NO_SIGNAL * max(np.abs(y).max(), 1 if self.output else 0), _NO_RESPONSE)
        centre, slope = curve.crossing((y.min() + y.max()) / 2 if target is None else target)

        def excess(part: Part) -> Part:
            slopes = np.diff(part.y) / np.diff(part.x)
            return Part((part.x[1:] + part.x[:-1]) / 2, np.abs(slopes / slope - 1) - self.within.value)

        return curve.edges(centre, excess)

    def write(self, deck: ControlBlock, label: str) -> None:
        sweep = self.sweep(deck.circuit, deck.values)
        if sweep.of_source and self.take in _LOCATED:  # a deck cannot zoom in, so it sweeps more finely throughout
            sweep = sweep._replace(points=20 * sweep.points - 19)
        if sweep.points > _MOST_DECK_POINTS and not deck.has_own_sweep(sweep):
            deck.warn(label, f"This deck takes only {_MOST_DECK_POINTS} of the {sweep.points} points of its sweep")
            sweep = sweep._replace(points=_MOST_DECK_POINTS)
        if not deck.dc(sweep, self.sensed):
            deck.add(comment(f"ngspice cannot alter what {self.over} sets. Write a deck for each value, with --set"))
            return
        if not deck.has_own_sweep(sweep) and any(map(needs_operating_point, deck.circuit.elements)):
            deck.warn(label, f"This deck solves each value of {self.over} afresh and so cannot follow any hysteresis")
        self.write_polarity(deck, "curve")
        if self.take in _LOCATED and not sweep.of_source:
            deck.add(comment("this is read from these points alone, so it is coarser than cuffspice's figure"))
        deck.show(label, _DeckFigure(self, deck, sweep).write())
        if self.take in _USED_BY["target"]:
            deck.add("else", f"echo {label} has no value", "end")

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        curve, places = self._curve(engine), []
        with suppress(Unmeasurable):
            places = self._figure(engine, curve)[1]
        if self.points < _POINTS and self._source(engine.circuit):  # a few points serve the samples, but not the eye
            curve = self.model_copy(update={"points": _POINTS})._curve(engine)
        marks = np.reshape([(place, curve.level_at(place)) for place in places], (-1, 2))
        return Trace(curve.whole.x, {self.series_name: curve.whole.y, "marks": marks})

    @classmethod
    def plot(cls, trace: Trace, context: PlotContext) -> Plot:
        over, unit = context.keys["over"], context.keys["swept_unit"]
        return signal_plot(trace, f"against {over}", f"{over} ({unit})" if unit else over)


class _DeckFigure:
    """Writes the commands that read a figure from a deck's vectors `swept` and `curve`."""

    def __init__(self, measure: DcSweepMeasure, deck: ControlBlock, sweep: DcSweep) -> None:
        self._measure, self._deck, self._sweep = measure, deck, sweep
        self._last, self._step = sweep.points - 1, number((sweep.stop - sweep.start) / (sweep.points - 1))

    def write(self) -> str:
        """Add the commands, and return the figure's expression."""
        take, last, sweep = self._measure.take, self._last, self._sweep
        if take == "at":
            return self._level_at(self._number(self._measure.at))
        if take == "crossing":
            self._write_crossing()
            return "t_centre"
        if take in _RANGES:
            self._write_range()
            return {None: "t_high - t_low", "lower": "t_low", "upper": "t_high"}[self._measure.edge]
        mean, span = f"(mean(curve[0,{last - 1}] + curve[1,{last}]) / 2)", "(vecmax(curve) - vecmin(curve))"
        slope = "(mean((swept - mean(swept)) * curve) / mean((swept - mean(swept))^2))"
        return {
            "min": "vecmin(curve)",
            "max": "vecmax(curve)",
            "span": span,
            "mean": mean,
            "slope": slope,
            "regulation": f"{span} / abs{mean}",
            "tempco": f"{span} / abs{mean} / {number(abs(sweep.stop - sweep.start))}",
            "nonlinearity": f"vecmax(abs(curve - mean(curve) - {slope} * (swept - mean(swept)))) / {span}",
        }[take]

    def _number(self, formula: Formula | None, default: str = "") -> str:
        return default if formula is None else number(value_of(formula, self._deck.values))

    def _level_at(self, place: str) -> str:
        weights = f"(1 - abs((swept - ({place})) / ({self._step})))"
        return f"(mean(curve * {weights} * ({weights} gt 0)) * {self._sweep.points})"

    def _write_crossing(self) -> None:
        """Leave the crossing as t_centre, inside an `if` that holds where there is one."""
        measure, add, last = self._measure, self._deck.add, self._last
        target = self._number(measure.target, "(vecmax(curve) + vecmin(curve)) / 2")
        add(f"let t_side = 2 * (curve ge {target}) - 1", f"let t_way = t_side[1,{last}] - t_side[0,{last - 1}]")
        add(f"let t_passes = t_way {_COMPARISONS[measure.direction]} 0")
        to_next = f"let t_index = vecmin(vector({last}) + {last} * (1 - t_passes * (vector({last}) gt t_index)))"
        if measure.number == "last":
            add(f"let t_index = vecmax(vector({last}) * t_passes)")
        elif measure.number == 1:
            add("let t_index = -1", to_next)
        else:
            add("let t_index = -1", f"repeat {measure.number}", to_next, "end")
        add(f"if (t_index < {last}) & (vecmax(t_passes) > 0)")
        add(f"let t_slopes = (curve[1,{last}] - curve[0,{last - 1}]) / ({self._step})")
        add(f"let t_centre = swept[t_index] + ({target} - curve[t_index]) / t_slopes[t_index]")

    def _write_range(self) -> None:
        """Leave the range's edges as t_low and t_high."""
        measure, add, within = self._measure, self._deck.add, number(self._measure.within.value)
        if measure.take == "flat_range":
            allowed = f"{within} * abs(t_level)" if measure.within.unit == "%" else within
            add(f"let t_centre = {self._number(measure.at, 'mean(swept)')}")
            add(f"let t_level = {self._level_at('t_centre')}")
            add("let t_x = swept", f"let t_out = abs(curve - t_level) gt {allowed}")
        else:
            self._write_crossing()
            add(f"let t_x = swept[0,{self._last - 1}] + ({self._step}) / 2")
            add(f"let t_out = abs(t_slopes / t_slopes[t_index] - 1) gt {within}")
        half = f"abs({self._step}) / 2"
        add(f"let t_low = vecmin(swept) + vecmax(t_out * (t_x lt t_centre) * (t_x + {half} - vecmin(swept)))")
        add(f"let t_high = vecmax(swept) + vecmin(t_out * (t_x gt t_centre) * (t_x - {half} - vecmax(swept)))")
        if measure.take == "swing":
            add(f"let t_sum = {self._level_at('t_low')} + {self._level_at('t_high')}")
            add(f"let t_gap = abs(t_sum - 2 * {self._level_at('t_low')})")
            add("let t_low = (t_sum - t_gap) / 2", "let t_high = (t_sum + t_gap) / 2")
