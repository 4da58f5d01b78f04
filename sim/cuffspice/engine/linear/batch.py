"""Solve many samples of a linear circuit at once. Results have a row for each sample and a column for each frequency."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.formula import Number, evaluate
from cuffspice.engine.analyses import AC, NOISE, OPERATING_POINT, AcSweep, Drive, Output
from cuffspice.engine.contract import Engine
from cuffspice.engine.linear.array_solver import Entries, solve_arrays
from cuffspice.engine.linear.equations import Equations, sum_by_key
from cuffspice.engine.linear.network import term_values
from cuffspice.engine.linear.noise import current_density, noisy_elements
from cuffspice.netlist.circuit import VALUE


class Batch(Engine):
    """This engine holds `count` samples. What does not vary keeps an axis of length 1, so that it is solved once."""

    analyses = (OPERATING_POINT, AC, NOISE)
    max_refinements = 1  # every sample pays for each, so one that needs more is left to ngspice

    def __init__(self, equations: Equations, count: int) -> None:
        self.equations, self.circuit, self.count = equations, equations.circuit, count
        self.is_flat = not (self.circuit.noise_weighted or any(term.order for term in equations.terms))
        self.doubtful = np.zeros(count, bool)
        """The samples that ngspice must run."""
        self.move_to(self.circuit.nominal)

    def move_to(self, state: Mapping[str, Number]) -> None:
        self.parameters, self._columns = state, _as_columns(state)
        places = ((term.row, term.column, term.order) for term in self.equations.terms)
        self._cells = sum_by_key(zip(places, term_values(self.equations, self._columns), strict=True))
        self._transfers: dict[tuple[Output, bytes], Entries] = {}

    def require(self, holds: Any, otherwise: str) -> None:
        self.doubtful |= np.logical_not(holds)

    def ac(self, drive: Drive, outputs: Sequence[Output], sweep: AcSweep) -> Phasors:
        column = self.equations.drive(_as_columns(dict(drive)))
        responses = (_dot(self._adjoint(output, sweep.frequencies), column) for output in outputs)
        return np.array([self._broadcast(response, sweep) for response in responses])

    def noise(self, output: Output, sweep: AcSweep) -> Floats:
        transfers, total = self._adjoint(output, sweep.frequencies), 0.0
        for element in noisy_elements(self.circuit):
            reach = np.abs(_dot(transfers, self.equations.across(element.nodes)))
            total = total + reach * reach * current_density(element, self._columns, sweep.frequencies)
        return self._broadcast(total, sweep)

    def level(self, output: Output) -> Any:
        transfers, by_key = self._solve(self.equations.across(output), np.zeros(1)), self.circuit.by_key
        levels = {key: evaluate(by_key[key].values[VALUE], self._columns) for key in self.equations.sources}
        return self._broadcast(_dot(transfers, self.equations.drive(levels)), AcSweep.spot(0))[:, 0].real

    def _broadcast(self, values: Any, sweep: AcSweep) -> NDArray[Any]:
        return np.broadcast_to(values, (self.count, sweep.points))

    def _adjoint(self, output: Output, frequencies: Floats) -> Entries:
        key = (output, b"" if self.is_flat else frequencies.tobytes())
        if key not in self._transfers:
            if frequencies.size > 1 and not self.is_flat:  # a sweep is large, and is seldom asked for again later
                self._transfers.clear()
            self._transfers[key] = self._solve(self.equations.across(output), frequencies)
        return self._transfers[key]

    def _solve(self, reading: Mapping[int, int], frequencies: Floats) -> Entries:
        """Solve the transposed equations, which gives the reading's response to every source at once."""
        s = 2j * np.pi * np.atleast_2d(frequencies)
        rows: list[Entries] = [{} for _ in range(self.equations.size)]
        for (row, column, order), value in self._cells.items():
            if not order or s.any():
                entry = value * s if order else value
                rows[column][row] = rows[column][row] + entry if row in rows[column] else entry
        transfers, satisfied = solve_arrays(rows, reading)
        self.doubtful |= np.atleast_2d(~satisfied).any(axis=1)
        return transfers


def _as_columns(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value[:, None] if np.ndim(value) else value for name, value in values.items()}


def _dot(transfers: Entries, column: Mapping[int, Any]) -> Any:
    return sum((transfers[index] * weight for index, weight in column.items() if index in transfers), 0.0)
