"""Build a device or a noise source that ngspice lacks from ones that it has."""

import math
from collections.abc import Mapping

from cuffspice.design.formula import Formula, Probe, call, rewrite
from cuffspice.design.formula_parser import parse_spice
from cuffspice.netlist.circuit import GROUND, VALUE, Behaviour, Element, Model, substituted
from cuffspice.netlist.scope import Scope

_CELSIUS, _OHMS = 27.0, 1e3
WHITE_DENSITY = math.sqrt(4 * 1.380649e-23 * (_CELSIUS + 273.15) * _OHMS)
_FARADS, _HENRIES = 1e-12, 1e-6


def refuse_other_keys(values: Mapping[str, Formula], model: Model, *known: str) -> None:
    """Raise ValueError if a model has a value whose key is not `known`."""
    if others := sorted(values.keys() - set(known)):
        cure = "Remove it, or add its effect as an element"
        raise ValueError(f"{others[0]}= in the model {model.name} cannot be simulated here. {cure}")


def filled(text: str, **names: Formula) -> Formula:
    """Return a formula, given its text and the formulas that its names stand for."""
    return substituted(parse_spice(text), names)


def at_rest(formula: Formula, level: float = 0.0) -> Formula:
    """Return the formula with one fixed level in place of each signal that it follows."""
    return rewrite(formula, lambda leaf: level if isinstance(leaf, Probe) else leaf)


def across(nodes: tuple[str, ...]) -> Formula:
    return call("-", *(0.0 if node == GROUND else Probe("v", node) for node in nodes))


def conducting(element: Element, current: Formula) -> list[Element]:
    """Return a behavioural current between an element's first two nodes."""
    return [Element(element.name, "b", element.nodes[:2], element.where, behaviour=Behaviour("i", current))]


def white(owner: Element, name: str, scope: Scope) -> tuple[str, list[Element]]:
    """Return a node with WHITE_DENSITY in V/√Hz at any temperature, and the parts behind it."""
    node = owner.inner_node(name)
    return node, [owner.added(f"R{name}", (node, GROUND), {VALUE: _OHMS, "dtemp": scope.above_ambient(_CELSIUS)})]


def flicker(
    owner: Element, name: str, scope: Scope, slope: Formula = 1.0, follows: tuple[Element, Formula] | None = None
) -> tuple[str, list[Element]]:
    """Return a node with a noise density of 1/f^slope in V²/Hz, and the parts behind it.

    With `follows`, the density is multiplied by a power of the current in that source.
    A current flows through 1 Ω from a voltage that just makes up for its drop.
    """
    node, high = owner.inner_node(name), owner.inner_node(f"{name}_high")
    values = {"kf": 1.0, "af": follows[1] if follows else 1.0, "ef": slope}
    known = scope.shared.built_models
    key = next((key for key, model in known.items() if model.values == values), f"flicker {len(known) + 1}")
    known[key] = Model(key, "r", values, {}, owner.where)
    sensed = (follows[0].key,) if follows else ()
    sources = (("H", high), ("F", node)) if follows else (("V", high), ("I", node))
    return node, [
        owner.added(f"R{name}", (high, node), {VALUE: 1.0}, model=key),
        *(owner.added(kind + name, (at, GROUND), {VALUE: 1.0}, references=sensed) for kind, at in sources),
    ]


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
