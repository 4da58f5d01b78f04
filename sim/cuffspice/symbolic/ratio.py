"""Compute with ratios of FLINT polynomials in s and the kept symbols."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import flint
import mpmath
import sympy

from cuffspice.symbolic.values import Expression, S

Polynomial: TypeAlias = Any
_DIGITS = 50
_MOST_TERMS = 5000
_CANCELLED = 10**7  # a sum has cancelled if it is this many times smaller than its terms
# A fraction with a part above these is written as a decimal: in an exact expression, by itself, and in a rounded one.
_LONGEST_EXACT, LONGEST_ALONE, _SHORT = 10**30, 10**12, 12


def _generators(expression: Expression) -> set[Expression]:
    if expression.is_Add or expression.is_Mul:
        return set().union(*map(_generators, expression.args))
    if expression.is_Pow and expression.exp.is_Rational:
        return _generators(expression.base) if expression.exp.is_Integer else {_root(expression)}
    return set() if expression.is_Rational else {expression}


def _root(power: Expression) -> Expression:
    return sympy.Pow(power.base, sympy.Rational(1, power.exp.q), evaluate=False)


def _as_flint(number: Expression) -> Any:
    rational = number if number.is_Rational else sympy.Rational(number.evalf(_DIGITS))
    return flint.fmpq(rational.p, rational.q)


def as_sympy(rational: Any, longest: float = math.inf) -> Expression:
    """Return one of FLINT's rationals as sympy's, or as a decimal if it has a part above `longest`."""
    exact = sympy.Rational(int(rational.p), int(rational.q))
    return exact if max(abs(exact.p), exact.q) <= longest else sympy.Float(exact, 15)


def without_minus(product: Expression) -> Expression:
    """Return a product with its leading minus taken into a difference, where it has one."""
    if not (product.is_Mul and product.args[0].is_negative and product.args[0].is_Number):
        return product
    for index, factor in enumerate(product.args):
        base, power = factor.as_base_exp()
        subtracted = sum(term.could_extract_minus_sign() for term in base.args) if base.is_Add else 0
        if subtracted and power.is_odd and 2 * subtracted >= len(base.args):
            return sympy.Mul(-product.args[0], *product.args[1:index], (-base) ** power, *product.args[index + 1 :])
    return product


class PolynomialRing:
    """A ring holds polynomials in s and in whatever some expressions are rational in: symbols, roots and the like."""

    def __init__(self, expressions: Iterable[Expression], nominal: Mapping[Expression, Expression]) -> None:
        found = set().union(*map(_generators, expressions)) - {S}
        # An inductance is the square of the root that its coupling brings in, or the two would never cancel.
        self._squares = {root.base: root for root in found if root.is_Pow and root.exp == sympy.S.Half}
        self.generators = [S, *sorted(found - self._squares.keys(), key=str)]
        self.nominal = nominal
        self._context: Any = flint.fmpq_mpoly_ctx.get(("x", len(self.generators)), "lex")
        self._variables = dict(zip(self.generators, self._context.gens(), strict=True))
        self._point = {
            f"x{index}": _as_flint(sympy.sympify(generator.xreplace(nominal)))
            for index, generator in enumerate(self.generators)
            if index
        }
        self.levels = [float(value) for value in self._point.values()]
        """The value of each generator after s."""
        self.zero, self.one = self._context.constant(0), self._context.constant(1)

    def fraction(self, expression: Expression) -> tuple[Polynomial, Polynomial]:
        """Return an expression's numerator and denominator."""
        if expression.is_Rational:
            return self._context.constant(_as_flint(expression)), self.one
        if expression in self._variables:
            return self._variables[expression], self.one
        if expression in self._squares:
            top, bottom = self.fraction(self._squares[expression])
            return top**2, bottom**2
        if expression.is_Pow:
            power = int(expression.exp.p)
            top, bottom = self.fraction(expression.base if expression.exp.is_Integer else _root(expression))
            return (top**power, bottom**power) if power > 0 else (bottom**-power, top**-power)
        top, bottom = self.fraction(expression.args[0])
        for above, below in map(self.fraction, expression.args[1:]):
            top, bottom = top * below + above * bottom if expression.is_Add else top * above, bottom * below
        common = top.gcd(bottom)
        return top / common, bottom / common

    def polynomial(self, terms: Mapping[tuple[int, ...], Fraction]) -> Polynomial:
        """Return a polynomial, given the coefficient of each product of powers of the generators."""
        return self._context.from_dict({powers: flint.fmpq(*x.as_integer_ratio()) for powers, x in terms.items()})

    def factors(self, polynomial: Polynomial, longest: int = _LONGEST_EXACT) -> tuple[Expression, list[Expression]]:
        """Return what `factored` does, with each factor written out. Raises MemoryError if they are too long to use."""
        constant, factors = self.factored(polynomial, longest)
        if sum(len(factor) for factor, _ in factors) > _MOST_TERMS:
            raise MemoryError
        is_whole = [all(scale.q == 1 for scale in factor.coeffs()) for factor, _ in factors]
        return constant, [
            self.written(factor, self.generators, longest if whole else _SHORT) ** power
            for (factor, power), whole in zip(factors, is_whole, strict=True)
        ]

    def factored(self, polynomial: Polynomial, longest: int) -> tuple[Any, list[tuple[Polynomial, int]]]:
        """Return a number and the irreducible factors that it multiplies, each with more terms added than taken away.

        A factor with a coefficient above `longest` is scaled to its largest term at DC.
        """
        constant, factors = polynomial.factor()
        scaled = []
        for factor, power in factors:
            scales = factor.coeffs()
            unit = self.leading(factor) if max(map(abs, scales)) > longest else 1
            if 2 * sum(scale / unit < 0 for scale in scales) > len(scales):
                unit = -unit
            scaled.append((factor / unit, int(power)))
            constant *= unit ** int(power)
        return constant, scaled

    def written(self, polynomial: Polynomial, variables: Sequence[Expression], longest: float = math.inf) -> Expression:
        """Return a polynomial in powers of the first variable. A coefficient with a part above `longest` is a decimal."""
        orders = defaultdict(list)
        for (order, *powers), scale in polynomial.terms():
            symbols = (x ** int(n) for x, n in zip(variables[1:], powers, strict=True) if n)
            orders[int(order)].append(sympy.Mul(as_sympy(scale, longest), *symbols))
        return sympy.Add(*(variables[0] ** order * sympy.Add(*terms) for order, terms in orders.items()))

    def on_imaginary_axis(self, polynomial: Polynomial, odd: int) -> Polynomial:
        """Return the real part (0) or the imaginary one (1) at s = j omega, with omega as the first variable."""
        terms = ((powers, scale) for powers, scale in polynomial.terms() if powers[0] % 2 == odd)
        return self._context.from_dict({powers: scale * (-1) ** int(powers[0] // 2) for powers, scale in terms})

    def cancels(self, polynomial: Polynomial) -> bool:
        """Return whether a polynomial at the nominal values is only the rounding error of its terms, whatever s is."""
        sums, sizes = self.in_s(polynomial).coeffs(), defaultdict[int, Any](int)
        for powers, scale in polynomial.terms():
            sizes[int(powers[0])] += self._size(powers, scale)
        return all(abs(total) * _CANCELLED <= sizes[order] for order, total in enumerate(sums))

    def leading(self, polynomial: Polynomial) -> Any:
        """Return the coefficient of the term that dominates at low frequency."""
        return min(polynomial.terms(), key=lambda term: (term[0][0], -self._size(*term)))[1]

    def _size(self, powers: Sequence[int], scale: Any) -> Any:
        return abs(math.prod((x ** int(n) for x, n in zip(self._point.values(), powers[1:], strict=True)), start=scale))

    def in_s(self, polynomial: Polynomial) -> Polynomial:
        """Return a polynomial in s alone, with every symbol at its value."""
        terms = {int(powers[0]): scale for powers, scale in polynomial.subs(self._point).terms()}
        return flint.fmpq_poly([terms.get(power, 0) for power in range(max(terms, default=0) + 1)])


def _at(polynomial: Polynomial, frequency: float) -> Any:
    with mpmath.workdps(_DIGITS):
        s = mpmath.mpc(0, 2 * math.pi * frequency)
        return mpmath.fsum(s**power * int(scale.p) / int(scale.q) for power, scale in enumerate(polynomial.coeffs()))


@dataclass(frozen=True)
class Ratio:
    """A ratio is a rational function in its lowest terms."""

    ring: PolynomialRing
    top: Polynomial
    bottom: Polynomial

    @classmethod
    def of(cls, ring: PolynomialRing, top: Polynomial, bottom: Polynomial) -> "Ratio":
        """Return top / bottom, with their common factors cancelled."""
        common = top.gcd(bottom)
        return cls(ring, top / common, bottom / common)

    def over(self, other: "Ratio") -> "Ratio":
        return Ratio.of(self.ring, self.top * other.bottom, self.bottom * other.top)

    def apart(self) -> tuple["Ratio", "Ratio"]:
        """Split the ratio into its factors that cancel at the nominal values, and the rest."""
        ring = self.ring
        top, bottom = (
            math.prod((factor**power for factor, power in part.factor()[1] if ring.cancels(factor)), start=ring.one)
            for part in (self.top, self.bottom)
        )
        return Ratio(ring, top, bottom), Ratio(ring, self.top / top, self.bottom / bottom)

    def times(self, other: "Ratio") -> "Ratio":
        return Ratio.of(self.ring, self.top * other.top, self.bottom * other.bottom)

    def factored(self, *, rounded: bool = False) -> Expression:
        """Return a product of irreducible factors. `rounded` says that the coefficients are short decimals."""
        longest = _SHORT if rounded else _LONGEST_EXACT
        (above, tops), (below, bottoms) = (self.ring.factors(part, longest) for part in (self.top, self.bottom))
        constant = as_sympy(above / below, longest if tops or bottoms else min(longest, LONGEST_ALONE))
        return without_minus(sympy.Mul(constant, *tops, *(1 / factor for factor in bottoms)))

    def curve(self, frequencies: Iterable[float]) -> list[complex]:
        """Return the ratio at the nominal values, at each frequency (Hz)."""
        top, bottom = self._nominal()
        return [complex(_at(top, frequency) / _at(bottom, frequency)) for frequency in frequencies]

    def _nominal(self) -> tuple[Polynomial, Polynomial]:
        top, bottom = self.ring.in_s(self.top), self.ring.in_s(self.bottom)
        if bottom == 0:
            return top, bottom
        common = top.gcd(bottom)
        return top // common, bottom // common

    def magnitude(self, frequency: float) -> float | None:
        """Return the magnitude at the nominal values and a frequency (Hz), or None if it is not finite."""
        top, bottom = (_at(part, frequency) for part in self._nominal())
        return float(abs(top / bottom)) if bottom else None

    def zeros_and_poles(self) -> list[list[tuple[float, float]]]:
        """Return the nominal roots as real and imaginary parts in rad/s, slowest first, each as often as it occurs."""
        parts = self._nominal()
        if any(part == 0 for part in parts):
            return [[], []]
        roots = ([complex(root) for root, count in part.complex_roots() for _ in range(count)] for part in parts)
        return [[(root.real, root.imag) for root in sorted(found, key=abs)] for found in roots]

    def sensitivities(self, frequency: float) -> dict[Expression, float]:
        """Return d ln|H| / d ln x for each symbol, at the nominal values. There are none at a zero or a pole."""
        ring = self.ring
        top, bottom = (_at(ring.in_s(part), frequency) for part in (self.top, self.bottom))
        found: dict[Expression, float] = {}
        for index, generator in enumerate(ring.generators):
            if index and top and bottom:
                above, below = (_at(ring.in_s(part.derivative(index)), frequency) for part in (self.top, self.bottom))
                for symbol in generator.free_symbols:
                    inner = float(sympy.sympify((symbol * generator.diff(symbol)).xreplace(ring.nominal)))
                    found[symbol] = found.get(symbol, 0.0) + inner * float((above / top - below / bottom).real)
        return found
