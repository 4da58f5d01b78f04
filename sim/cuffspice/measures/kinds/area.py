"""An `area` measure gives the total gate area (m²), resistance or capacitance of some elements."""

from typing import Literal

from cuffspice.design.formula import Formula, call, evaluate, total
from cuffspice.engine.contract import Engine
from cuffspice.errors import InputError
from cuffspice.measures.measure import Figure, Patterns, Plain, Reading, Traits
from cuffspice.netlist.circuit import VALUE, Circuit

_UNITS = {"gate": "m²", "resistance": "Ω", "capacitance": "F"}


class AreaMeasure(Plain):
    kind: Literal["area"]
    take: Literal["gate", "resistance", "capacitance"]
    elements: Patterns = ("*",)

    def traits(self, circuit: Circuit) -> Traits:
        unit = _UNITS[self.take]
        return Traits(unit, None, Figure.OTHER, "lower", response=None, spot=False, interpolated=False, cancels=False)

    def check(self, circuit: Circuit, where: str) -> None:
        if not self._terms(circuit):
            raise InputError(f"{where}: no element that has {self.take} matches {', '.join(self.elements)}.")

    def read(self, engine: Engine) -> Reading:
        known, key = engine.circuit.sums, (self.take, self.elements)
        if key not in known:
            known[key] = total(self._terms(engine.circuit))
        return Reading(evaluate(known[key], engine.parameters))

    def _terms(self, circuit: Circuit) -> list[Formula]:
        matched = {element.key: element for pattern in self.elements for element in circuit.matching(pattern)}.values()
        valued = [element for element in matched if element.device.value == self.take and VALUE in element.values]
        if self.take == "resistance":  # m copies side by side lower the value, and are m times as much to lay out
            return [call("/", element.written(VALUE), element.folded) for element in valued]
        if self.take == "capacitance":
            return [element.values[VALUE] for element in valued]
        scale = float(circuit.options.get("scale", 1))
        gates = (element.values for element in matched if element.device.is_mos and {"w", "l"} <= element.values.keys())
        return [call("*", call("*", gate["w"], gate["l"]), call("*", gate.get("m", 1.0), scale**2)) for gate in gates]
