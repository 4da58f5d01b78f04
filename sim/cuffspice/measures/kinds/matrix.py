"""A `matrix` measure gives a figure of the responses of several outputs to several inputs, against ideal weights."""

import math
from itertools import product
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from cuffspice.arrays import Floats, Phasors, decibels
from cuffspice.charts import Axes
from cuffspice.design.measure import Nodes, Spot, Weights
from cuffspice.design.table import Name
from cuffspice.engine.analyses import AC, AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.linear.network import Estimate, Network
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.errors import suggest
from cuffspice.measures.measure import Figure, MatrixSide, Reading, Traits, drive_of, find_source
from cuffspice.measures.small_signal import SmallSignal
from cuffspice.measures.traces import Plot, PlotContext, Trace
from cuffspice.netlist.circuit import Circuit


class MatrixMeasure(SmallSignal):
    kind: Literal["matrix"]
    inputs: MatrixSide[Name]
    outputs: MatrixSide[Nodes]
    at: Spot
    ideal: MatrixSide[Weights]
    take: Literal["error", "crosstalk", "gain_spread"]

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

    @property
    def probed(self) -> list[tuple[str, str]]:
        return list(self.outputs)

    def check(self, circuit: Circuit, where: str) -> None:
        super().check(circuit, where)
        for source in self.inputs:
            find_source(circuit, source, where)

    def traits(self, circuit: Circuit) -> Traits:
        unit = "dB" if self.take == "crosstalk" else ""
        return Traits(unit, AC, Figure.OTHER, "lower", response=None, spot=True, interpolated=False, cancels=False)

    def _fit(self, engine: Engine) -> tuple[Phasors, Floats, Phasors]:
        """Return the responses and the ideal weights (outputs by inputs), and each output's best-fitting gain."""
        sources, outputs = [source.lower() for source in self.inputs], self.outputs_read(engine.circuit)
        columns = [engine.ac(((source, 1.0),), outputs, AcSweep.spot(self.at)).T[0] for source in sources]
        matrix = np.stack(columns, axis=-1)
        ideal = np.zeros(matrix.shape)
        for row, weights in enumerate(self.ideal):
            for source, weight in drive_of(weights, engine.parameters):
                ideal[..., row, sources.index(source)] = weight
        return matrix, ideal, (matrix * ideal).sum(axis=-1) / (ideal**2).sum(axis=-1)

    def read(self, engine: Engine) -> Reading:
        matrix, ideal, gains = self._fit(engine)
        engine.require(gains.all(axis=-1), "an output does not respond to its inputs")
        if self.take == "gain_spread":
            return Reading(np.ptp(np.abs(gains), axis=-1) / np.abs(gains).mean(axis=-1))
        errors = np.abs(matrix / gains[..., None] - ideal) / np.abs(ideal).max(axis=-1, keepdims=True)
        if self.take == "error":
            return Reading(errors.max(axis=(-2, -1)))
        return Reading(decibels((errors * (ideal == 0)).max(axis=(-2, -1))))

    def write(self, deck: ControlBlock, label: str) -> None:
        for source in self.inputs:
            deck.ac(((source.lower(), 1.0),), AcSweep.spot(self.at))
            deck.add(*(f"print {deck.signal(output)}" for output in self.outputs_read(deck.circuit)))

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        return Trace(np.array([self.at]), dict(zip(("response", "ideal", "gain"), self._fit(engine), strict=True)))

    def modelled(self, network: Network, trace: Trace) -> dict[str, Estimate]:
        paths = product(self.outputs_read(network.circuit), map(str.lower, self.inputs))
        estimates = [network.estimate(((key, 1.0),), output, trace.x) for output, key in paths]
        *curves, amplifiers = zip(*estimates, strict=True)
        shape = trace.series["response"].shape
        return {"response": Estimate._make([*(np.reshape(curve, shape) for curve in curves), amplifiers[-1]])}

    def frequencies(self, value: float) -> tuple[float, ...]:
        return self.at, math.inf

    @classmethod
    def plot(cls, trace: Trace, context: PlotContext) -> Plot | None:
        """Return a plot of each output's simulated weights, and of their distance from the ideal ones."""
        if context.nominal is None:
            return None
        weights = trace.series["response"] / trace.series["gain"][:, None]
        ideal = trace.series["ideal"]

        def draw(upper: Axes, lower: Axes) -> None:
            for axes, cells, label in (
                (upper, weights.real, "Weight"),
                (lower, decibels((weights - ideal) / np.abs(ideal).max()), "Error (dB)"),
            ):
                mesh = axes.pcolormesh(range(cells.shape[1]), range(cells.shape[0]), cells, shading="nearest")
                axes.figure.colorbar(mesh, label=label).solids.set_rasterized(False)  # type: ignore[union-attr]
                axes.set_yticks(range(len(cells)), [plus for plus, _ in context.keys["outputs"]])
                axes.grid(False)
            lower.set_xticks(range(ideal.shape[1]), context.keys["inputs"], rotation=90)

        return Plot("response matrix", draw, rows=2)
