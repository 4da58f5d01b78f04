"""Measures of the operating point and of the circuit's size."""

from cuffspice.design.formula import Formula, call, evaluate
from cuffspice.design.measures import AreaMeasure, DcMeasure
from cuffspice.measures.responses import Reading, Responses, output_of
from cuffspice.netlist.circuit import VALUE, Circuit

_AREA_KINDS = {"gate": "m", "resistance": "r", "capacitance": "c"}


def read_dc(measure: DcMeasure, responses: Responses) -> Reading:
    """A voltage, or a current: as a magnitude unless asked, since a supply's is negative and would pass any maximum."""
    if measure.output:
        return Reading(responses.voltage(output_of(measure.output)))
    current = responses.current(str(measure.current).lower())
    return Reading(current if measure.signed else abs(current))


def area_terms(measure: AreaMeasure, circuit: Circuit) -> list[Formula]:
    """What each matching element adds."""
    matched = {element.key: element for pattern in measure.elements for element in circuit.matching(pattern)}
    sized = [element for element in matched.values() if element.kind == _AREA_KINDS[measure.take]]
    valued = [element for element in sized if VALUE in element.values]
    if measure.take == "resistance":  # m copies side by side lower the value, and are m times as much to lay out
        return [call("/", element.written(VALUE), element.folded) for element in valued]
    if measure.take == "capacitance":
        return [element.values[VALUE] for element in valued]
    scale = float(circuit.options.get("scale", 1))
    gates = (element.values for element in sized if "w" in element.values and "l" in element.values)
    return [call("*", call("*", gate["w"], gate["l"]), call("*", gate.get("m", 1.0), scale**2)) for gate in gates]


def read_area(measure: AreaMeasure, responses: Responses) -> Reading:
    """The total gate area (m²), resistance or capacitance."""
    return Reading(float(sum(evaluate(term, responses.parameters) for term in area_terms(measure, responses.circuit))))
