"""Read KiCad's exports."""

from cuffspice.design.formula import call
from cuffspice.netlist.circuit import VALUE, Element, Model
from cuffspice.netlist.dialects.dialect import Dialect
from cuffspice.netlist.dialects.stand_ins import refuse_other_keys

_LEAST_SHARE = 1e-9


def _potentiometer(element: Element, model: Model) -> list[Element]:
    refuse_other_keys(model.values, model, "r", "position")
    whole = call("/", model.values.get("r", 1e5), element.values.get("m", 1.0))
    position = call("min", call("max", model.values.get("position", 0.5), _LEAST_SHARE), 1 - _LEAST_SHARE)
    return [
        element.added("Rlower", element.nodes[:2], {VALUE: call("*", whole, position)}),
        element.added("Rupper", element.nodes[1:], {VALUE: call("*", whole, call("-", 1.0, position))}),
    ]


class KiCad(Dialect):
    path_variables = {"${KIPRJMOD}": "."}
    stand_ins = {("a", "potentiometer"): _potentiometer}
