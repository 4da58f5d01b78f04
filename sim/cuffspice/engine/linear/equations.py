"""Hold a linear circuit's modified nodal equations."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.engine.analyses import Current
from cuffspice.engine.linear.factors import Pattern
from cuffspice.engine.linear.parts import CHARGE, NOISE
from cuffspice.netlist.circuit import GROUND, Circuit, Element

BRANCH = "branch"
"""The place, in a stamp, of the unknown and the equation of an element's own current."""
Method: TypeAlias = Literal["lcapy", "stamps"]
"""Whether lcapy was given the whole circuit, or only each kind of element."""
Signs: TypeAlias = dict[int, int]
"""The entries of a row or a column that are not zero."""
_Key = TypeVar("_Key")


class StampEntry(NamedTuple):
    """A stamp's entry adds sign * s**order * a product of powers of values, at one place in the matrix.

    A place is a terminal's position, BRANCH, or ("first", "second") the current of an element that is referred to.
    An independent source's own value stands on the right-hand side, in the column None.
    """

    row: int | str
    column: int | str | None
    sign: int
    order: int
    powers: tuple[float, ...]
    """The power of the element's value, then those of the values of the elements that it refers to."""


class Term(NamedTuple):
    """A term adds sign * s**order * each factor's value to its power, to one cell of the matrix."""

    row: int
    column: int
    sign: int
    order: int
    factors: tuple[tuple[str, float], ...]
    """Each factor's element, by its key, and its power."""


class Equations:
    """The matrix of `terms` times the unknowns equals a drive. The unknowns are node voltages, then branch currents.

    It holds no value, so that it serves symbols, numbers and batches of samples alike. It starts with no terms.
    """

    def __init__(self, circuit: Circuit, method: Method) -> None:
        self.circuit, self.method = circuit, method
        self._nodes = {node: index for index, node in enumerate(circuit.nodes)}
        self.elements = [element for element in circuit.elements if NOISE not in element.flags]
        carriers = (element.key for element in self.elements if element.device.has_branch_current)
        self.branches = {key: index for index, key in enumerate(carriers, len(self._nodes))}
        self.size = len(self._nodes) + len(self.branches)
        self.terms: list[Term] = []
        self.sources: dict[str, Signs] = {}
        """The right-hand side of each independent source, at 1 V or 1 A."""

    @cached_property
    def places(self) -> NDArray[np.int64]:
        """The terms' rows, columns and orders."""
        return np.array([(term.row, term.column, term.order) for term in self.terms], int).reshape(-1, 3).T.copy()

    def add(self, element: Element, stamp: Sequence[StampEntry]) -> None:
        """Add one element's terms."""
        keys, extra_order = (element.key, *element.references), 1 if CHARGE in element.flags else 0
        places: dict[int | str | None, int | None] = dict(enumerate(map(self._nodes.get, element.nodes)))
        places |= zip((BRANCH, "first", "second"), map(self.branches.get, keys), strict=False)
        if element.device.is_source:
            self.sources[element.key] = sum_by_key((places[x.row], x.sign) for x in stamp if x.column is None)
        factors = {
            powers: tuple((key, power) for key, power in zip(keys, powers, strict=False) if power)
            for powers in {entry.powers for entry in stamp}
        }
        for entry in stamp:
            row, column = places[entry.row], places.get(entry.column)
            if row is not None and column is not None:
                self.terms.append(Term(row, column, entry.sign, entry.order + extra_order, factors[entry.powers]))

    @cached_property
    def pattern(self) -> Pattern:
        """The cells that the terms fill."""
        return Pattern(self.size, *self.places[:2])

    def by_cell(self, values: Floats) -> Floats:
        """Return each cell's sum of its terms' values, in two rows: the terms without s, and those with it."""
        return np.array([self.pattern.summed(values * (self.places[2] == order)) for order in (0, 1)])

    def across(self, nodes: tuple[str, ...]) -> Signs:
        """Return the row that reads an output. For two nodes, it is also the drive of 1 A into the first, out of the second."""
        if isinstance(nodes, Current):
            return {self.branches[nodes.source]: 1}
        ends = zip(nodes, (1, -1), strict=True)
        return sum_by_key((self._nodes[node], sign) for node, sign in ends if node != GROUND)

    def drive(self, weights: Mapping[str, Any]) -> dict[int, Any]:
        """Return the right-hand side for weighted sources, which are given by their keys."""
        return sum_by_key(
            (index, sign * weight) for key, weight in weights.items() for index, sign in self.sources[key].items()
        )


def sum_by_key(entries: Iterable[tuple[_Key | None, Any]]) -> dict[_Key, Any]:
    """Add up the values that share a key. The key None stands for ground, and is dropped."""
    sums: dict[_Key, Any] = {}
    for key, value in entries:
        if key is not None:
            sums[key] = sums[key] + value if key in sums else value
    return sums
