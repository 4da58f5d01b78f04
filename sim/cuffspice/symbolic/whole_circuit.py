"""Have lcapy write the equations of a whole linear circuit.

lcapy gets the circuit's topology, with a symbol for each value and with plain numbers for names: it gives meanings of its own
to many that a netlist may use. So one result, kept on disk, serves every set of values.
"""

from typing import Any

from cuffspice.cache import cached_on_disk
from cuffspice.engine.linear.equations import Equations, Term
from cuffspice.engine.linear.parts import CHARGE
from cuffspice.netlist.circuit import GROUND, Circuit
from cuffspice.symbolic.lcapy_module import OPPOSITE_TO_SPICE, nodal_analysis, origin, sign_and_powers
from cuffspice.symbolic.stamps import equations_of

MOST_ELEMENTS = 1000
"""The most linear elements that lcapy gets, whose time grows as their square. A transistor is about twenty."""
_Entry = tuple[int, int | None, int, int, list[tuple[int, float]]]
"""A row, a column (None for the right-hand side), a sign, a power of s, and elements' places with their powers."""


def whole_equations(circuit: Circuit) -> Equations:
    """Return the equations from lcapy's analysis of the whole circuit; or, for a large one, from its stamps."""
    equations = Equations(circuit, "lcapy")
    elements = equations.elements
    names = {element.key: f"{element.kind.upper()}{place}" for place, element in enumerate(elements)}
    # lcapy would count a current twice if an H were controlled by one that comes after it.
    if len(elements) > MOST_ELEMENTS or any(names[key][0] == "H" for each in elements for key in each.references):
        return equations_of(circuit)
    numbers = {GROUND: 0} | {node: index for index, node in enumerate(circuit.nodes, 1)}
    cards = []
    for element in sorted(elements, key=lambda each: bool(each.references)):  # a card follows those that it refers to
        name, nodes = names[element.key], [str(numbers[node]) for node in element.nodes]
        value = f"s x{name[1:]}" if element.device.is_source else f"x{name[1:]}"
        cards.append(" ".join([name, *nodes, *(names[key] for key in element.references), value]))
    unknowns = {str(number): number - 1 for number in numbers.values() if number}
    unknowns |= {names[key]: index for key, index in equations.branches.items()}
    entries: list[_Entry] = cached_on_disk(
        "equations", origin(__file__) + repr((cards, unknowns)), lambda: _ask_lcapy(cards, unknowns)
    )
    equations.sources = {each.key: {} for each in elements if each.device.is_source}
    for row, column, sign, order, powers in entries:
        own = elements[powers[0][0]] if powers else None
        if own and own.kind in OPPOSITE_TO_SPICE:
            sign = -sign
        if own and CHARGE in own.flags:
            order += 1
        if own and column is None:
            equations.sources[own.key][row] = sign
        elif column is not None:
            factors = tuple((elements[place].key, power) for place, power in powers)
            equations.terms.append(Term(row, column, sign, order, factors))
    return equations


def _ask_lcapy(cards: list[str], unknowns: dict[str, int]) -> list[_Entry]:
    mna = nodal_analysis([*cards, "Rground spare 0 1"])  # lcapy needs something at ground
    places = {mna._node_index(name): index for name, index in unknowns.items() if name.isdecimal()}
    places |= {own: unknowns[name] for own, name in enumerate(mna.unknown_branch_currents, len(mna.cct.node_list) - 1)}
    cells = [(places[row], places[column], x) for (row, column), x in mna._A.todok().items() if row in places]
    drives = [(places[row], None, x) for (row, _), x in mna._Z.todok().items()]
    entries = [_entry(row, column, term) for row, column, x in (*cells, *drives) for term in x.as_ordered_terms()]
    return sorted(entries, key=lambda entry: (entry[4], entry[0], entry[1] or 0))


def _entry(row: int, column: int | None, product: Any) -> _Entry:
    sign, powers = sign_and_powers(product)
    order = int(powers.pop("s", 0))
    return row, column, sign, order, sorted((int(name[1:]), power) for name, power in powers.items())
