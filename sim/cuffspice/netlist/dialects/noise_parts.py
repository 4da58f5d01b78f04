"""Build noise sources of a chosen spectrum from resistors, since SPICE has no others. Each rests at 0 V."""

import math

from cuffspice.design.formula import Formula
from cuffspice.netlist.circuit import GROUND, VALUE, Element, Model
from cuffspice.netlist.scope import Scope

_CELSIUS, _OHMS = 27.0, 1e3
WHITE_DENSITY = math.sqrt(4 * 1.380649e-23 * (_CELSIUS + 273.15) * _OHMS)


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
