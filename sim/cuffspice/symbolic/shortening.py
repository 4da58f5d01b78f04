"""Drop the small terms of a ratio's factors, and round their coefficients, while it stays near a given curve."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.symbolic.ratio import Polynomial, PolynomialRing, Ratio

_MOVED = 1.1  # the factor on each symbol in turn, with which the short form must still hold
_SIMPLE = {1: 2e-2, 2: 5e-3, 12: 1e-3}
"""How near a coefficient must be to a fraction, by its denominator."""
_LARGEST_SIMPLE = 100
_TRIED_SINGLY = 200
_ROUNDING_SHARE = 0.05  # of the tolerance, that is left for rounding the coefficients


def _log(rational: Any) -> complex:
    """Return a complex logarithm. Logarithms are used throughout, since a term of high order would overflow a float."""
    return complex(math.log(abs(rational.numerator)) - math.log(rational.denominator), math.pi if rational < 0 else 0)


def _fraction(rational: Any) -> Fraction:
    return Fraction(int(rational.p), int(rational.q))


class _Factor:
    """A factor is a polynomial to some power, with the value of each of its terms at each point."""

    def __init__(self, polynomial: Polynomial, power: int, points: Phasors) -> None:
        self.power, self.monomials = power, np.array(polynomial.monoms(), int)
        self.scales = [_fraction(scale) for scale in polynomial.coeffs()]
        logs = self.monomials @ points.T + np.array([_log(scale) for scale in self.scales])[:, None]
        self._level = logs.real.max(axis=0)
        self._terms = np.exp(logs - self._level)
        self.weigh(np.ones(len(self.scales)))
        self.shares = np.abs(self._terms / self._terms.sum(axis=0)).max(axis=1)

    def weigh(self, weights: Floats) -> None:
        """Multiply each term by a weight, in place of the last."""
        self.weights = weights
        with np.errstate(all="ignore"):
            self.log = self.power * (np.log(weights @ self._terms) + self._level)

    def polynomial(self, ring: PolynomialRing) -> Polynomial:
        kept = np.flatnonzero(self.weights).tolist()
        return ring.polynomial({tuple(self.monomials[index].tolist()): self.scales[index] for index in kept})


_Term: TypeAlias = tuple[_Factor, int]


class _Product:
    """This is a ratio as a constant times factors, at the points (rows of logarithms of the generators)."""

    def __init__(self, ratio: Ratio, points: Phasors) -> None:
        self._ring, self.constant, self.factors = ratio.ring, Fraction(1), list[_Factor]()
        for polynomial, sign in ((ratio.top, 1), (ratio.bottom, -1)):
            constant, factors = polynomial.factor()
            for factor, power in factors:
                unit = self._ring.leading(factor)
                self.factors.append(_Factor(factor / unit, sign * int(power), points))
                constant *= unit ** int(power)
            self.constant *= _fraction(constant) ** sign
        self._size = len(points)

    @property
    def log(self) -> Phasors:
        return np.asarray(sum((factor.log for factor in self.factors), np.full(self._size, _log(self.constant))))

    def error(self, wanted: Phasors) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.abs(np.expm1(self.log - wanted)).max(), nan=np.inf))

    def ratio(self) -> Ratio:
        ring = self._ring
        top, bottom = ring.polynomial({(0,) * len(ring.generators): self.constant}), ring.one
        for factor in self.factors:
            raised = factor.polynomial(ring) ** abs(factor.power)
            top, bottom = (top * raised, bottom) if factor.power > 0 else (top, bottom * raised)
        return Ratio.of(ring, top, bottom)


def shortened(ratio: Ratio, frequencies: Floats, curve: Phasors, tolerance: float) -> Ratio:
    """Return the shortest form found that is within a relative tolerance of a curve at each frequency.

    It must also follow the ratio when any one symbol moves, or it could have the right value for a wrong reason.
    """
    levels = np.array(ratio.ring.levels)
    moved = [levels * np.where(np.arange(len(levels)) == index, _MOVED, 1) for index in range(len(levels))]
    points = np.array([[2j * np.pi * f, *level] for level in (levels, *moved) for f in frequencies])
    points = np.log(np.where(points == 0, np.finfo(float).tiny, points))
    product = _Product(ratio, points)
    wanted = product.log + np.resize(np.log(curve) - product.log[: len(curve)], len(points))
    _drop_terms(product, wanted, tolerance * (1 - _ROUNDING_SHARE))
    product = _Product(product.ratio(), points)
    _round(product, wanted, max(tolerance, product.error(wanted)))
    return product.ratio()


def _drop_terms(product: _Product, wanted: Phasors, tolerance: float) -> None:
    def dropped(terms: Sequence[_Term]) -> bool:
        before = {factor: factor.weights for factor, _ in terms}
        for factor, weights in before.items():
            fewer = weights.copy()
            fewer[[index for owner, index in terms if owner is factor]] = 0
            factor.weigh(fewer)
        if product.error(wanted) <= tolerance:
            return True
        for factor, weights in before.items():
            factor.weigh(weights)
        return False

    terms = [(factor, index) for factor in product.factors for index in range(len(factor.scales))]
    # Far poles and zeros go together, since either alone may move the response where the pair does not.
    orders = [factor.monomials[index, 0] - factor.monomials[:, 0].min() for factor, index in terms]
    for most in range(max(orders, default=0)):
        if dropped([term for term, order in zip(terms, orders, strict=True) if order > most]):
            break
    waiting = sorted((term for term in terms if term[0].weights[term[1]]), key=lambda term: term[0].shares[term[1]])
    step = len(waiting) // 2
    while step and len(waiting) > _TRIED_SINGLY:
        if dropped(waiting[:step]):
            del waiting[:step]
        step //= 2
    # One term's error can cancel another's, so those that had to stay are tried again.
    while len(left := [term for term in waiting if not dropped([term])]) < len(waiting):
        waiting = left


def _round(product: _Product, wanted: Phasors, tolerance: float) -> None:
    for rounded in _roundings(product.constant):
        product.constant = rounded
        if product.error(wanted) <= tolerance:
            break
    for factor in product.factors:
        for index, exact in enumerate(list(factor.scales)):
            for rounded in _roundings(exact):
                factor.scales[index], factor.weights[index] = rounded, rounded / exact
                factor.weigh(factor.weights)
                if product.error(wanted) <= tolerance:
                    break


def _roundings(number: Fraction) -> Iterator[Fraction]:
    """Yield ever closer values: a simple fraction if one is near, then three digits and more, then the number itself."""
    if abs(number) < _LARGEST_SIMPLE:
        for denominator, near in _SIMPLE.items():
            simple = Fraction(round(number * denominator), denominator)
            if abs(simple / number - 1) < near and (simple.denominator == 1 or abs(simple.numerator) <= max(_SIMPLE)):
                yield simple
    decade = math.floor(_log(number).real / math.log(10))
    yield from (round(number, digits - 1 - decade) for digits in range(3, 15))
    yield number
