"""A `gain` measure gives the magnitude or the phase of a response at one frequency."""

from typing import Literal

import numpy as np

from cuffspice.engine.analyses import AC, AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.measure import Figure, Reading, Traits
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
        """The middle of the limits. A phase is given within 180° of it, so that the limits may lie across 180°."""
        return (self.min.value + self.max.value) / 2 if self.min and self.max else 0.0

    def traits(self, circuit: Circuit) -> Traits:
        if self.take == "phase":
            return Traits("°", AC, Figure.OTHER, None, response=None, spot=True, interpolated=False, cancels=True)
        unit = f"V/{self.input_unit(circuit)}"
        return Traits(unit, AC, Figure.GAIN, None, response="magnitude", spot=True, interpolated=False, cancels=False)

    def read(self, engine: Engine) -> Reading:
        response = self.spot_response(engine)
        if self.take == "magnitude":
            return Reading(abs(response), response)
        engine.require(response, NO_RESPONSE)
        degrees = np.angle(response, deg=True)
        return Reading(degrees - 360 * np.ceil((degrees - self._middle) / 360 - 0.5))

    def write(self, deck: ControlBlock, label: str) -> None:
        output = self.write_response(deck, AcSweep.spot(self.at))
        phase = f"360 * (ph({output}) / (2 * pi) - ceil(ph({output}) / (2 * pi) - ({self._middle / 360 + 0.5})))"
        deck.show(label, phase if self.take == "phase" else f"mag({output})")
