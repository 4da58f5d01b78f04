"""Define the values that the parameters may take, and the coordinates in which the optimisers see them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy.optimize import brentq

from cuffspice.arrays import Floats
from cuffspice.design.design import Design
from cuffspice.design.formula import Formula, call, evaluate, symbols
from cuffspice.design.optimize import SearchRange
from cuffspice.design.parameters import TEMPERATURE, Parameter, Value, read_value
from cuffspice.errors import InputError, located, unknown
from cuffspice.netlist.bins import span
from cuffspice.netlist.build import build_circuit, process_devices
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.deck import bin_bounds

Point: TypeAlias = tuple[Value, ...]
"""A point has a value for each axis."""
_DIGITS = 5
_LINEAR_SPAN = 3.0
"""A range that holds 0 is this long, about as one of 1 to 20 is on the log scale."""


@dataclass(frozen=True)
class Axis:
    """One parameter. Its coordinate is its logarithm; its index in `choices`; or linear, if its range holds 0."""

    name: str
    unit: str
    start: Value
    low: float = 0.0
    high: float = 0.0
    step: float | None = None
    """The grid is low + k step."""
    choices: tuple[Value, ...] = ()
    structural: bool = False
    """Whether another value needs the netlist read again."""

    @property
    def is_discrete(self) -> bool:
        """Whether values between those of its grid cannot be simulated."""
        return bool(self.choices or (self.step and self.structural))

    @property
    def bounds(self) -> tuple[float, float]:
        if self.choices:
            return -0.499, len(self.choices) - 0.501
        return self.coordinate(self.low), self.coordinate(self.high)

    def coordinate(self, value: Value) -> float:
        if self.choices:
            return self.choices.index(value)
        return math.log(float(value)) if self.low > 0 else _LINEAR_SPAN * float(value) / (self.high - self.low)

    def value(self, coordinate: float, *, on_grid: bool) -> Value:
        """Return the value at a coordinate, within the range."""
        if self.choices:
            return self.choices[round(coordinate)]
        number = math.exp(coordinate) if self.low > 0 else coordinate * (self.high - self.low) / _LINEAR_SPAN
        if self.step and (on_grid or self.structural):
            return self.stepped(number, 0)
        # A narrow range far from 0 needs more digits.
        digits = _DIGITS + max(0, round(math.log10(max(abs(self.low), abs(self.high)) / (self.high - self.low))))
        return read_value(min(max(float(f"{number:.{digits - 1}e}"), self.low), self.high))

    def stepped(self, value: Value, steps: int) -> Value:
        """Return the value that is so many steps from the nearest one on the grid or among the choices, within the range."""
        if self.choices:
            return self.choices[min(max(self.choices.index(value) + steps, 0), len(self.choices) - 1)]
        assert self.step
        count = round((float(value) - self.low) / self.step) + steps
        return read_value(float(f"{self.low + self.step * min(max(count, 0), self.count - 1):.12g}"))

    @property
    def count(self) -> float:
        """How many values it may take."""
        if self.choices:
            return len(self.choices)
        return math.floor((self.high - self.low) / self.step + 1e-9) + 1 if self.step else math.inf

    def nearest(self, value: Value) -> Value:
        if self.choices:
            return value if value in self.choices else self.choices[0]
        return self.stepped(value, 0) if self.step else read_value(min(max(float(value), self.low), self.high))


@dataclass(frozen=True)
class Space:
    axes: tuple[Axis, ...]

    @property
    def bounds(self) -> Floats:
        """The least (first row) and the greatest coordinates."""
        return np.array([axis.bounds for axis in self.axes]).T

    def coordinates(self, point: Point) -> Floats:
        return np.array([axis.coordinate(value) for axis, value in zip(self.axes, point, strict=True)])

    def grid_point(self, coordinates: Floats) -> Point:
        return tuple(axis.value(x, on_grid=True) for axis, x in zip(self.axes, coordinates.tolist(), strict=True))

    def on_grid(self, point: Point) -> Point:
        """Return the nearest point that could be built."""
        return tuple(axis.nearest(value) for axis, value in zip(self.axes, point, strict=True))

    def named(self, point: Point) -> dict[str, Value]:
        return {axis.name: value for axis, value in zip(self.axes, point, strict=True)}

    def structure(self, point: Point) -> Point:
        """Return a point's values on the discrete axes."""
        return tuple(value for axis, value in zip(self.axes, point, strict=True) if axis.is_discrete)


def with_value(point: Point, at: int, value: Value) -> Point:
    return (*point[:at], value, *point[at + 1 :])


