"""Build capacitors and inductors whose values follow a signal from linear ones and behavioural sources."""

from cuffspice.design.formula import Probe, call
from cuffspice.netlist.circuit import GROUND, VALUE, Behaviour, Element
from cuffspice.netlist.dialects.stand_ins import across, conducting

_FARADS, _HENRIES = 1e-12, 1e-6


def nonlinear_reactance(element: Element) -> list[Element]:
    """Return parts that obey i = C(v) dv/dt, i = dQ/dt or v = L(i) di/dt, as in ngspice. A fixed C or L takes the derivative."""
    assert element.behaviour
    if element.model or element.values.keys() - {"m", "tc1", "tc2", "dtemp"}:
        raise ValueError("a value that follows a signal takes no model and no size. Put them into its formula")
    (quantity, formula), (plus, minus) = element.behaviour, element.nodes
    inner, copy = element.inner_node("inner"), element.inner_node("copy")
    settings = {key: value for key, value in element.values.items() if key != "m"}
    copies = element.values.get("m", 1.0)
    if quantity == "l":
        meter = element.added("Vmeter", (inner, minus), {VALUE: 0.0})
        voltage = call("/", call("*", formula, Probe("v", copy)), call("*", _HENRIES, copies))
        return [
            Element(element.name, "b", (plus, inner), element.where, behaviour=Behaviour("v", voltage)),
            meter,
            element.added("Fcopy", (GROUND, copy), {VALUE: 1.0}, references=(meter.key,)),
            element.added("Lcopy", (copy, GROUND), {VALUE: _HENRIES, **settings}),
        ]
    meter = element.added("Vmeter", (copy, inner), {VALUE: 0.0})
    scaled = call("/", formula, _FARADS)
    level, gain = (scaled, 1.0) if quantity == "q" else (across(element.nodes), scaled)
    return [
        *conducting(element, call("*", call("*", gain, copies), Probe("i", meter.key))),
        element.added("Bcopy", (copy, GROUND), {}, behaviour=Behaviour("v", level)),
        meter,
        element.added("Ccopy", (inner, GROUND), {VALUE: _FARADS, **settings}),
    ]
