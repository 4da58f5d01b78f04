"""Give a linear circuit to the user as an lcapy `Circuit`."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from cuffspice.design.formula import evaluate
from cuffspice.engine.linear.parts import CHARGE, NOISE, symbol_name
from cuffspice.netlist.circuit import VALUE, Circuit, Element
from cuffspice.symbolic.lcapy_module import OPPOSITE_TO_SPICE, circuit_of

_CARD_ORDER = {"H": 1, "F": 2, "K": 3}  # these refer to other cards, which must come first


def lcapy_circuit(circuit: Circuit, drive: Mapping[str, float] | None, *, symbols: bool) -> Any:
    """Return the circuit with the weights of a `drive` on its sources, by key, or else with symbols on them.

    With `symbols`, every other element's value is a symbol too.
    """
    elements = [element for element in circuit.elements if NOISE not in element.flags]
    names = _distinct({element.key: _name(element) for element in elements})
    nodes = _distinct({node: re.sub(r"\W", "_", node) for element in elements for node in element.nodes})

    def cards(element: Element) -> Iterator[str]:
        name, ends = names[element.key], [nodes[node] for node in element.nodes]
        value = f"{{{name}}}" if symbols else repr(float(evaluate(element.values.get(VALUE, 0.0), circuit.nominal)))
        if element.device.is_source:
            value = f"s {{{name}}}" if drive is None else f"s {drive.get(element.key, 0.0)!r}"
        if CHARGE in element.flags:  # lcapy's G takes no s, so a capacitor on a copy of the voltage gives the current
            yield from (f"E{name} {name}_a 0 {ends[2]} {ends[3]} 1", f"C{name} {name}_a {name}_b {value}")
            yield from (f"V{name} {name}_b 0 s 0", f"F{name} {ends[0]} {ends[1]} V{name} 1")
            return
        if element.kind in OPPOSITE_TO_SPICE:
            ends[:2] = ends[1::-1]
        yield " ".join([name, *ends, *(names[key] for key in element.references), value])

    every = [card for element in elements for card in cards(element)]
    return circuit_of(sorted(every, key=lambda card: _CARD_ORDER.get(card[0], 0)))


def _name(element: Element) -> str:
    """Return a name that is safe in lcapy, which reads more than the first letter as the kind: RV1 is a potentiometer."""
    is_plain = re.fullmatch(rf"{element.kind}\d+", element.name, re.IGNORECASE)
    return element.name.upper() if is_plain else f"{element.kind.upper()}_{symbol_name(element.name)}"


def _distinct(wanted: dict[str, str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for key, name in wanted.items():
        while name in given.values():
            name += "_"
        given[key] = name
    return given
