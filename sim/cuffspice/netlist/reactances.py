"""Capacitors and inductors whose values follow a signal, built from linear ones and behavioural sources."""

from dataclasses import replace

from cuffspice.design.formula import Formula, Probe, call
from cuffspice.netlist.circuit import GROUND, VALUE, Behaviour, Element
from cuffspice.netlist.dialects.stand_ins import across

_FARADS, _HENRIES = 1e-12, 1e-6


def nonlinear_reactance(element: Element) -> list[Element]:
    """As in ngspice, i = C(v) dv/dt, i = dQ/dt or v = L(i) di/dt. A linear part of a fixed value takes the derivative."""
    assert element.behaviour
    if element.model or element.values.keys() - {"m", "tc1", "tc2", "dtemp"}:
        raise ValueError("a value that follows a signal takes no model and no size. Put them into its formula")
    (quantity, formula), (plus, minus) = element.behaviour, element.nodes
    inner, copy = element.inner_node("inner"), element.inner_node("copy")
    settings = {key: value for key, value in element.values.items() if key != "m"}
    copies = element.values.get("m", 1.0)

    def source(quantity: str, nodes: tuple[str, str], formula: Formula, part: str | None = None) -> Element:
        base = element.added(part, nodes, {}) if part else Element(element.name, "b", nodes, element.where)
        return replace(base, behaviour=Behaviour(quantity, formula))

    if quantity == "l":
        meter = element.added("Vmeter", (inner, minus), {VALUE: 0.0})
        return [
            source("v", (plus, inner), call("/", call("*", formula, Probe("v", copy)), call("*", _HENRIES, copies))),
            meter,
            replace(element.added("Fcopy", (GROUND, copy), {VALUE: 1.0}), references=(meter.key,)),
            element.added("Lcopy", (copy, GROUND), {VALUE: _HENRIES, **settings}),
        ]
    meter = element.added("Vmeter", (copy, inner), {VALUE: 0.0})
    level, size = (
        (call("/", formula, _FARADS), 1.0) if quantity == "q" else (across(element.nodes), call("/", formula, _FARADS))
    )
    return [
        source("i", (plus, minus), call("*", call("*", size, copies), Probe("i", meter.key))),
        source("v", (copy, GROUND), level, "Bcopy"),
        meter,
        element.added("Ccopy", (inner, GROUND), {VALUE: _FARADS, **settings}),
    ]
