"""Write a polynomial in few operations: by its factors, its sums of variables, and Horner's rule."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations

import sympy

from cuffspice.symbolic.ratio import Polynomial, PolynomialRing, Ratio, as_sympy
from cuffspice.symbolic.values import Expression

_MOST_TERMS, _SIMPLE_COEFFICIENT = 300, 100
_TRIED = (4, 3, 2)
"""How many variables are tried as the one to take out, at each depth. Below these, only the commonest is."""


class Nester:
    """A nester writes ratios in few operations. `sums` has the sum that each placeholder in its results stands for."""

    def __init__(self) -> None:
        self.sums: dict[Expression, Expression] = {}
        self._written: dict[tuple[object, ...], Expression] = {}
        self._operations = cache(sympy.count_ops)

    def ratio(self, ratio: Ratio) -> Expression:
        """Return a ratio as a product of nested factors."""
        top, bottom = (self._product(ratio.ring, part, ratio.ring.generators, 0) for part in (ratio.top, ratio.bottom))
        return sympy.Mul(*top, *(1 / factor for factor in bottom))

    def squared_magnitude(self, ratio: Ratio, omega: Expression) -> Expression:
        """Return |ratio|² at s = j omega, with each factor as its real part squared plus its imaginary part squared."""
        ring, factors = ratio.ring, []
        variables = [omega, *ring.generators[1:]]
        for polynomial, sign in ((ratio.top, 1), (ratio.bottom, -1)):
            constant, found = ring.factored(polynomial, _SIMPLE_COEFFICIENT)
            factors.append(as_sympy(constant) ** (2 * sign))
            for factor, power in found:
                parts = (ring.on_imaginary_axis(factor, odd) for odd in (0, 1))
                squares = (sympy.Mul(*self._product(ring, part, variables, 0)) ** 2 for part in parts)
                factors.append(sympy.Add(*squares) ** (sign * power))
        return sympy.Mul(*factors)

    def _product(
        self, ring: PolynomialRing, polynomial: Polynomial, variables: Sequence[Expression], depth: int
    ) -> list[Expression]:
        constant, factors = ring.factored(polynomial, _SIMPLE_COEFFICIENT)
        written = [as_sympy(constant)]
        for factor, power in factors:  # the search meets the same factor on many of its paths
            key = (str(factor), min(depth, len(_TRIED)), *variables)
            if key not in self._written:
                self._written[key] = self._irreducible(ring, factor, list(variables), depth)
            written.append(self._written[key] ** power)
        return written

    def _irreducible(
        self, ring: PolynomialRing, polynomial: Polynomial, variables: list[Expression], depth: int
    ) -> Expression:
        if len(polynomial) <= _MOST_TERMS:
            polynomial = self._with_sums(polynomial, variables)
        best = ring.written(polynomial, variables)
        is_plain = all(max(abs(scale.p), scale.q) <= _SIMPLE_COEFFICIENT for scale in polynomial.coeffs())
        if not is_plain or len(polynomial) > _MOST_TERMS:
            return best
        counts = [sum(map(bool, powers)) for powers in zip(*polynomial.monoms(), strict=True)]
        common = sorted((index for index, count in enumerate(counts) if count > 1), key=lambda index: -counts[index])
        for index in common[: _TRIED[depth] if depth < len(_TRIED) else 1]:
            quotient, rest = divmod(polynomial, polynomial.context().gen(index))
            taken, left = (self._product(ring, part, variables, depth + 1) for part in (quotient, rest))
            best = min(best, sympy.Mul(variables[index], *taken) + sympy.Mul(*left), key=self._operations)
        return best

    def _with_sums(self, polynomial: Polynomial, variables: list[Expression]) -> Polynomial:
        """Where a polynomial depends on two variables only through a + k b, make the first stand for that sum."""
        present = [index for index, degree in enumerate(polynomial.degrees()) if index and degree > 0]
        slopes = {index: polynomial.derivative(index) for index in present}
        sums = {index: variables[index] for index in present}
        for first, second in combinations(present, 2):
            if first in sums and second in sums and not slopes[first].is_constant():
                k = slopes[second].leading_coefficient() / slopes[first].leading_coefficient()
                if max(abs(k.p), k.q) <= _SIMPLE_COEFFICIENT and slopes[second] == k * slopes[first]:
                    sums[first] += as_sympy(k) * sums.pop(second)
                    polynomial = polynomial.subs({f"x{second}": 0})
        for index, total in sums.items():
            if total.is_Add:
                known = (placeholder for placeholder, earlier in self.sums.items() if earlier == total)
                variables[index] = next(known, None) or sympy.Dummy()
                self.sums[variables[index]] = total
        return polynomial
