"""A `phase_margin` measure gives a margin of an opened loop, whose gain is `output` over `input`, of either sign."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from cuffspice.design.table import Frequency
from cuffspice.engine.analyses import AC, AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.crossing import HIGHEST, first_fall
from cuffspice.measures.measure import Figure, Reading, Traits
from cuffspice.measures.small_signal import Transfer
from cuffspice.measures.stability import MarginMeasure, Margins
from cuffspice.netlist.circuit import Circuit


class PhaseMarginMeasure(MarginMeasure, Transfer):
    kind: Literal["phase_margin"]
    at: Frequency
    take: Literal["phase_margin", "gain_margin"] = "phase_margin"
    up_to: Frequency = HIGHEST

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if not 10 * self.at <= self.up_to <= 1e24 * self.at:
            raise ValueError(f"at must lie from 1 to 24 decades below up_to ({self.up_to:g} Hz)")
        return self

    def traits(self, circuit: Circuit) -> Traits:
        unit = "°" if self.take == "phase_margin" else "dB"
        return Traits.of_curve(unit, AC, Figure.OTHER, better="higher")

    def margins(self, engine: Engine) -> Margins:
        return Margins(engine, self.response, self.at, self.up_to, drop_sign=True)

    def read(self, engine: Engine) -> Reading:
        engine.require(abs(self.spot_response(engine)) > 1, "the loop gain is not above 1 at the reference frequency")
        return self.margins(engine).take(self.take)

    def write(self, deck: ControlBlock, label: str) -> None:
        self.write_margin(deck, label, self.at, self.up_to, drop_sign=True)

    def write_loop_gain(self, deck: ControlBlock, sweep: AcSweep) -> None:
        output = self.write_response(deck, sweep)
        deck.add(f"let t_gain = {output}")

    def frequencies(self, value: float) -> tuple[float, ...]:
        return self.at, math.inf

    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        return self.at, float(np.fmax(first_fall(engine, self.response, self.at, 1.0, upward=True), self.at))
