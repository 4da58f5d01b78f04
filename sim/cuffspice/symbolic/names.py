"""Shorten the names of the symbols of elements that lie inside subcircuits."""

from collections import Counter

from cuffspice.design.phrases import without_kit_name
from cuffspice.engine.linear.parts import device_of, symbol_name
from cuffspice.netlist.circuit import Circuit


def short_names(circuit: Circuit) -> dict[str, str]:
    """Map each symbol to as little of its path as tells its element from all others and from the parameters."""
    paths = {device_of(element): without_kit_name(device_of(element)).split(".") for element in circuit.elements}
    endings = Counter(".".join(path[start:]).lower() for path in paths.values() for start in range(len(path)))
    taken = {name.lower() for name in (*circuit.parameters, *(symbol_name(each.name) for each in circuit.elements))}
    short = {}
    for element in circuit.elements:
        prefix, _, device = element.name.rpartition(" ")
        for ending in (".".join(paths[device][start:]) for start in reversed(range(len(paths[device])))):
            name = symbol_name(f"{prefix} {ending}".strip())
            if endings[ending.lower()] == 1 and name.lower() not in taken:
                short[symbol_name(element.name)] = name
                taken.add(name.lower())
                break
    return short
