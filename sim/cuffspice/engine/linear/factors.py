"""Solve equations that share one pattern of cells, several sets of them in one call."""

from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats

_REFINEMENTS = 2
_MOST_DENSE = 16
"""Up to this many unknowns, importing the sparse solver would take longer than all else."""
_LEAST_PIVOT = 0.01
"""The least pivot, over the largest in its column. To insist on the largest would undo the order, and fill the matrix."""


class Pattern:
    """A pattern lists the filled cells of a square matrix, given each term's row and column."""

    def __init__(self, size: int, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> None:
        filled, self._cell_of_term = np.unique(columns * size + rows, return_inverse=True)
        self.size, self.rows, self.columns = size, filled % size, filled // size

    def summed(self, terms: Floats) -> Floats:
        """Return each cell's value, given each term's."""
        return np.asarray(np.bincount(self._cell_of_term, terms, len(self.rows)), float)

    @cached_property
    def rank(self) -> NDArray[np.intp]:
        """Each unknown's place in an order of elimination that fills few cells.

        Hubs such as a supply come last. Left in, they make the search for that order grow with the square of the size.
        """
        from scipy.sparse import csc_array, eye_array
        from scipy.sparse.linalg import splu

        size, rows, columns = self.size, self.rows, self.columns
        is_hub = np.bincount(np.append(rows, columns), minlength=size) > 10 * size**0.5
        kept = ~(is_hub[rows] | is_hub[columns])
        rest = csc_array((np.ones(kept.sum()), (rows[kept], columns[kept])), (size, size)) + size * eye_array(size)
        order = splu(rest.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).perm_c
        return np.argsort(np.argsort(order + size * is_hub))


class Factors:
    """These are the LU factors of one matrix for each row of cell values. Raises LinAlgError if any is singular."""

    def __init__(self, pattern: Pattern, values: NDArray[Any]) -> None:
        size, count, starts = pattern.size, len(values), pattern.size * np.arange(len(values))[:, None]
        # Each row is scaled to 1, since picoamps stand beside siemens.
        sizes = np.bincount((starts + pattern.rows).ravel(), abs(values).ravel(), size * count).reshape(count, size)
        self._scale = 1 / np.where(sizes > 0, sizes, 1)
        values = values * self._scale[:, pattern.rows]
        self._matrix: Any
        self._sparse: Any = None
        if size <= _MOST_DENSE:
            self._rank, self._matrix = np.arange(size), np.zeros((count, size, size), values.dtype)
            self._matrix[:, pattern.rows, pattern.columns] = values
            np.linalg.inv(self._matrix)  # only to raise now if it is singular
            return
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        self._rank = pattern.rank
        places = tuple((starts + self._rank[each]).ravel() for each in (pattern.rows, pattern.columns))
        self._matrix = csc_array((values.ravel(), places), shape=(size * count,) * 2)
        try:
            self._sparse = splu(self._matrix, "NATURAL", _LEAST_PIVOT, relax=1, panel_size=1)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(error) from None

    def solve(self, sides: NDArray[Any], transposed: Literal["N", "T"] = "N") -> NDArray[Any]:
        """Return one row of unknowns for each row of `sides`. With "T", the transposed equations are solved."""
        side = np.empty(sides.shape, self._matrix.dtype)
        side[:, self._rank] = sides * self._scale if transposed == "N" else sides
        side = side.ravel() if self._sparse else side[..., None]
        matrix = self._matrix
        if transposed == "T":
            matrix = matrix.T if self._sparse else matrix.mT
        solved = np.zeros_like(side)
        for _ in range(1 + _REFINEMENTS):
            residual = side - matrix @ solved
            solved += self._sparse.solve(residual, transposed) if self._sparse else np.linalg.solve(matrix, residual)
        return np.asarray(solved.reshape(sides.shape)[:, self._rank] * (1 if transposed == "N" else self._scale))
