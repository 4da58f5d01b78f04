"""Have lcapy derive the stamps: what each kind of element adds to the modified nodal equations.

They serve circuits too large to give it whole, and the checks that solve many.
"""

from functools import cache
from typing import Any

from cuffspice.cache import cached_on_disk
from cuffspice.engine.linear.equations import BRANCH, Equations, StampEntry
from cuffspice.netlist.circuit import Circuit
from cuffspice.symbolic.lcapy_module import OPPOSITE_TO_SPICE, nodal_analysis, origin, sign_and_powers

# Nodes 1 to 4 and the value x are the element's own. What it refers to lies on other nodes.
_CARDS = {
    "r": ["R1 1 2 x"],
    "c": ["C1 1 2 x"],
    "l": ["L1 1 2 x"],
    "k": ["Lfirst 5 0 first", "Lsecond 6 0 second", "K1 Lfirst Lsecond x"],
    "v": ["V1 1 2 s x"],
    "i": ["I1 1 2 s x"],
    "e": ["E1 1 2 3 4 x"],
    "f": ["Vfirst 5 0", "F1 1 2 Vfirst x"],
    "g": ["G1 1 2 3 4 x"],
    "h": ["Vfirst 5 0", "H1 1 2 Vfirst x"],
}
_REFERENCES = ("first", "second")


def equations_of(circuit: Circuit) -> Equations:
    """Return a linear circuit's equations, put together from lcapy's stamps."""
    equations, stamps = Equations(circuit, "stamps"), _stamps()
    for element in equations.elements:
        equations.add(element, stamps[element.kind])
    return equations


@cache
def _stamps() -> dict[str, tuple[StampEntry, ...]]:
    kept = cached_on_disk("stamps", origin(__file__), lambda: {kind: _ask_lcapy(kind) for kind in _CARDS})
    return {kind: tuple(StampEntry._make((*entry[:-1], tuple(entry[-1]))) for entry in kept[kind]) for kind in _CARDS}


def _ask_lcapy(kind: str) -> tuple[StampEntry, ...]:
    mna = nodal_analysis([*_CARDS[kind], "Rground 9 0 1"])
    network = mna.cct
    places: dict[int, int | str] = {mna._node_index(node): int(node) - 1 for node in "1234" if node in network.nodes}
    for index, name in enumerate(mna.unknown_branch_currents, len(network.nodes) - 1):
        places[index] = name[1:] if name[1:] in _REFERENCES else BRANCH
    cells: list[tuple[int | str | None, int | str | None, Any]]
    cells = [(places.get(row), places.get(column, ""), x) for (row, column), x in mna._A.todok().items()]
    cells += [(places.get(row), None, x) for (row, _), x in mna._Z.todok().items()]
    entries = (_entry(row, column, x, kind) for row, column, x in cells if row is not None and column != "")
    # What a referred element stamps by itself is no part of this one.
    return tuple(entry for entry in entries if entry.powers[0] or entry.row not in _REFERENCES)


def _entry(row: int | str, column: int | str | None, product: Any, kind: str) -> StampEntry:
    sign, powers = sign_and_powers(product)
    of_values = tuple(powers.get(name, 0.0) for name in ("x", *_REFERENCES))
    return StampEntry(row, column, -sign if kind in OPPOSITE_TO_SPICE else sign, int(powers.get("s", 0)), of_values)
