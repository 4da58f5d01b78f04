"""LTspice's Rser, Lser, Rpar and their kin, as elements of their own."""

from dataclasses import replace

from cuffspice.netlist.circuit import VALUE, Element

PARASITICS = {
    "c": ("Rser", "Lser", "RLshunt", "Rpar", "Cpar"),
    "l": ("Rser", "Rpar", "Cpar"),
    "v": ("Rser", "Cpar"),
    "i": ("Rpar",),
    "b": ("Rpar", "Cpar"),
}


def with_parasitics(element: Element) -> list[Element]:
    """The element, then its parasitics: those in series at its second node, and the others across the whole."""
    values = dict(element.values)
    given = {part: values.pop(part.lower()) for part in PARASITICS.get(element.kind, ()) if part.lower() in values}
    if not given:
        return [element]
    given = {part: value for part, value in given.items() if value != 0.0}
    first, end = element.nodes
    places = {"Rpar": (first, end), "Cpar": (first, end)}
    for part in ("Rser", "Lser"):
        if part in given:
            places[part] = (element.inner_node(part), end)
            end = element.inner_node(part)
    if "Lser" in places:
        places["RLshunt"] = places["Lser"]
    copies = {"m": values["m"]} if "m" in values else {}
    parts = (element.added(part, places[part], {VALUE: given[part], **copies}) for part in given if part in places)
    return [replace(element, nodes=(first, end), values=values), *parts]
