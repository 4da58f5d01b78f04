"""A `peak_gain` measure gives the greatest magnitude of a response in a band."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from cuffspice.design.measure import Band, Spot
from cuffspice.engine.analyses import AC
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.crossing import greatest_gain, write_greatest_gain
from cuffspice.measures.measure import Figure, Reading, Traits
from cuffspice.measures.small_signal import Transfer
from cuffspice.measures.traces import Trace
from cuffspice.netlist.circuit import Circuit


class PeakGainMeasure(Transfer):
    kind: Literal["peak_gain"]
    band: Band
    at: Spot = 0.0

    @model_validator(mode="after")
    def _has_no_spot(self) -> Self:
        if "at" in self.model_fields_set:
            raise ValueError("it is the greatest gain in band, so it takes no at")
        return self

    def traits(self, circuit: Circuit) -> Traits:
        unit = f"V/{self.input_unit(circuit)}"
        return Traits.of_curve(unit, AC, Figure.GAIN, better=None)

    def read(self, engine: Engine) -> Reading:
        return Reading(greatest_gain(engine, self.response, self.band))

    def write(self, deck: ControlBlock, label: str) -> None:
        write_greatest_gain(deck, label, self, self.band)
        deck.show(label, "t_greatest")

    def judged_up_to(self, trace: Trace) -> float:
        magnitude = np.abs(trace.series["response"]) * (trace.x <= self.band[1])
        return float(min(trace.x[trace.x > trace.x[magnitude.argmax()]], default=math.inf))

    def frequencies(self, value: float) -> tuple[float, ...]:
        return self.band

    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        return self.band
