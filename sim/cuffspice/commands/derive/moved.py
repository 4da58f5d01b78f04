"""Say what a symbol stands for, and find a circuit's response with that moved."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.formula import call
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.measures.measure import output_of
from cuffspice.measures.small_signal import Derivable, transfer
from cuffspice.netlist.circuit import VALUE, Circuit


class Binding(NamedTuple):
    """A symbol stands for a `parameter`, by its name in lower case, or else for the value of `elements`, by their keys."""

    value: float
    parameter: str | None
    elements: tuple[str, ...]

    def moved(self, circuit: Circuit, value: float) -> Circuit:
        """Return a circuit in which the symbol has another value."""
        if self.parameter:
            return with_parameters(circuit, {self.parameter: value})
        scaled = {
            each.key: replace(each, values={**each.values, VALUE: call("*", each.values[VALUE], value / self.value)})
            for each in (circuit.by_key[key] for key in self.elements)
        }
        return replace(circuit, elements=tuple(scaled.get(each.key, each) for each in circuit.elements))


def with_parameters(circuit: Circuit, values: Mapping[str, float]) -> Circuit:
    """Return a circuit with other values for some parameters, which are named in lower case."""
    return replace(circuit, parameters={**circuit.parameters, **values})


def curve_of(measure: Derivable, engine: Engine, frequencies: Floats) -> Phasors:
    """Return the curve that a measure's expression stands for; of a rejection, the reciprocal, which is finite at a null."""
    points = []
    for sweep in map(AcSweep.spot, frequencies.tolist()):
        first, second, *_ = (*(transfer(engine, each, measure.output, sweep)[0] for each in measure.drives), None, None)
        if measure.kind == "noise":
            points.append(engine.noise(output_of(measure.output), sweep)[0] / (1 if first is None else abs(first) ** 2))
        else:
            points.append(first if second is None else second / first)
    return np.array(points, complex)
