"""The measures that are read from AC and noise analyses."""

from typing import Literal, Self

from pydantic import model_validator

from cuffspice.design.formula import Formula
from cuffspice.design.measures.base import Measure, Nodes, Spot, Weights
from cuffspice.design.table import (
    Frequency,
    Name,
)
from cuffspice.errors import suggest


class GainMeasure(Measure):
    """The magnitude of a response at one frequency."""

    kind: Literal["gain"]
    input: Weights
    output: Nodes
    at: Spot


class BandwidthMeasure(Measure):
    """The half-power point nearest a reference frequency."""

    kind: Literal["bandwidth"]
    input: Weights
    output: Nodes
    at: Spot
    edge: Literal["upper", "lower"] = "upper"

    @model_validator(mode="after")
    def _has_room_below(self) -> Self:
        if self.edge == "lower" and self.at == 0:
            raise ValueError("there is no lower edge below DC. Set at to a frequency in the pass band")
        return self


class RejectionMeasure(Measure):
    """The wanted response over the unwanted one, in dB."""

    kind: Literal["rejection"]
    input: Weights
    against: Weights
    output: Nodes
    at: Spot


class PhaseMarginMeasure(Measure):
    """How far the phase of a loop gain is from -180 degrees where its magnitude falls to 1."""

    kind: Literal["phase_margin"]
    input: Weights
    output: Nodes
    at: Frequency


class NoiseMeasure(Measure):
    """The rms noise in a band, at the output or referred to an input."""

    kind: Literal["noise"]
    input: Weights | None = None
    output: Nodes
    band: tuple[Frequency, Frequency]

    @model_validator(mode="after")
    def _band_rises(self) -> Self:
        if not self.band[0] < self.band[1] <= self.band[0] * 1e24:
            raise ValueError("band is [low, high], with low below high and at most 24 decades from it")
        return self


class MatrixMeasure(Measure):
    """A figure of the responses of several outputs to several inputs, against ideal weights."""

    kind: Literal["matrix"]
    inputs: tuple[Name, ...]
    outputs: tuple[Nodes, ...]
    at: Spot
    ideal: tuple[Weights, ...]
    take: Literal["error", "crosstalk", "gain_spread"]

    @property
    def drives(self) -> list[dict[str, Formula]]:
        return [*({source: 1.0} for source in self.inputs), *self.ideal]

    @property
    def probed(self) -> list[tuple[str, str]]:
        return list(self.outputs)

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
