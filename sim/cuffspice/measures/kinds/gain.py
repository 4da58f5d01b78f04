"""`gain`: the magnitude of a response at one frequency."""

from typing import Literal

from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice.control import ControlBlock
from cuffspice.measures.measure import Reading, Traits, drive_of, output_of
from cuffspice.measures.small_signal import Transfer
from cuffspice.netlist.circuit import Circuit


class GainMeasure(Transfer):
    kind: Literal["gain"]

    def traits(self, circuit: Circuit) -> Traits:
        unit = f"V/{self.input_unit(circuit)}"
        return Traits(unit, "ac", better=None, response="magnitude", spot=True, interpolated=False, cancels=False)

    def read(self, engine: Engine) -> Reading:
        return Reading(abs(response := self.spot_response(engine)), response)

    def write(self, deck: ControlBlock, label: str) -> None:
        deck.ac(drive_of(self.input, deck.values), AcSweep.spot(self.at))
        deck.show(label, f"mag({deck.signal(output_of(self.output))})")
