"""Write the netlist of a PySpice or an lcapy `Circuit`. Neither library is imported: the caller has done that."""

import re
from collections.abc import Iterator
from typing import Any

from cuffspice.errors import InputError

_NO_ELEMENT = ("W", "O", "P", "A", "XX")
_PLAIN = {"R": "R", "C": "C", "L": "L", "NR": "R", "E": "E", "VCVS": "E", "G": "G", "VCCS": "G"}


def netlist_of(circuit: object) -> str | None:
    """Return the netlist of a PySpice or an lcapy circuit, or None for any other object."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(circuit).__mro__}
    if "PySpice" in libraries:
        text = str(circuit)
        return text if text.startswith(".title") else f"PySpice circuit\n{text}"
    if "lcapy" in libraries and hasattr(circuit, "elements"):
        return "\n".join(["lcapy circuit", *_cards(circuit), ".end\n"])
    return None


def _cards(circuit: Any) -> Iterator[str]:
    """Yield an lcapy circuit's cards. A symbol becomes a parameter, and nodes that wires join become one."""
    joined = {name: key for key, names in circuit.equipotential_nodes.items() for name in names}
    for name, part in circuit.elements.items():
        if (kind := type(part).__name__) in _NO_ELEMENT:
            continue
        nodes, label = [_name(joined.get(node, node)) for node in part.node_names], _name(name)
        if part.type in ("G", "I"):  # lcapy counts their currents the other way
            nodes[:2] = nodes[1::-1]
        if part.type in ("V", "I"):
            values = [_value(part.cpt.Voc.dc if part.type == "V" else part.cpt.Isc.dc, name)]
        elif part.type == "K":
            nodes, values = [], [*map(_name, part.args[:2]), _value(part.args[2], name)]
        elif part.type in ("F", "H"):
            values = [_name(part.args[0]), _value(part.args[1], name)]
        elif kind in _PLAIN or (kind == "Eopamp" and not any(each and each != "0" for each in part.args[1:])):
            label = label if label[0] == _PLAIN.get(kind, "E") else _PLAIN[kind] + label
            values = [_value(part.args[0], name), *(["noisy=0"] if kind == "NR" else ())]
        else:
            raise InputError(
                f"netlist: lcapy's {name} ({kind}) has no SPICE form here. Build it from R, L, C, K, V, I, E, F, G and H, "
                "or from an opamp with only a gain."
            )
        yield " ".join([label, *nodes, *values])


def _name(written: object) -> str:
    return re.sub(r"\W", "_", str(written))


def _value(written: object, element: str) -> str:
    text = str(getattr(written, "sympy", written)).strip("{}")
    if re.search(r"\b(s|t|omega|j)\b", text) or not re.fullmatch(r"[\w.+\-*/() ]+", text):
        raise InputError(
            f"netlist: the value of lcapy's {element}, {text}, is no constant. Give it a number or a symbol."
        )
    return f"{{{text}}}"
