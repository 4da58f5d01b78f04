"""What each kind of element adds to the modified nodal equations, as lcapy derives it.

lcapy is asked once for each kind. Given a whole chip it would take minutes, and it gives meanings of its own to many
names that a netlist may use.
"""

from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from cuffspice.cache import cached_on_disk
from cuffspice.engine.linear.equations import BRANCH, Equations, StampEntry
from cuffspice.netlist.circuit import Circuit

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
_OPPOSITE_TO_SPICE = "gi"


def equations_of(circuit: Circuit) -> Equations:
    """A linear circuit's equations, from lcapy's stamps."""
    return Equations(circuit, _stamps())


@cache
def _stamps() -> dict[str, tuple[StampEntry, ...]]:
    kept = cached_on_disk(
        "stamps",
        metadata.version("lcapy") + Path(__file__).read_text("utf-8"),
        lambda: {kind: _ask_lcapy(kind) for kind in _CARDS},
    )
    return {kind: tuple(StampEntry._make((*entry[:-1], tuple(entry[-1]))) for entry in kept[kind]) for kind in _CARDS}


def _ask_lcapy(kind: str) -> tuple[StampEntry, ...]:
    from unittest.mock import patch

    # Late, since it takes two seconds; and without letting it take over how the user's session prints.
    with patch("sympy.init_printing"):
        import lcapy
        from lcapy.subnetlist import SubNetlist

    network = lcapy.Circuit()
    for card in (*_CARDS[kind], "Rground 9 0 1"):
        network.add(card)
    mna = SubNetlist(network, "s").mna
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
    sign, rest = product.as_coeff_Mul()
    powers = {str(base): float(power) for base, power in rest.as_powers_dict().items()}
    return StampEntry(
        row,
        column,
        int(-sign if kind in _OPPOSITE_TO_SPICE else sign),
        int(powers.get("s", 0)),
        tuple(powers.get(name, 0.0) for name in ("x", *_REFERENCES)),
    )
