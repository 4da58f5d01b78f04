"""The base classes of the measures, and the types of their keys. A kind that omits a method or a trait cannot be made."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from enum import Enum, auto
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from cuffspice.arrays import Floats
from cuffspice.design.formula import Formula, evaluate
from cuffspice.design.measure import MeasureTable, Nodes
from cuffspice.design.table import Name, OneOrMany, at_most
from cuffspice.engine.analyses import AcSweep, Analysis, Current, Drive, Gives, Output
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.errors import InputError, unknown
from cuffspice.limits import MAX_DC_POINTS, MAX_MATRIX_SIDE, MAX_PATTERNS, MAX_TIME_STEPS
from cuffspice.measures.traces import ROUNDING_DB, Plot, PlotContext, Trace
from cuffspice.netlist.circuit import GROUND, Circuit, Element
from cuffspice.netlist.names import node_key

_NET_SHARE = 0.8
"""A current's mean over the mean of its magnitude, when 90% of it flows one way and 10% the other."""
Better: TypeAlias = Literal["lower", "higher"] | None
_Entry = TypeVar("_Entry")


class Figure(Enum):
    """What a measure's value stands for, where a check knows the usual slips with such a figure."""

    GAIN = auto()
    REJECTION = auto()
    LEVEL = auto()
    """A voltage or a current, which has a meaning even if the output never moves."""
    RISE_TIME = auto()
    SLEW_RATE = auto()
    OTHER = auto()


class Traits(NamedTuple):
    """What the rest of cuffspice needs to know of a measure. None has a default, since a wrong one would go unnoticed."""

    unit: str
    analysis: Analysis | None
    """None if it needs no simulation, as a formula or an area."""
    figure: Figure
    better: Better
    """Which way is an improvement, for a measure with no limit to say so."""
    response: Literal["magnitude", "rejection"] | None
    """How the value follows from `Reading.response`, if it has one: as its size, or as that in dB with the sign turned."""
    spot: bool
    """Whether it is read at the one frequency `at`, which a sweep may then move."""
    interpolated: bool
    """Whether it is an integral or a crossing, on which two engines agree less closely."""
    cancels: bool
    """Whether a balanced circuit leaves only rounding error of it."""

    @classmethod
    def of_curve(cls, unit: str, analysis: Analysis, figure: Figure, better: Better) -> "Traits":
        """Return the traits of a figure that is searched for, or integrated, along a curve, and that does not cancel."""
        return cls(unit, analysis, figure, better, response=None, spot=False, interpolated=True, cancels=False)

    @property
    def gives(self) -> Gives | None:
        """The sort of result that it is read from, if it is simulated."""
        return self.analysis.gives if self.analysis else None


class Reading(NamedTuple):
    """A measure's value, or an array of them from an engine of many samples; NaN, with the reason, where it has none."""

    value: Any
    response: Any = complex(math.nan)
    """For a magnitude, the signed or complex quantity behind it, which stays smooth through a null."""
    reason: str = ""


Readings: TypeAlias = dict[str, Reading]


class CoarseReadings(Readings):
    """The readings of a circuit that converged only at looser tolerances."""


class SecondPointReadings(Readings):
    """The readings of a sample that has several operating points, at the one that it is judged by."""


class Measure(MeasureTable):
    """The base of every kind of measure. A kind's fields are its keys in a design file."""

    @abstractmethod
    def traits(self, circuit: Circuit) -> Traits:
        """Return its traits, which may depend on its keys and on the kinds of source that it names."""

    @abstractmethod
    def read(self, engine: Engine) -> Reading:
        """Return its value, on any engine that has its analysis. Raises Unmeasurable."""

    @abstractmethod
    def write(self, deck: ControlBlock, label: str) -> None:
        """Add the lines that print it in plain ngspice."""

    @abstractmethod
    def trace(self, engine: Engine, overview: AcSweep) -> Trace | None:
        """Return its curve in one sample. `overview` spans the frequencies of all the design's measures."""

    @classmethod
    @abstractmethod
    def plot(cls, trace: Trace, context: PlotContext) -> Plot | None:
        """Return its plot for the report."""

    def outputs_read(self, circuit: Circuit) -> list[Output]:
        """Return the outputs that it reads. Monte Carlo stores no others."""
        return [output_of(nodes) for nodes in self.probed]

    def keys_shown(self, circuit: Circuit) -> dict[str, Any]:
        """Return what its plot finds in `PlotContext.keys`."""
        return dict(self)

    def instruments(self, circuit: Circuit) -> list[Element]:
        """Return the sources that it needs and that the netlist lacks. They must be idle until it drives them."""
        return []

    def parameters_swept(self, circuit: Circuit) -> list[str]:
        """Return the parameters that it sweeps, so that the engine is made ready to change them."""
        return []

    def with_finer_step(self, circuit: Circuit, parameters: Mapping[str, float], factor: float) -> Self:
        """Return the measure with its time step divided by `factor`. A kind whose analysis runs in time must have this."""
        raise NotImplementedError

    def check(self, circuit: Circuit, where: str) -> None:
        """Raise InputError for a name that the circuit lacks."""
        for nodes in self.probed:
            for node in nodes:
                if node_key(node) != GROUND and node_key(node) not in circuit.nodes:
                    raise unknown(where, "node", node, circuit.nodes)
            if not set(output_of(nodes)) - {GROUND}:
                raise InputError(f"{where}: the output is ground, which is always 0. Name another node.")


