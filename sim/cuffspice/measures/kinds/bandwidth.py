"""`bandwidth`: the half-power point nearest a reference frequency."""

import math
from contextlib import suppress
from typing import Literal, Self

from pydantic import model_validator

from cuffspice.engine.analyses import AC, AcSweep
from cuffspice.engine.contract import Engine, Unmeasurable
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.crossing import HIGHEST, LOWEST, deck_search, first_fall
from cuffspice.measures.measure import Reading, Traits, drive_of, output_of
from cuffspice.measures.small_signal import NO_RESPONSE, Transfer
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
        return Traits("Hz", AC, better=None, response=None, spot=False, interpolated=True, cancels=False)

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
        drive, output, upward = drive_of(self.input, deck.values), output_of(self.output), self.edge == "upper"
        deck.ac(drive, AcSweep.spot(self.at), keep=output)
        deck.ac(drive, deck_search(max(self.at, LOWEST) if upward else self.at / 1e6, 6 if self.at else 18))
        deck.add(f"let half_power = 2 * (mag({deck.signal(output)}) / {{$kept}}.magnitude)^2")
        deck.add(f"meas ac {label} when half_power=1 {'fall=1' if upward else 'rise=last'}")

    def frequencies(self, value: float) -> tuple[float, ...]:
        return self.at, value, math.inf

    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        with suppress(Unmeasurable):
            if self.at and (edge := float(self.read(engine).value)):
                return min(self.at, edge), max(self.at, edge)
        return super().approximation_band(engine)
