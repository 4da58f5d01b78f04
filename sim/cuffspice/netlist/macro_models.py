"""Tell a vendor's macro-model, whose insides stand for no real circuit, from the user's own subcircuits."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from cuffspice.design.formula import evaluate
from cuffspice.netlist.circuit import VALUE, Circuit, Element


def paths_to(name: str) -> Iterator[str]:
    """Yield the instances that an element or a node lies in, outermost first and in lower case."""
    parts = name.lower().split(".")
    return (".".join(parts[:end]) for end in range(1, len(parts)))


def macro_models(circuit: Circuit, netlist: Path) -> dict[str, str]:
    """Return the file of each instance that is a macro-model, by its path in lower case; "" for the netlist itself.

    A macro-model mixes controlled sources with semiconductors or negative resistors. One in an included file is the whole
    instance that this file defines; one in the netlist is the innermost such instance.
    """
    inside: dict[str, list[Element]] = defaultdict(list)
    for element in circuit.elements:
        if not element.part:
            for path in paths_to(element.name):
                inside[path].append(element)
    kits = {each.name.lower() for each in circuit.instances if each.in_library}
    files = {}
    for path, elements in inside.items():
        own = [each for each in elements if kits.isdisjoint(paths_to(each.name))]
        has_controlled_source = any(each.device.is_controlled or each.kind == "b" for each in own)
        if has_controlled_source and any(_is_unphysical_or_active(each, circuit) for each in own):
            first, *others = {each.where.rpartition(":")[0] for each in elements}
            files[path] = "" if others or first == str(netlist) else first
    outer = {around for path in files for around in paths_to(path)}
    return {
        path: file
        for path, file in files.items()
        if (file or path not in outer) and not any(map(files.get, paths_to(path)))
    }


def _is_unphysical_or_active(element: Element, circuit: Circuit) -> bool:
    is_negative = element.kind == "r" and evaluate(element.values.get(VALUE, 1.0), circuit.nominal) < 0
    return bool(is_negative) or (element.device.semiconductor and not element.role)
