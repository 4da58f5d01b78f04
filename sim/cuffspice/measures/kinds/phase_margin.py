"""`phase_margin`: a margin of a loop that the bench has opened. `output` over `input` is its gain, of either sign."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from cuffspice.design.table import Frequency
from cuffspice.engine.analyses import AC, AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.crossing import HIGHEST, first_fall
from cuffspice.measures.measure import Reading, Traits, drive_of, output_of
from cuffspice.measures.small_signal import Transfer
from cuffspice.measures.stability import Margins, deck_sweep, margins_judged_up_to, margins_plot, write_margin
from cuffspice.measures.traces import Plot, PlotContext, Trace
from cuffspice.netlist.circuit import Circuit


class PhaseMarginMeasure(Transfer):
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
        return Traits(unit, AC, better="higher", response=None, spot=False, interpolated=True, cancels=False)

    def _margins(self, engine: Engine) -> Margins:
        return Margins(engine, self.response, self.at, self.up_to, drop_sign=True)

    def read(self, engine: Engine) -> Reading:
        engine.require(abs(self.spot_response(engine)) > 1, "the loop gain is not above 1 at the reference frequency")
        return self._margins(engine).take(self.take)

    def write(self, deck: ControlBlock, label: str) -> None:
        deck.ac(drive_of(self.input, deck.values), sweep := deck_sweep(self.at, self.up_to))
        deck.add(f"let loop_gain = {deck.signal(output_of(self.output))}")
        write_margin(deck, label, self.take, sweep, drop_sign=True)

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        return self._margins(engine).trace()

    def judged_up_to(self, trace: Trace) -> float:
        return margins_judged_up_to(trace, self.take)

    def frequencies(self, value: float) -> tuple[float, ...]:
        return self.at, math.inf

    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        return self.at, float(np.fmax(first_fall(engine, self.response, self.at, 1.0, upward=True), self.at))

    @classmethod
    def plot(cls, trace: Trace, context: PlotContext) -> Plot:
        return margins_plot(trace)
