"""Fraction-free elimination on sparse rows of polynomials."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from cuffspice.symbolic.equations import Vector
from cuffspice.symbolic.ratio import Polynomial, Ratio, Ring
from cuffspice.symbolic.values import Expression, exact

_Row: TypeAlias = dict[int, Polynomial]


def solve(
    rows: Sequence[Vector], drives: Sequence[Vector], output: Vector, nominal: Mapping[Expression, Expression]
) -> list[Ratio]:
    """The output's response to each drive. Raises ZeroDivisionError if the equations are singular."""
    size = len(rows)
    # The drives and the output, negated, are further unknowns. Eliminating the others leaves one equation in them.
    bordered = [
        row | {size + 1 + number: drive[index] for number, drive in enumerate(drives) if index in drive}
        for index, row in enumerate(rows)
    ]
    bordered.append(output | {size: exact(1.0)})
    ring = Ring((entry for row in bordered for entry in row.values()), nominal)
    *pending, result = (_without_fractions(row, ring) for row in bordered)
    while pending:
        index, column = _cheapest_pivot(pending, size)
        pivot = pending.pop(index)
        *pending, result = (_eliminate(row, pivot, column, ring) for row in (*pending, result))
    return [Ratio.of(ring, -result.get(size + 1 + number, ring.zero), result[size]) for number in range(len(drives))]


def _without_fractions(row: Vector, ring: Ring) -> _Row:
    fractions = {column: ring.fraction(entry) for column, entry in row.items()}
    multiple = ring.one
    for _, bottom in fractions.values():
        multiple = multiple * (bottom / multiple.gcd(bottom))
    return {column: top * (multiple / bottom) for column, (top, bottom) in fractions.items() if top != 0}


def _cheapest_pivot(rows: Sequence[_Row], size: int) -> tuple[int, int]:
    """Markowitz's choice: the entry that fills in the fewest others."""
    counts = Counter(column for row in rows for column in row)
    costs = [
        ((len(row) - 1) * (counts[column] - 1), len(entry), index, column)
        for index, row in enumerate(rows)
        for column, entry in row.items()
        if column < size
    ]
    if not costs:
        raise ZeroDivisionError
    return min(costs)[2:]


def _eliminate(row: _Row, pivot: _Row, column: int, ring: Ring) -> _Row:
    if column not in row:
        return row
    common = row[column].gcd(pivot[column])
    own, other = pivot[column] / common, row[column] / common
    combined = {at: own * row.get(at, ring.zero) - other * pivot.get(at, ring.zero) for at in row.keys() | pivot.keys()}
    content = ring.zero
    for entry in sorted(combined.values(), key=len):
        content = content.gcd(entry)
    return {at: entry / content for at, entry in combined.items() if entry != 0}
