"""`dc`: a voltage or a source's current at the operating point."""

from typing import Literal, Self

from pydantic import model_validator

from cuffspice.design.measure import Nodes
from cuffspice.design.table import Name
from cuffspice.engine.analyses import Current, Output
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice.control import ControlBlock
from cuffspice.measures.measure import Plain, Reading, Traits, find_source
from cuffspice.netlist.circuit import Circuit


class DcMeasure(Plain):
    kind: Literal["dc"]
    output: Nodes | None = None
    current: Name | None = None
    signed: bool = False
    """A supply's current is negative, and would pass any maximum; so a current is a magnitude unless asked."""

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if (self.output is None) == (self.current is None):
            raise ValueError("give either output (a node) or current (a voltage source)")
        return self

    @property
    def probed(self) -> list[tuple[str, str]]:
        return [self.output] if self.output else []

    def outputs_read(self, circuit: Circuit) -> list[Output]:
        return [Current(self.current.lower())] if self.current else super().outputs_read(circuit)

    def check(self, circuit: Circuit, where: str) -> None:
        find_source(circuit, self.current, where, "v") if self.current else super().check(circuit, where)

    def traits(self, circuit: Circuit) -> Traits:
        unit = "V" if self.output else "A"
        return Traits(unit, "op", better=None, response=None, spot=False, interpolated=False, cancels=True)

    def read(self, engine: Engine) -> Reading:
        level = engine.level(*self.outputs_read(engine.circuit))
        return Reading(level if self.output or self.signed else abs(level))

    def write(self, deck: ControlBlock, label: str) -> None:
        level = deck.signal(*self.outputs_read(deck.circuit))
        deck.op()
        deck.show(label, level if self.output or self.signed else f"abs({level})")