def space_of(design: Design, circuit: Circuit, ranges: Mapping[str, SearchRange], where: str) -> Space:
    """Check the ranges against the design and its circuit, and return their space. Raises InputError."""
    declared = {name.lower(): (name, each) for name, each in design.declared.items()}
    values = circuit.nominal | {name.lower(): value for name, value in design.parameters.items()}
    axes = []
    for written, wanted in ranges.items():
        key, place = written.lower(), f"{where}.{written}"
        if key == TEMPERATURE or key in map(str.lower, design.file.corners):
            raise InputError(f"{place}: that is a condition of the corners, and no size. Remove it here or there.")
        if key not in values:
            raise unknown(where, "parameter", written, (*design.declared, *circuit.spelling.values()))
        name, parameter = declared.get(key, (circuit.spelling.get(key, written), Parameter(value=0)))
        structural = key in circuit.structural | circuit.untraced or bool(design.file.tissue)
        axis = Axis(name, parameter.unit_symbol, values[key], structural=structural)
        with located(place, ValueError):
            axes.append(_with_range(axis, parameter, wanted))
    axes = [_within_the_process(axis, axes, design, circuit, where) for axis in axes]
    for axis in axes:
        if axis.structural and not axis.is_discrete:
            _check_takes_fractions(axis, design, f"{where}.{axis.name}")
    return Space(tuple(axes))


def _with_range(axis: Axis, parameter: Parameter, wanted: SearchRange) -> Axis:
    low = max((x for x in (wanted.min, parameter.min) if x is not None), default=-math.inf)
    high = min((x for x in (wanted.max, parameter.max) if x is not None), default=math.inf)
    own = (False, True) if isinstance(parameter.default, bool) else parameter.choices
    if wanted.choices or own:
        choices = [parameter.accept(each) for each in wanted.choices or own]
        if not any(isinstance(each, str) for each in choices):
            choices = sorted((each for each in choices if low <= float(each) <= high), key=float)
        if not choices:
            raise ValueError("none of the parameter's choices lies between min and max")
        return replace(axis, choices=tuple(dict.fromkeys(choices)), structural=True)
    if isinstance(parameter.default, str):
        raise ValueError("it is text. Give the choices")
    if math.isinf(low) or math.isinf(high):
        raise ValueError("give both min and max")
    if low >= high or (wanted.step or 0) > (high - low) * (1 + 1e-9):
        raise ValueError(f"from {low:g} to {high:g}, with the parameter's own range, there is nothing to choose from")
    wanted.check_steps(low, high)
    return replace(axis, low=low, high=high, step=wanted.step)


def _sizes(design: Design, circuit: Circuit) -> Iterator[tuple[Formula, float, float]]:
    """Yield each drawn width and length (m), with the least and the most that the process and a model's bins allow."""
    devices = process_devices(design)
    scale = float(circuit.options.get("scale", 1))
    for element in circuit.elements:
        if not (element.device.is_mos and {"w", "l"} <= element.values.keys()):
            continue
        width, length = (call("*", element.values[key], scale) for key in ("w", "l"))
        finger = call("*", call("/", element.values["w"], element.values.get("nf", 1.0)), scale)
        if device := devices.get(element.role or ""):
            yield finger, device.min_width or 0, device.max_width or math.inf
            yield length, device.min_length or 0, device.max_length or math.inf
        if bins := bin_bounds(element, circuit, circuit.nominal):
            narrowest, widest = span(bins, "w")
            yield width, narrowest, math.inf
            yield finger, 0, widest
            yield length, *span(bins, "l")


def _within_the_process(axis: Axis, axes: Sequence[Axis], design: Design, circuit: Circuit, where: str) -> Axis:
    """Narrow an axis by the limits of each size that it alone decides. A point that breaks any other limit just fails."""
    if axis.choices:
        return axis
    key = axis.name.lower()
    sized = {each.name.lower() for each in axes}
    ends = [axis.low, axis.high]
    for size, least, most in dict.fromkeys(_sizes(design, circuit)):
        if symbols(circuit.expanded(size)) & sized != {key}:
            continue

        def margin(value: float, bound: float, sign: int, size: Formula = size) -> float:
            return sign * (float(evaluate(size, circuit.values({key: value}))) - bound) + 1e-12 * min(bound, 1)

        for limit in ((least, 1), (most, -1)):
            fits = [margin(end, *limit) >= 0 for end in ends]
            if not any(fits):
                raise InputError(f"{where}.{axis.name}: its whole range is beyond the sizes that the process models.")
            if not all(fits):
                ends[fits.index(False)] = float(f"{brentq(margin, *ends, args=limit, xtol=1e-20):.10g}")
    if axis.step:
        ends[0] = float(f"{axis.low + axis.step * math.ceil((ends[0] - axis.low) / axis.step - 1e-9):.12g}")
    if ends[0] >= ends[1]:
        raise InputError(f"{where}.{axis.name}: the process leaves it one value at most. Widen it, or remove it here.")
    return replace(axis, low=ends[0], high=ends[1])


def _check_takes_fractions(axis: Axis, design: Design, where: str) -> None:
    if isinstance(axis.start, int) and abs(axis.start) < 1e3:
        try:
            build_circuit(design.with_parameters({axis.name: axis.start + (1e-3 if axis.start < axis.high else -1e-3)}))
        except InputError as error:
            raise InputError(f"{where}: the netlist takes only whole numbers for it. Add step = 1.\n{error}") from error
