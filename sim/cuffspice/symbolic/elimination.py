"""Solve the nodal equations exactly, by fraction-free elimination on sparse rows of polynomials."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import sympy

from cuffspice.design.formula import Formula
from cuffspice.engine.analyses import Output
from cuffspice.engine.linear.equations import Equations, Term
from cuffspice.symbolic.ratio import Polynomial, PolynomialRing, Ratio
from cuffspice.symbolic.values import Expression, S, Values

Vector: TypeAlias = Mapping[int, Expression]
_Row: TypeAlias = dict[int, Polynomial]
_WORK_PER_TERM, _FEWEST_TERMS = 400, 500


def symbolic_drive(equations: Equations, values: Values, weights: Mapping[str, Formula], where: str) -> Vector:
    """Return the right-hand side for a measure's weighted sources, in the kept symbols."""
    return equations.drive({source.lower(): values.of_formula(weight, where) for source, weight in weights.items()})


def solve(
    equations: Equations, terms: Sequence[Term], values: Values, drives: Sequence[Vector], output: Output, limit: float
) -> list[Ratio]:
    """Return the output's response to each drive, in the kept symbols, with only these `terms` in the equations.

    Raises ZeroDivisionError if the equations are singular, and MemoryError if a ratio would have over `limit`
    terms. That is judged by the products of terms formed so far, not by a clock, so that every machine gives the same.
    """
    size = equations.size
    rows = _matrix_rows(size, terms, values)
    # The drives and the output, negated, are further unknowns. Eliminating the others leaves one equation in them.
    bordered = [
        {**row, **{size + 1 + number: drive[index] for number, drive in enumerate(drives) if index in drive}}
        for index, row in enumerate(rows)
    ]
    bordered.append({**equations.across(output), size: 1})
    needed = [{column: sympy.sympify(x) for column, x in row.items()} for row in _needed(bordered, size)]
    ring = PolynomialRing((entry for row in needed for entry in row.values()), values.nominal)
    *pending, result = (_without_fractions(row, ring) for row in needed)
    work = 0
    while pending:
        index, column = _cheapest_pivot(pending, size)
        pivot = pending.pop(index)
        work += _term_count(pivot) * sum(_term_count(row) for row in (*pending, result) if column in row)
        if work > _WORK_PER_TERM * max(limit, _FEWEST_TERMS):
            raise MemoryError
        *pending, result = (_eliminate(row, pivot, column, ring) for row in (*pending, result))
    ratios = [Ratio.of(ring, -result.get(size + 1 + number, ring.zero), result[size]) for number in range(len(drives))]
    if any(len(ratio.top) + len(ratio.bottom) > limit for ratio in ratios):
        raise MemoryError
    return ratios


def _matrix_rows(size: int, terms: Sequence[Term], values: Values) -> list[Vector]:
    cells: list[dict[int, list[Expression]]] = [defaultdict(list) for _ in range(size)]
    for term in terms:
        factors = (values.of_element(values.circuit.by_key[key]) ** sympy.Rational(n) for key, n in term.factors)
        cells[term.row][term.column].append(sympy.Mul(term.sign, S**term.order, *factors))
    return [{column: sympy.Add(*parts) for column, parts in row.items()} for row in cells]


def _term_count(row: _Row) -> int:
    return sum(map(len, row.values()))


def _needed(rows: list[dict[int, Expression]], size: int) -> list[dict[int, Expression]]:
    """Return the last row and those that it depends on, which leaves out later stages and a supply's current."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    rows = [{column: entry for column, entry in row.items() if entry != 0} for row in rows]
    places = [(index, column) for index, row in enumerate(rows[:size]) for column in row if column < size]
    pattern = csr_array(([1] * len(places), tuple(zip(*places, strict=True))), shape=(size, size))
    row_of = maximum_bipartite_matching(pattern).tolist()
    if -1 in row_of:
        raise ZeroDivisionError
    reached, waiting = set[int](), [size]
    while waiting:
        new = {row_of[column] for column in rows[waiting.pop()] if column < size} - reached
        reached |= new
        waiting += new
    return [rows[index] for index in (*sorted(reached), size)]


def _without_fractions(row: Vector, ring: PolynomialRing) -> _Row:
    fractions = {column: ring.fraction(entry) for column, entry in row.items()}
    multiple = ring.one
    for _, bottom in fractions.values():
        multiple = multiple * (bottom / multiple.gcd(bottom))
    return {column: top * (multiple / bottom) for column, (top, bottom) in fractions.items() if top != 0}


def _cheapest_pivot(rows: Sequence[_Row], size: int) -> tuple[int, int]:
    """Return Markowitz's choice: the entry that fills in the fewest others."""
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


def _eliminate(row: _Row, pivot: _Row, column: int, ring: PolynomialRing) -> _Row:
    if column not in row:
        return row
    common = row[column].gcd(pivot[column])
    own, other = pivot[column] / common, row[column] / common
    others = (row.keys() | pivot.keys()) - {column}
    combined = {at: own * row.get(at, ring.zero) - other * pivot.get(at, ring.zero) for at in others}
    content = ring.zero
    for entry in sorted(combined.values(), key=len):
        content = content.gcd(entry)
    # A gcd has a leading coefficient of 1, so without this the numbers would double in length at each step.
    scale = next((entry.leading_coefficient() for entry in combined.values() if entry != 0), 1)
    return {at: entry / (content * scale) for at, entry in combined.items() if entry != 0}
