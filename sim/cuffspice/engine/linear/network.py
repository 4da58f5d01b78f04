"""Solve the nodal equations in floating point, with numbers in them and no expression formed."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.formula import Number, evaluate
from cuffspice.engine.analyses import AC, NOISE, STRETCH, AcSweep, Drive, Output
from cuffspice.engine.contract import Engine, Unmeasurable
from cuffspice.engine.linear.equations import Equations
from cuffspice.engine.linear.factors import Factors
from cuffspice.engine.linear.noise import current_density, noisy_elements
from cuffspice.netlist.circuit import VALUE

_CELLS_AT_A_TIME = 200_000
_LAST_PLACES = 4e-15  # the relative error that ngspice leaves in an E source's equation
_ROUNDING = 1e-13
"""The relative error that rounding may leave in each term of the equations: some 500 units in the last place."""
_MOST_ROUNDING = 1e-6
"""The highest floor of rounding error, over the largest signal in the circuit. A higher one would let any response pass."""


def term_values(equations: Equations, parameters: Mapping[str, Number]) -> list[Any]:
    """Return the value of each term, without its power of s."""
    by_key, products = equations.circuit.by_key, dict[object, Any]()
    with np.errstate(all="ignore"):
        for factors in {term.factors for term in equations.terms}:
            values = ((evaluate(by_key[key].values[VALUE], parameters), power) for key, power in factors)
            products[factors] = math.prod((x if power == 1 else np.power(x, power) for x, power in values), start=1.0)
    return [term.sign * products[term.factors] for term in equations.terms]


class Solution:
    """A solution holds the factored equations at some frequencies (Hz). Raises Unmeasurable if they are singular."""

    def __init__(self, equations: Equations, values: Floats, frequencies: Floats) -> None:
        self._equations, self._values, self.frequencies = equations, values, frequencies
        self._solved: dict[object, Phasors] = {}
        self._cells = equations.by_cell(values)
        # A large circuit's factors would fill the memory, so they are made a few frequencies at a time, and not kept.
        parts = min(len(frequencies), math.ceil(len(frequencies) * self._cells.shape[1] / _CELLS_AT_A_TIME))
        self._parts = np.array_split(np.arange(len(frequencies)), max(1, parts))
        self._kept = self._factored(self._parts[0]) if len(self._parts) == 1 else None

    def _factored(self, part: NDArray[np.intp]) -> Factors:
        static, dynamic = self._cells
        try:
            return Factors(self._equations.pattern, static + 2j * np.pi * self.frequencies[part, None] * dynamic)
        except np.linalg.LinAlgError:
            raise Unmeasurable("the linear circuit's equations have no single solution") from None

    def unknowns(self, drive: Mapping[int, float]) -> Phasors:
        """Return every voltage and current (columns) at each frequency (rows)."""
        return self._solve(drive, "N")

    def transfers(self, output: Output) -> Phasors:
        """Return an output's response to a unit drive of each equation (columns) at each frequency (rows)."""
        return self._solve(self._equations.across(output), "T")

    def shares(self, drive: Mapping[int, float], output: Output) -> Phasors:
        """Return how much the response moves for a relative change in each term (columns), at each frequency (rows)."""
        rows, columns, orders = self._equations.places
        terms = self._values * (2j * np.pi * self.frequencies[:, None]) ** orders
        moves: Phasors = -self.transfers(output)[:, rows] * terms * self.unknowns(drive)[:, columns]
        return moves

    def largest(self, drive: Mapping[int, float]) -> Floats:
        """Return the largest signal at any node, at each frequency."""
        return np.asarray(np.abs(self.unknowns(drive)[:, : len(self._equations.circuit.nodes)]).max(axis=1))

    def rounding(self, drive: Mapping[int, float], output: Output) -> Floats:
        """Return how large rounding error can make a response that should cancel."""
        sizes = self._row_errors(drive)
        return np.asarray((np.abs(self.transfers(output)) * sizes).sum(axis=1) + _ROUNDING * self.largest(drive))

    def amplified_rounding(self, drive: Mapping[int, float]) -> tuple[Floats, str]:
        """Return the error in E sources' outputs once ngspice has multiplied out their gains, and the worst one's name."""
        by_key = self._equations.circuit.by_key
        rows = {by_key[key].name: row for key, row in self._equations.branches.items() if by_key[key].kind == "e"}
        errors = self._row_errors(drive)[:, list(rows.values())] * _LAST_PLACES / _ROUNDING
        return errors.sum(axis=1), list(rows)[int(errors.max(axis=0).argmax())] if rows else ""

    def _row_errors(self, drive: Mapping[int, float]) -> Floats:
        """Return how far each equation may be off, at each frequency."""
        equations = self._equations
        rows, columns = equations.pattern.rows, equations.pattern.columns
        static, dynamic = equations.by_cell(np.abs(self._values))
        static, dynamic = static * _ROUNDING, dynamic * 2 * np.pi * (_ROUNDING + 2 * STRETCH)
        errors = [
            np.bincount(rows, (static + frequency * dynamic) * np.abs(unknowns[columns]), equations.size)
            for frequency, unknowns in zip(self.frequencies, self.unknowns(drive), strict=True)
        ]
        return np.array(errors)

    def _solve(self, vector: Mapping[int, float], transposed: Literal["N", "T"]) -> Phasors:
        key = (tuple(vector.items()), transposed)
        if key not in self._solved:
            solved = np.zeros((len(self.frequencies), self._equations.size), complex)
            solved[:, list(vector)] = list(vector.values())
            for part in self._parts:
                solved[part] = (self._kept or self._factored(part)).solve(solved[part], transposed)
            self._solved[key] = solved
        return self._solved[key]


