"""A linear circuit's modified nodal equations."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.engine.analyses import Current
from cuffspice.engine.linear.factors import Pattern
from cuffspice.engine.linear.parts import CHARGE, NOISE
from cuffspice.netlist.circuit import GROUND, Circuit, Element

BRANCH = "branch"
"""The unknown, and the equation, of an element's own current."""
_WITH_A_BRANCH = "lveh"
Method: TypeAlias = Literal["lcapy", "stamps"]
"""lcapy was given the whole circuit, or only each kind of element."""
Signs: TypeAlias = dict[int, int]
"""The entries of a row or a column that are not zero."""


class StampEntry(NamedTuple):
    """sign * s**order * a product of powers of values, at one place in the matrix.

    A place is a terminal's position, BRANCH, or ("first", "second") the current of an element that is referred to.
    An independent source's own value stands on the right-hand side, in the column None.
    """

    row: int | str
    column: int | str | None
    sign: int
    order: int
    powers: tuple[float, ...]
    """Of the element's value, then of the values of those that it refers to."""


class Term(NamedTuple):
    """sign * s**order * each factor's value to its power, to be added to one cell of the matrix."""

    row: int
    column: int
    sign: int
    order: int
    factors: tuple[tuple[str, float], ...]
    """Elements' keys, and powers."""


class Equations:
    """The matrix of `terms` times the unknowns equals a drive. The unknowns are node voltages, then branch currents.

    It holds no value, so that it serves symbols, numbers and batches of samples alike.
    """

    def __init__(self, circuit: Circuit, method: Method) -> None:
        """With no terms yet."""
        self.circuit, self.method = circuit, method
        self._nodes = {node: index for index, node in enumerate(circuit.nodes)}
        self.elements = [element for element in circuit.elements if NOISE not in element.flags]
        carriers = (element.key for element in self.elements if element.kind in _WITH_A_BRANCH)
        self.branches = {key: index for index, key in enumerate(carriers, len(self._nodes))}
        self.size = len(self._nodes) + len(self.branches)
        self.terms: list[Term] = []
        self.sources: dict[str, Signs] = {}
        """The right-hand side of each independent source, at 1 V or 1 A."""

    @cached_property
    def places(self) -> NDArray[np.int64]:
        """The terms' rows, columns and orders."""
        return np.array([[term[at] for term in self.terms] for at in (0, 1, 3)], int)

    def add(self, element: Element, stamp: Sequence[StampEntry]) -> None:
        """One element's terms."""
        places: dict[int | str | None, int | None] = dict(enumerate(map(self._nodes.get, element.nodes)))
        places |= zip(
            (BRANCH, "first", "second"), map(self.branches.get, (element.key, *element.references)), strict=False
        )
        if element.kind in "vi":
            self.sources[element.key] = _summed(
                (places[entry.row], entry.sign) for entry in stamp if entry.column is None
            )
        keys, is_charge = (element.key, *element.references), CHARGE in element.flags
        factors = {
            powers: tuple(pair for pair in zip(keys, powers, strict=False) if pair[1])
            for powers in {x.powers for x in stamp}
        }
        for place, other, sign, order, powers in stamp:
            if (row := places[place]) is not None and (column := places.get(other)) is not None:
                self.terms.append(Term(row, column, sign, order + is_charge, factors[powers]))

    @cached_property
    def pattern(self) -> Pattern:
        """The cells that the terms fill."""
        return Pattern(self.size, *self.places[:2])

    def by_cell(self, values: Floats) -> Floats:
        """Each cell's sum of its terms' values: those without s, then those with it."""
        return np.array([self.pattern.summed(values * (self.places[2] == order)) for order in (0, 1)])

    def across(self, nodes: tuple[str, ...]) -> Signs:
        """The row that reads an output; for two nodes, also the column of 1 A into the first and out of the second."""
        if isinstance(nodes, Current):
            return {self.branches[nodes.source]: 1}
        return _summed((self._nodes[node], sign) for node, sign in zip(nodes, (1, -1), strict=True) if node != GROUND)

    def drive(self, weights: Mapping[str, Any]) -> dict[int, Any]:
        """The right-hand side of weighted sources, by their keys."""
        return _summed(
            (index, sign * weight) for key, weight in weights.items() for index, sign in self.sources[key].items()
        )


def _summed(entries: Iterable[tuple[int | None, Any]]) -> dict[int, Any]:
    vector: dict[int, Any] = {}
    for index, value in entries:
        if index is not None:
            vector[index] = vector[index] + value if index in vector else value
    return vector
