"""A `dc` measure gives a voltage or a source's current at the operating point."""

from typing import Literal

from cuffspice.engine.analyses import OPERATING_POINT
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.measure import Figure, Plain, Reading, Sensing, Traits
from cuffspice.netlist.circuit import Circuit


class DcMeasure(Sensing, Plain):
    kind: Literal["dc"]

    def traits(self, circuit: Circuit) -> Traits:
        return Traits(
            self.sensed_unit,
            OPERATING_POINT,
            Figure.LEVEL,
            better=None,
            response=None,
            spot=False,
            interpolated=False,
            cancels=True,
        )

    def read(self, engine: Engine) -> Reading:
        level = engine.level(self.sensed)
        return Reading(level if self.output or self.signed else abs(level))

    def write(self, deck: ControlBlock, label: str) -> None:
        level = deck.signal(self.sensed)
        deck.op()
        deck.show(label, level if self.output or self.signed else f"abs({level})")
