"""Many samples of a linear circuit at once. Results have a row for each sample and a column for each frequency."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.formula import Formula, Number, evaluate
from cuffspice.engine.analyses import Output
from cuffspice.engine.linear.array_solver import Entries, solve_arrays
from cuffspice.engine.linear.equations import Equations
from cuffspice.engine.linear.network import term_values
from cuffspice.engine.linear.noise import current_density, noisy_elements
from cuffspice.netlist.circuit import VALUE


class Batch:
    """What does not vary keeps a length of 1 along that axis, so that a resistive circuit is solved once for a sweep."""

    def __init__(self, equations: Equations, parameters: Mapping[str, Number], count: int) -> None:
        self.equations, self.count = equations, count
        self.parameters: dict[str, Any] = {
            name: value[:, None] if isinstance(value, np.ndarray) else value for name, value in parameters.items()
        }
        self.doubtful = np.zeros(count, bool)
        """The samples that ngspice must run."""
        self._cells: dict[tuple[int, int, int], Any] = {}
        for term, value in zip(equations.terms, term_values(equations, self.parameters), strict=True):
            place = (term.row, term.column, term.order)
            self._cells[place] = self._cells[place] + value if place in self._cells else value
        self.is_reactive = any(order for _, _, order in self._cells)
        self._transfers: dict[tuple[Output, bytes], Entries] = {}

    def doubt(self, which: Any) -> None:
        """Mark the samples for which any of a row's entries is true."""
        self.doubtful |= np.atleast_2d(which).any(axis=1)

    def response(self, weights: Mapping[str, Formula], output: Output, frequencies: Floats) -> Any:
        """To weighted sources. The frequencies are one row for all samples, or a row for each."""
        amplitudes = {source.lower(): evaluate(weight, self.parameters) for source, weight in weights.items()}
        return self._spread(_dot(self._adjoint(output, frequencies), self.equations.drive(amplitudes)), frequencies)

    def density(self, output: Output, frequencies: Floats) -> Any:
        """The noise power density at an output, in V²/Hz."""
        transfers, total = self._adjoint(output, frequencies), 0.0
        for element in noisy_elements(self.equations.circuit):
            reach = np.abs(_dot(transfers, self.equations.across(element.nodes)))
            total = total + reach * reach * current_density(element, self.parameters, frequencies)
        return self._spread(total, frequencies)

    def level(self, reading: Mapping[int, int]) -> Any:
        """A sum of unknowns at the operating point."""
        transfers = self._solve(reading, np.zeros(1))
        by_key = self.equations.circuit.by_key
        levels = {key: evaluate(by_key[key].values[VALUE], self.parameters) for key in self.equations.sources}
        return np.real(_dot(transfers, self.equations.drive(levels)))

    def _spread(self, values: Any, frequencies: Floats) -> Any:
        return np.broadcast_to(values, (self.count, frequencies.shape[-1]))

    def _adjoint(self, output: Output, frequencies: Floats) -> Entries:
        if frequencies.size > 1 and self.is_reactive:  # a sweep is seldom asked for again later, and is large
            self._transfers = {key: x for key, x in self._transfers.items() if key == (output, frequencies.tobytes())}
        if (key := (output, frequencies.tobytes() * self.is_reactive)) not in self._transfers:
            self._transfers[key] = self._solve(self.equations.across(output), frequencies)
        return self._transfers[key]

    def _solve(self, reading: Mapping[int, int], frequencies: Floats) -> Entries:
        """The transposed equations give the reading's response to every source at once."""
        s = 2j * np.pi * np.atleast_2d(frequencies)
        rows: list[Entries] = [{} for _ in range(self.equations.size)]
        for (row, column, order), value in self._cells.items():
            if not order or s.any():
                entry = value * s if order else value
                rows[column][row] = rows[column][row] + entry if row in rows[column] else entry
        transfers, satisfied = solve_arrays(rows, reading)
        self.doubt(~satisfied)
        return transfers


def _dot(transfers: Entries, column: Mapping[int, Any]) -> Any:
    return sum((transfers[index] * weight for index, weight in column.items() if index in transfers), 0.0)
