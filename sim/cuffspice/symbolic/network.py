"""The nodal equations with numbers in them, solved in floating point with no expression formed."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from cuffspice.design.formula import Number, evaluate
from cuffspice.measures.responses import Unmeasurable
from cuffspice.netlist.circuit import VALUE
from cuffspice.ngspice.analyses import Drive, Floats, Output, Phasors, Sweep
from cuffspice.symbolic.equations import Equations
from cuffspice.symbolic.noise import current_density, noisy_elements

_REFINEMENTS = 2
_ROUNDING = 1e-13
"""The relative error that rounding may leave in each term of the equations: some 500 units in the last place."""


def term_values(equations: Equations, parameters: Mapping[str, Number]) -> list[Any]:
    """The value of each term, without its power of s."""
    keys = {key for term in equations.terms for key, _ in term.factors}
    values = {key: evaluate(equations.circuit.by_key[key].values[VALUE], parameters) for key in keys}
    with np.errstate(all="ignore"):
        factors = {factor: np.power(values[factor[0]], factor[1]) for t in equations.terms for factor in t.factors}
    return [math.prod((factors[factor] for factor in term.factors), start=float(term.sign)) for term in equations.terms]


class Solution:
    """The equations at some frequencies (Hz), factored. Raises Unmeasurable if they are singular at any."""

    def __init__(self, equations: Equations, values: Floats, frequencies: Floats) -> None:
        self._equations, self.frequencies = equations, frequencies
        self._rows, self._columns, _, orders = np.array([term[:4] for term in equations.terms], int).reshape(-1, 4).T
        self._cells = values * (2j * np.pi * frequencies[:, None]) ** orders
        # One block to a frequency, so that one call factors them all.
        starts = equations.size * np.arange(len(frequencies))[:, None]
        places = ((starts + self._rows).ravel(), (starts + self._columns).ravel())
        self._matrix = csc_array((self._cells.ravel(), places), shape=(equations.size * len(frequencies),) * 2)
        try:
            self._factors = splu(self._matrix)
        except RuntimeError:
            raise Unmeasurable("the linear circuit's equations have no single solution") from None

    def unknowns(self, drive: Mapping[int, float]) -> Phasors:
        """Every voltage and current (columns) at each frequency (rows)."""
        return self._solve(drive, "N")

    def transfers(self, output: Output) -> Phasors:
        """An output's response to a unit drive of each equation (columns) at each frequency (rows)."""
        return self._solve(self._equations.across(output), "T")

    def shares(self, drive: Mapping[int, float], output: Output) -> Phasors:
        """How much the response moves for a relative change in each term (columns), at each frequency (rows)."""
        moves: Phasors = -self.transfers(output)[:, self._rows] * self._cells * self.unknowns(drive)[:, self._columns]
        return moves

    def largest(self, drive: Mapping[int, float]) -> Floats:
        """The largest signal at any node."""
        return np.asarray(np.abs(self.unknowns(drive)[:, : len(self._equations.circuit.nodes)]).max(axis=1))

    def rounding(self, drive: Mapping[int, float], output: Output) -> Floats:
        """How large rounding error can make a response that should cancel."""
        return np.asarray(_ROUNDING * (np.abs(self.shares(drive, output)).sum(axis=1) + self.largest(drive)))

    def _solve(self, vector: Mapping[int, float], transposed: Literal["N", "T"]) -> Phasors:
        side = np.zeros((len(self.frequencies), self._equations.size), complex)
        side[:, list(vector)] = list(vector.values())
        matrix = self._matrix.T if transposed == "T" else self._matrix
        solved = self._factors.solve(side.ravel(), transposed)
        for _ in range(_REFINEMENTS):  # picoamps stand beside siemens, which pivoting alone does not cope with
            solved += self._factors.solve(side.ravel() - matrix @ solved, transposed)
        return np.asarray(solved.reshape(side.shape))


def picked(columns: Any, vector: Mapping[int, Any]) -> Any:
    """The product of a sparse vector with each row."""
    return sum((weight * columns[:, index] for index, weight in vector.items()), np.zeros(len(columns), complex))


class Network:
    """One sample of a linear circuit. It answers measures as `ngspice.bench.Bench` does."""

    def __init__(self, equations: Equations, parameters: Mapping[str, float] | None = None) -> None:
        self.equations, self.circuit = equations, equations.circuit
        self.parameters = self.circuit.nominal if parameters is None else parameters
        self.values = np.array(term_values(equations, self.parameters), float)
        self._solutions: dict[bytes, Solution] = {}

    def at(self, frequencies: Floats) -> Solution:
        """The factored equations."""
        if (key := frequencies.tobytes()) not in self._solutions:
            self._solutions[key] = Solution(self.equations, self.values, frequencies)
        return self._solutions[key]

    def responses(self, drive: Drive, outputs: Sequence[Output], frequencies: Floats) -> Phasors:
        """The response of each output (rows) at each frequency (columns)."""
        unknowns = self.at(frequencies).unknowns(self.equations.drive(dict(drive)))
        return np.array([picked(unknowns, self.equations.across(output)) for output in outputs])

    def density(self, output: Output, frequencies: Floats) -> Floats:
        """The noise power density at an output, in V²/Hz."""
        transfers, total = self.at(frequencies).transfers(output), np.zeros(len(frequencies))
        for element in noisy_elements(self.circuit):
            reach = picked(transfers, self.equations.across(element.nodes))
            total += np.abs(reach) ** 2 * current_density(element, self.parameters, frequencies)
        return total

    def ac(self, drive: Drive, outputs: Sequence[Output], sweep: Sweep) -> Phasors:
        return self.responses(drive, outputs, sweep.frequencies)

    def noise(self, output: Output, sweep: Sweep) -> Floats:
        return self.density(output, sweep.frequencies)

    def voltage(self, output: Output) -> float:
        return float(picked(self._operating_point(), self.equations.across(output))[0].real)

    def current(self, source: str) -> float:
        return float(self._operating_point()[0, self.equations.branches[source]].real)

    def _operating_point(self) -> Phasors:
        return self.at(np.zeros(1)).unknowns(self.equations.drive(source_levels(self.equations, self.parameters)))

    def transient(self, outputs: Sequence[Output], stop: float, step: float) -> tuple[Floats, Floats]:
        raise Unmeasurable("only ngspice runs a transient")


def source_levels(equations: Equations, parameters: Mapping[str, Number]) -> dict[str, Any]:
    """The DC value of each independent source that has one."""
    sources = (equations.circuit.by_key[key] for key in equations.sources)
    return {source.key: evaluate(source.values[VALUE], parameters) for source in sources if VALUE in source.values}
