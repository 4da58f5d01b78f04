"""`gain`: the magnitude or the phase of a response at one frequency."""

from typing import Literal

import numpy as np

from cuffspice.engine.analyses import AC, AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.measure import Reading, Traits, drive_of, output_of
from cuffspice.measures.small_signal import NO_RESPONSE, Transfer
from cuffspice.netlist.circuit import Circuit


class GainMeasure(Transfer):
    kind: Literal["gain"]
    take: Literal["magnitude", "phase"] = "magnitude"

    @property
    def idle_keys(self) -> frozenset[str]:
        return super().idle_keys - ({"min", "max"} if self.take == "phase" else set())

    @property
    def _middle(self) -> float:
        """A phase is given within half a turn of this, so that a window may lie across 180°."""
        return (self.min.value + self.max.value) / 2 if self.min and self.max else 0.0

    def traits(self, circuit: Circuit) -> Traits:
        unit, response = ("°", None) if self.take == "phase" else (f"V/{self.input_unit(circuit)}", self.take)
        return Traits(unit, AC, better=None, response=response, spot=True, interpolated=False, cancels=not response)

    def read(self, engine: Engine) -> Reading:
        response = self.spot_response(engine)
        if self.take == "magnitude":
            return Reading(abs(response), response)
        engine.require(response, NO_RESPONSE)
        degrees = np.angle(response, deg=True)
        return Reading(degrees - 360 * np.ceil((degrees - self._middle) / 360 - 0.5))

    def write(self, deck: ControlBlock, label: str) -> None:
        output = deck.signal(output_of(self.output))
        deck.ac(drive_of(self.input, deck.values), AcSweep.spot(self.at))
        phase = f"360 * (ph({output}) / (2 * pi) - ceil(ph({output}) / (2 * pi) - ({self._middle / 360 + 0.5})))"
        deck.show(label, phase if self.take == "phase" else f"mag({output})")
