"""Solve many small systems at once, by sparse Gaussian elimination in which each entry is an array."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

Entries: TypeAlias = dict[int, Any]
"""A sparse row or column: by index, numbers or arrays that broadcast together."""
_LEAST_PIVOT = 1e-3
_MOST_RESIDUAL = 1e-11


def solve_arrays(rows: Sequence[Entries], side: Mapping[int, Any]) -> tuple[Entries, Any]:
    """Return the unknowns that are not 0, and whether each system's residual is within rounding error.

    All systems share the pivots that suit the first, so the others can come out badly: hence the second result.
    """
    size = len(rows)
    pending = [{**row, size: side[index]} if index in side else dict(row) for index, row in enumerate(rows)]
    steps = []
    with np.errstate(all="ignore"):
        while pending:
            index, column = _pivot(pending, size)
            row = pending.pop(index)
            pivot = row.pop(column)
            row = {at: entry / pivot for at, entry in row.items()}
            for other in pending:
                if (factor := other.pop(column, None)) is not None:
                    for at, entry in row.items():
                        other[at] = other[at] - factor * entry if at in other else -factor * entry
            steps.append((column, row))
        unknowns: Entries = {size: -1.0}
        for column, row in reversed(steps):
            if products := [entry * unknowns[at] for at, entry in row.items() if at in unknowns]:
                unknowns[column] = -sum(products[1:], products[0])
        del unknowns[size]
        return unknowns, _satisfied(rows, side, unknowns)


def _pivot(rows: Sequence[Entries], size: int) -> tuple[int, int]:
    """Return the entry that fills in the fewest others, among those that are not small within their column."""
    firsts = {
        (index, column): np.abs(entry[:1] if np.ndim(entry) else entry)
        for index, row in enumerate(rows)
        for column, entry in row.items()
        if column < size
    }
    counts, largest = Counter(column for _, column in firsts), dict[int, Any]()
    for (_, column), first in firsts.items():
        largest[column] = np.maximum(largest.get(column, 0.0), first)
    by_fill = sorted(firsts, key=lambda place: (len(rows[place[0]]) - 1) * (counts[place[1]] - 1))
    return next((place for place in by_fill if np.all(firsts[place] > _LEAST_PIVOT * largest[place[1]])), by_fill[0])


def _satisfied(rows: Sequence[Entries], side: Mapping[int, Any], unknowns: Entries) -> Any:
    sizes = {column: np.abs(value) for column, value in unknowns.items()}
    largest: Any = 0.0
    for value in sizes.values():
        largest = np.maximum(largest, value)
    satisfied: Any = np.isfinite(largest)
    for index, row in enumerate(rows):
        present = [(entry, unknowns[column]) for column, entry in row.items() if column in unknowns]
        residual = np.abs(sum(entry * value for entry, value in present) - side.get(index, 0.0))
        scale = sum(
            np.abs(entry) * (sizes[column] + _LEAST_PIVOT * largest) for column, entry in row.items() if column in sizes
        )
        satisfied = satisfied & (residual <= _MOST_RESIDUAL * scale)
    return satisfied