def picked(columns: Any, vector: Mapping[int, Any]) -> Any:
    """Return the product of a sparse vector with each row."""
    return sum((weight * columns[:, index] for index, weight in vector.items()), np.zeros(len(columns), complex))


class Estimate(NamedTuple):
    """An estimate is a curve of the linear model, with how far rounding may set ngspice's apart from it."""

    values: Any
    rounding: Floats
    floor: Floats
    """The size below which the curve is nothing but rounding error."""
    amplified: Floats
    """The error that the gain of an E source, the `amplifier`, may give ngspice's curve."""
    amplifier: str


class Network(Engine):
    """This engine solves one sample of a linear circuit."""

    analyses = (AC, NOISE)

    def __init__(self, equations: Equations) -> None:
        self.equations, self.circuit = equations, equations.circuit
        self.move_to(self.circuit.nominal)

    def move_to(self, state: Mapping[str, Number]) -> None:
        self.parameters, self.values = state, np.array(term_values(self.equations, state), float)
        self._solutions: dict[bytes, Solution] = {}

    def at(self, frequencies: Floats) -> Solution:
        """Return the factored equations at these frequencies (Hz)."""
        if (key := frequencies.tobytes()) not in self._solutions:
            self._solutions[key] = Solution(self.equations, self.values, frequencies)
        return self._solutions[key]

    def responses(self, drive: Drive, outputs: Sequence[Output], frequencies: Floats) -> Phasors:
        """Return the response of each output (rows) at each frequency (columns)."""
        unknowns = self.at(frequencies).unknowns(self.equations.drive(dict(drive)))
        return np.array([picked(unknowns, self.equations.across(output)) for output in outputs])

    def density(self, output: Output, frequencies: Floats) -> Floats:
        """Return the noise power density at an output, in V²/Hz."""
        transfers, total = self.at(frequencies).transfers(output), np.zeros(len(frequencies))
        for element in noisy_elements(self.circuit):
            reach = picked(transfers, self.equations.across(element.nodes))
            total += np.abs(reach) ** 2 * current_density(element, self.parameters, frequencies)
        return total

    def ac(self, drive: Drive, outputs: Sequence[Output], sweep: AcSweep) -> Phasors:
        return self.responses(drive, outputs, sweep.frequencies)

    def noise(self, output: Output, sweep: AcSweep) -> Floats:
        return self.density(output, sweep.frequencies)

    def estimate(self, drive: Drive, output: Output, frequencies: Floats) -> Estimate:
        """Return one response with its rounding errors, for the cross-check."""
        solution, column = self.at(frequencies), self.equations.drive(dict(drive))
        ours, rounding = self.responses(drive, [output], frequencies)[0], solution.rounding(column, output)
        amplified, amplifier = solution.amplified_rounding(column)
        error = np.where(np.abs(ours) <= rounding, rounding + amplified, rounding)
        floor = np.minimum(error, _MOST_ROUNDING * solution.largest(column))
        return Estimate(ours, rounding, floor, amplified, amplifier)
