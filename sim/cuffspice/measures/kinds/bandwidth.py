"""A `bandwidth` measure gives the half-power point nearest a reference frequency."""

import math
from contextlib import suppress
from typing import Literal, Self

from pydantic import model_validator

from cuffspice.engine.analyses import AC, AcSweep
from cuffspice.engine.contract import Engine, Unmeasurable
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.crossing import HIGHEST, LOWEST, first_fall
from cuffspice.measures.measure import Figure, Reading, Traits
from cuffspice.measures.small_signal import NO_RESPONSE, Transfer
from cuffspice.measures.smoothness import ROUGHNESS, first_sweep, write_kinks
from cuffspice.netlist.circuit import Circuit


class BandwidthMeasure(Transfer):
    kind: Literal["bandwidth"]
    edge: Literal["upper", "lower"] = "upper"

    @model_validator(mode="after")
    def _has_room_below(self) -> Self:
        if self.edge == "lower" and self.at == 0:
            raise ValueError("there is no lower edge below DC. Set at to a frequency in the pass band")
        return self

    def traits(self, circuit: Circuit) -> Traits:
        return Traits.of_curve("Hz", AC, Figure.OTHER, better=None)

    def read(self, engine: Engine) -> Reading:
        reference, upward = abs(self.spot_response(engine)), self.edge == "upper"
        engine.require(reference, NO_RESPONSE)
        edge = first_fall(engine, self.response, self.at, reference / math.sqrt(2), upward=upward)
        engine.require(
            edge > 0, f"the response never falls to half power, as far as {HIGHEST if upward else LOWEST:g} Hz"
        )
        if upward:
            engine.require(edge > LOWEST, f"the response is below half power by {LOWEST:g} Hz, where the search begins")
        return Reading(edge)

    def write(self, deck: ControlBlock, label: str) -> None:
        upward = self.edge == "upper"
        start, decades = max(self.at, LOWEST) if upward else self.at / 1e6, 6 if self.at else 18
        self.write_response(deck, AcSweep.spot(self.at), keep=True)
        sweep = first_sweep(start, start * 10.0**decades)
        with deck.refining(label, sweep):
            output = self.write_response(deck, sweep)
            deck.add(f"let t_gain = {output} / {{$kept}}.magnitude", "let half_power = 2 * mag(t_gain)^2")
            write_kinks(deck, "t_gain")
            deck.add(f"let t_coarse = vecmax(t_kinks / (1 + mag(t_gain[2,t_last - 2]))) gt {ROUGHNESS / 2}")
        deck.add(f"meas ac {label} when half_power=1 {'fall=1' if upward else 'rise=last'}")

    def frequencies(self, value: float) -> tuple[float, ...]:
        return self.at, value, math.inf

    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        with suppress(Unmeasurable):
            if self.at and (edge := float(self.read(engine).value)):
                return min(self.at, edge), max(self.at, edge)
        return super().approximation_band(engine)
