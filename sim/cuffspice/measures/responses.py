"""The contract between measures and an engine."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.formula import Formula, evaluate
from cuffspice.engine.analyses import AcSweep, Drive, Output
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.names import node_key


class Responses(Protocol):
    """One sample of a circuit. `ngspice.bench.Bench` documents each method."""

    circuit: Circuit

    @property
    def parameters(self) -> Mapping[str, float]: ...

    def voltage(self, output: Output) -> float: ...

    def current(self, source: str) -> float: ...

    def ac(self, drive: Drive, outputs: Sequence[Output], sweep: AcSweep) -> Phasors: ...

    def noise(self, output: Output, sweep: AcSweep) -> Floats: ...

    def transient(self, outputs: Sequence[Output], stop: float, step: float) -> tuple[Floats, Floats]: ...


class Reading(NamedTuple):
    """A measure's value; NaN, with the reason, where it has none."""

    value: float
    response: complex = complex(math.nan)
    """For a magnitude, the signed or complex quantity behind it, which stays smooth through a null."""
    reason: str = ""


def output_of(nodes: tuple[str, str]) -> Output:
    """A measure's node pair, by the circuit's keys."""
    return node_key(nodes[0]), node_key(nodes[1])


def drive_of(weights: Mapping[str, Formula], parameters: Mapping[str, float]) -> Drive:
    """A measure's weighted sources, as numbers."""
    return tuple((source.lower(), float(evaluate(weight, parameters))) for source, weight in weights.items())


def transfer(responses: Responses, weights: Mapping[str, Formula], nodes: tuple[str, str], sweep: AcSweep) -> Phasors:
    """The response of one output to one drive."""
    row: Phasors = responses.ac(drive_of(weights, responses.parameters), [output_of(nodes)], sweep)[0]
    return row