class Plain(Measure):
    """A measure with no curve behind it. Unless it says more, it reads nothing of a simulation."""

    @property
    def probed(self) -> list[tuple[str, str]]:
        return []

    def write(self, deck: ControlBlock, label: str) -> None:
        raise NotImplementedError

    def trace(self, engine: Engine, overview: AcSweep) -> None:
        return None

    @classmethod
    def plot(cls, trace: Trace, context: PlotContext) -> None:
        return None


class Sensing(Measure):
    """A measure of either a voltage or the current in a voltage source."""

    output: Nodes | None = None
    current: Name | None = None
    signed: bool = False
    """A supply's current is negative, and would pass any maximum; so SPICE's sign is kept only if that is asked for."""

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if (self.output is None) == (self.current is None):
            raise ValueError("give either output (a node) or current (a voltage source)")
        return self

    @property
    def probed(self) -> list[tuple[str, str]]:
        return [self.output] if self.output else []

    @property
    def sensed(self) -> Output:
        return output_of(self.output) if self.output else Current(str(self.current).lower())

    @property
    def sensed_unit(self) -> str:
        return "V" if self.output else "A"

    @property
    def series_name(self) -> str:
        return "voltage" if self.output else "current"

    def outputs_read(self, circuit: Circuit) -> list[Output]:
        return list(dict.fromkeys([self.sensed, *super().outputs_read(circuit)]))

    def check(self, circuit: Circuit, where: str) -> None:
        super().check(circuit, where)
        if self.current:
            find_source(circuit, self.current, where, "v")

    def polarity(self, x: Floats, curve: Floats) -> float:
        """Return the sign to apply to the sensed curve.

        If 90% of a current flows one way, that way is positive. Otherwise, current out of the source is positive.
        """
        if self.output or self.signed:
            return 1.0
        return 1.0 if np.trapezoid(curve - _NET_SHARE * abs(curve), x) * (x[-1] - x[0]) > 0 else -1.0

    def write_polarity(self, deck: ControlBlock, vector: str) -> None:
        """Make an exported deck apply the sign that `polarity` gives to a vector."""
        if self.current and not self.signed:
            deck.add(f"let {vector} = {vector} * (2 * (mean({vector}) gt {_NET_SHARE} * mean(abs({vector}))) - 1)")


def output_of(nodes: tuple[str, str]) -> tuple[str, str]:
    return node_key(nodes[0]), node_key(nodes[1])


def value_of(formula: Formula | None, parameters: Mapping[str, Any]) -> Any:
    """Return a key's formula as a number; None if the key was left out."""
    return None if formula is None else float(evaluate(formula, parameters))


def drive_of(weights: Mapping[str, Formula], parameters: Mapping[str, Any]) -> Drive:
    return tuple((source.lower(), evaluate(weight, parameters)) for source, weight in weights.items())


def find_source(circuit: Circuit, name: str, where: str, kind: Literal["v"] | None = None) -> None:
    """Raise InputError unless the circuit has an independent source of this name, and of this `kind` if one is given."""

    def fits(element: Element) -> bool:
        return element.device.is_source and kind in (None, element.kind)

    if name.lower() in circuit.by_key and fits(circuit.by_key[name.lower()]):
        return
    if name.lower() in circuit.nodes:
        raise InputError(
            f"{where}: {name} is a node, and a source is needed. To drive a stage there, put a 0 V source in series."
        )
    raise unknown(where, "voltage source" if kind else "source", name, (x.name for x in circuit.elements if fits(x)))


def is_balanced(unit: str, value: float) -> bool:
    """Return whether a ratio is so high that it is only the rounding error of a perfectly balanced circuit."""
    return unit == "dB" and value > ROUNDING_DB


def unless_nan(value: float) -> float | None:
    return None if math.isnan(value) else value


def _check_count(written: object) -> object:
    if written != "last" and not (type(written) is int and 1 <= written <= MAX_TIME_STEPS):
        raise ValueError(f'give a count from 1 to {MAX_TIME_STEPS:,}, or "last"')
    return written


Count: TypeAlias = Annotated[Annotated[int, Field(le=MAX_TIME_STEPS)] | Literal["last"], PlainValidator(_check_count)]
"""Which crossing to take. No waveform has more crossings than time steps."""
Points: TypeAlias = Annotated[int, Field(ge=3, le=MAX_DC_POINTS), at_most(MAX_DC_POINTS, "Lower it")]
Patterns: TypeAlias = Annotated[tuple[Name, ...], at_most(MAX_PATTERNS, 'Use globs, such as "M*"'), OneOrMany]
MatrixSide: TypeAlias = Annotated[tuple[_Entry, ...], at_most(MAX_MATRIX_SIDE, "Split it into several measures")]
