"""The base classes of the AC and noise measures. They are all cross-checked, and most can be derived."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from itertools import product
from typing import Any, ClassVar

import numpy as np

from cuffspice.arrays import Phasors
from cuffspice.design.formula import Formula
from cuffspice.design.measure import Nodes, Spot, Weights
from cuffspice.engine.analyses import AcSweep, Drive
from cuffspice.engine.contract import Engine
from cuffspice.engine.linear.network import Estimate, Network
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.measure import Measure, drive_of, find_source, output_of
from cuffspice.measures.traces import Plot, PlotContext, Trace, bode
from cuffspice.netlist.circuit import Circuit

NO_RESPONSE = "the input does not reach the output"


def transfer(engine: Engine, weights: Mapping[str, Formula], nodes: tuple[str, str], sweep: AcSweep) -> Phasors:
    row: Phasors = engine.ac(drive_of(weights, engine.parameters), [output_of(nodes)], sweep)[0]
    return row


class SmallSignal(Measure):
    """A measure that the linear model gives too."""

    @abstractmethod
    def frequencies(self, value: float) -> tuple[float, ...]:
        """Return the frequencies that it names, or finds given its value. The last is the highest that bears on it."""

    @abstractmethod
    def modelled(self, network: Network, trace: Trace) -> dict[str, Estimate]:
        """Return the linear model's version of each series that the cross-check compares."""

    def judged_up_to(self, trace: Trace) -> float:
        """Return the frequency above which a linearised circuit is not held to ngspice's curve."""
        return math.inf


class Derivable(SmallSignal):
    """A measure of one output, of which `derive` can give an expression."""

    input: Weights | None = None
    output: Nodes

    @abstractmethod
    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        """Return the band in which a shortened expression must hold."""

    @property
    def probed(self) -> list[tuple[str, str]]:
        return [self.output]

    @property
    def drives(self) -> list[dict[str, Formula]]:
        """The weighted sources of each AC drive that it applies."""
        return [self.input] if self.input else []

    def check(self, circuit: Circuit, where: str) -> None:
        super().check(circuit, where)
        for weights in self.drives:
            for source in weights:
                find_source(circuit, source, where)

    def input_unit(self, circuit: Circuit) -> str:
        """Return "A" if only current sources drive the input, else "V"."""
        return "A" if self.input and all(circuit.by_key[name.lower()].kind == "i" for name in self.input) else "V"


class Transfer(Derivable):
    """A figure of the response from an input to an output, about the frequency `at`."""

    series: ClassVar[tuple[str, ...]] = ("response",)
    """The name of each drive's curve."""
    input: Weights
    at: Spot

    def response(self, engine: Engine, sweep: AcSweep) -> Phasors:
        return transfer(engine, self.input, self.output, sweep)

    def spot_response(self, engine: Engine, weights: Mapping[str, Formula] | None = None) -> Any:
        """Return the response at the frequency `at`, to the input or to other `weights`."""
        response = transfer(engine, weights or self.input, self.output, AcSweep.spot(self.at)).T[0]
        return response if response.ndim else complex(response)

    def write_response(self, deck: ControlBlock, sweep: AcSweep, *, keep: bool = False) -> str:
        """Add an AC analysis of the input to a deck, and return the output's expression. `keep` is as in `deck.ac`."""
        output = output_of(self.output)
        deck.ac(drive_of(self.input, deck.values), sweep, keep=output if keep else None)
        return deck.signal(output)

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        curves = (transfer(engine, drive, self.output, overview) for drive in self.drives)
        return Trace(overview.frequencies, dict(zip(self.series, curves, strict=True)))

    def modelled(self, network: Network, trace: Trace) -> dict[str, Estimate]:
        return {
            name: network.estimate(drive_of(weights, network.parameters), output_of(self.output), trace.x)
            for name, weights in zip(self.series, self.drives, strict=True)
        }

    def judged_up_to(self, trace: Trace) -> float:
        """Return the first frequency past `at` at which the response is down to half power."""
        magnitude = np.abs(trace.series[self.series[0]])
        level = np.interp(self.at, trace.x, magnitude) / math.sqrt(2)
        return float(min(trace.x[(trace.x > self.at) & (magnitude <= level)], default=math.inf))

    def frequencies(self, value: float) -> tuple[float, ...]:
        return (self.at,)

    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        return self.at / 2, self.at

    @classmethod
    def plot(cls, trace: Trace, context: PlotContext) -> Plot:
        return bode(trace)


class Combined(SmallSignal):
    """A figure of one curve that is worked out from several responses."""

    @abstractmethod
    def stimuli(self, circuit: Circuit) -> list[Drive]:
        """Return the drives. Each is applied by itself, and all of `outputs_read` are read."""

    @abstractmethod
    def combine(self, responses: Phasors, circuit: Circuit) -> Phasors:
        """Return the curve, from the responses by drive (first axis) and by output (second)."""

    @property
    def probed(self) -> list[tuple[str, str]]:
        return []

    def responses(self, engine: Engine, sweep: AcSweep) -> Phasors:
        outputs = self.outputs_read(engine.circuit)
        return np.array([engine.ac(drive, outputs, sweep) for drive in self.stimuli(engine.circuit)])

    def modelled(self, network: Network, trace: Trace) -> dict[str, Estimate]:
        """Return the model's curve. Each response's rounding error counts by how far it moves that curve."""
        circuit = network.circuit
        found = [[network.estimate(x, y, trace.x) for y in self.outputs_read(circuit)] for x in self.stimuli(circuit)]
        values, *bounds = (np.array([[each[part] for each in row] for row in found]) for part in range(4))
        curve, errors = self.combine(values, circuit), np.zeros((len(bounds), len(trace.x)))
        for (error, bound), place in product(zip(errors, bounds, strict=True), np.ndindex(values.shape[:2])):
            moved = values.copy()
            moved[place] += bound[place]
            error += np.abs(self.combine(moved, circuit) - curve)
        return {"response": Estimate._make([curve, *errors, found[-1][-1].amplifier])}
