"""A linear circuit's modified nodal equations, as lcapy stamps them."""

from collections.abc import Mapping
from typing import TypeAlias

import lcapy
import numpy as np
import sympy
from lcapy.subnetlist import SubNetlist

from cuffspice.errors import InputError
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element
from cuffspice.ngspice.analyses import Floats, Output, Phasors
from cuffspice.symbolic.linearise import CHARGE
from cuffspice.symbolic.values import Expression, S, Values

Vector: TypeAlias = dict[int, Expression]
"""The entries of a row or a column that are not zero."""

_NEUTRAL_SETTINGS = {VALUE, "noisy", "dtemp"}


def check_linear(circuit: Circuit) -> None:
    """Raise InputError for the first element that the equations would not describe as ngspice does."""
    for element in circuit.elements:
        if element.kind not in "rlckviefgh" or element.behaviour:
            why = "it is not a diode, a MOS transistor or a linear R, L, C, K, V, I, E, F, G or H"
        elif element.model:
            why = "its value depends on a model card"
        elif element.kind not in "vi" and (extra := sorted(element.values.keys() - _NEUTRAL_SETTINGS)):
            why = f"its value depends on {extra[0]}="
        else:
            continue
        raise InputError(f"{element.where}: {element.name} cannot be derived: {why}. Use plain linear elements for it.")


class Equations:
    """`rows` times the unknowns equals a drive's column. The unknowns are node voltages, then branch currents."""

    def __init__(self, values: Values) -> None:
        circuit = self._circuit = values.circuit
        check_linear(circuit)
        # lcapy sees only names made here: it gives meanings of its own to many that a netlist may use.
        self._nodes = {node: str(number) for number, node in enumerate((GROUND, *circuit.nodes))}
        self._names = {e.key: f"{e.kind.upper()}{number}" for number, e in enumerate(circuit.elements)}
        network, meaning = lcapy.Circuit(), {"s": S}
        for number, element in sorted(enumerate(circuit.elements), key=lambda pair: bool(pair[1].references)):
            network.add(f"{self._card(element)} x{number}")
            if element.kind not in "vi":  # lcapy's G has the opposite sign to SPICE's
                meaning[f"x{number}"] = values.of_element(element) * (-1 if element.kind == "g" else 1)
                meaning[f"x{number}"] *= S if CHARGE in element.flags else 1
        self._mna, self._nominal = SubNetlist(network, "s").mna, values.nominal
        matrix = self._mna._A
        replacements = {symbol: meaning[symbol.name] for symbol in matrix.free_symbols}
        self.rows: list[Vector] = [{} for _ in range(matrix.rows)]
        for (row, column), entry in matrix.todok().items():
            self.rows[row][column] = entry.xreplace(replacements)
            if self.rows[row][column].has(sympy.zoo, sympy.nan):
                raise InputError(f"{circuit.files[0]}: a resistance is 0. Write a short as a 0 V source.")

    def _card(self, element: Element) -> str:
        fields = [self._names[element.key], *(self._nodes[node] for node in element.nodes)]
        return " ".join([*fields, *(self._names[key] for key in element.references), *"s" * (element.kind in "vi")])

    def across(self, nodes: tuple[str, ...]) -> Vector:
        """The row that reads one node against another; also the column of 1 A into the first and out of the second."""
        vector: Vector = {}
        for node, sign in zip(nodes, (1, -1), strict=True):
            if node != GROUND:
                index = self._mna._node_index(self._nodes[node])
                vector[index] = vector.get(index, sympy.S.Zero) + sign
        return vector

    def drive(self, weights: Mapping[str, Expression]) -> Vector:
        """The column of weighted sources, by their keys."""
        column: Vector = {}
        for key, weight in weights.items():
            source = self._circuit.by_key[key]
            if source.kind == "i":
                unit = self.across(source.nodes[::-1])
            else:
                unit = {len(self._circuit.nodes) + self._mna._branch_index(self._names[key]): sympy.S.One}
            for index, sign in unit.items():
                column[index] = column.get(index, 0) + sign * weight
        return column

    def response(self, drive: Vector, output: Output, frequencies: Floats) -> Phasors:
        """The nominal response at some frequencies (Hz), solved in floating point, with no expression formed."""
        size = len(self.rows)
        table = sympy.Matrix(
            [[vector.get(index, 0) for index in range(size)] for vector in (*self.rows, drive, self.across(output))]
        ).xreplace(self._nominal)
        constant, slope = (np.array(part.tolist(), dtype=float) for part in (table.subs(S, 0), table.diff(S)))
        matrices = constant[:size] + 2j * np.pi * frequencies[:, None, None] * slope[:size]
        responses: Phasors = np.linalg.solve(matrices, constant[size]) @ constant[size + 1]
        return responses
