"""Share a measure's variance among the devices and parameters that cause it.

The measure is fitted by a sparse sum of orthonormal polynomials, so that each squared coefficient is a part of the variance.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import HermiteE, Legendre
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.variation.draws import Variation, to_uniform

Term: TypeAlias = tuple[int, ...]
"""A term's variables by position, in order, each as often as its degree: (0, 0, 3) is quadratic in 0 and linear in 3."""
Numbers: TypeAlias = NDArray[Any]
"""An array of real or complex numbers."""

_HIGHEST_DEGREE = 4
_GOOD_ENOUGH = 1e-3
_ROUNDS = 8
_PARENTS = 48
_ADDED_A_ROUND = 24
_LEAST_GAIN = 0.02
_STANDARD_ERRORS_TO_STAY = 2.5
CONSTANT = "it does not vary"

_ENOUGH_SAMPLES = 4096
_SAMPLES_A_VARIABLE = 4
_SPARE_SAMPLES = 14
_HELD_OUT_EVERY = 5
_ROUNDING = 1e-9
_GOOD_FIT = 0.95
_USELESS_FIT = 0.3
_RESPONSE_MUST_GAIN = 0.03


class Basis:
    """Evaluates terms in some samples. Each column of `draws` is standard normal, or uniform from -1 to 1."""

    def __init__(self, draws: Floats, uniform: Sequence[bool]) -> None:
        self._draws, self._uniform = np.asfortranarray(draws), uniform
        self._powers: dict[tuple[int, int], Floats] = {}
        self.linear = self._draws * np.where(uniform, math.sqrt(3), 1.0)

    def _power(self, variable: int, degree: int) -> Floats:
        if degree == 1:
            return self.linear[:, variable]
        if (variable, degree) not in self._powers:
            legendre = Legendre.basis(degree) * math.sqrt(2 * degree + 1)
            hermite = HermiteE.basis(degree) / math.sqrt(math.factorial(degree))
            polynomial = legendre if self._uniform[variable] else hermite
            self._powers[variable, degree] = polynomial(self._draws[:, variable])
        return self._powers[variable, degree]

    def columns(self, terms: Sequence[Term], rows: NDArray[np.intp]) -> Floats:
        """Return each term's value (columns) in these rows."""
        columns = np.ones((len(terms), len(self._draws)))
        for column, term in zip(columns, terms, strict=True):
            for variable, degree in Counter(term).items():
                column *= self._power(variable, degree)
        return columns[:, rows].T


class Fit(NamedTuple):
    """A least-squares fit, whose first term is the constant."""

    terms: list[Term]
    coefficients: Numbers
    standard_errors: Floats
    residuals: Numbers
    error: float
    """The mean squared error with each sample left out in turn."""


def least_squares(basis: Basis, terms: list[Term], rows: NDArray[np.intp], target: Numbers) -> Fit:
    columns, wanted = basis.columns(terms, rows), target[rows]
    # The columns are nearly orthogonal, so the normal equations lose nothing.
    inverse = np.linalg.inv(columns.T @ columns)
    solver = inverse @ columns.T
    coefficients = solver @ wanted
    residuals = wanted - columns @ coefficients
    left_out = np.abs(residuals) / np.maximum(1 - np.einsum("ij,ji->i", columns, solver), 1e-9)
    standard_errors = np.sqrt(np.diag(inverse) * np.sum(np.abs(residuals) ** 2) / (len(rows) - len(terms)))
    return Fit(terms, coefficients, standard_errors, residuals, float(np.mean(left_out**2)))


def sparse_fit(basis: Basis, rows: NDArray[np.intp], target: Numbers) -> Fit:
    """Fit a line, then add the powers and products that the residuals call for. It needs more rows than variables."""
    fit = least_squares(basis, [(), *((variable,) for variable in range(basis.linear.shape[1]))], rows, target)
    enough = _GOOD_ENOUGH * np.var(target[rows])
    if fit.error <= enough:
        return fit
    fit = min(fit, _pruned(basis, fit, rows, target), key=lambda one: one.error)
    for _ in range(_ROUNDS):
        most_added = min(_ADDED_A_ROUND, (len(rows) - len(fit.terms)) // 8)
        grown = least_squares(basis, fit.terms + _candidates(basis, fit, rows)[:most_added], rows, target)
        grown = _pruned(basis, grown, rows, target)
        if grown.error > (1 - _LEAST_GAIN) * fit.error:
            break
        fit = grown
        if fit.error <= enough:
            break
    return fit


def _pruned(basis: Basis, fit: Fit, rows: NDArray[np.intp], target: Numbers) -> Fit:
    """Fit again without the terms that cannot be told from noise."""
    stays = np.abs(fit.coefficients) > _STANDARD_ERRORS_TO_STAY * fit.standard_errors
    terms = [term for term, kept in zip(fit.terms, stays, strict=True) if kept or not term]
    return least_squares(basis, terms, rows, target)


def _candidates(basis: Basis, fit: Fit, rows: NDArray[np.intp]) -> list[Term]:
    """Return new terms that follow the residuals beyond chance, best first. Each is a parent times one variable."""
    linear, residuals = basis.linear[rows], fit.residuals
    largest = [fit.terms[index] for index in np.argsort(-np.abs(fit.coefficients))[:_PARENTS]]
    # A variable that acts only in a product has no term yet, but the residuals are large where it is.
    widening = np.argsort(-np.abs(residuals) @ (linear**2 - np.mean(linear**2, axis=0)))[:_PARENTS].tolist()
    parents = sorted({(), *largest, *((variable,) for variable in widening)})
    parents = [parent for parent in parents if len(parent) < _HIGHEST_DEGREE]
    columns = basis.columns(parents, rows)
    scores = np.abs((columns.T * residuals) @ linear) ** 2 / (columns.T**2 @ linear**2)
    by_chance = 2 * math.log(scores.size + 1) * np.mean(np.abs(residuals) ** 2)
    children = (
        tuple(sorted((*parents[parent], variable))) for parent, variable in np.argwhere(scores > by_chance / 2).tolist()
    )
    # The product only hints at a higher power of a variable, so each child is scored again as itself.
    powers = (tuple(sorted((*parent, variable))) for parent in parents for variable in set(parent))
    terms = sorted({*children, *powers} - set(fit.terms))
    columns = basis.columns(terms, rows)
    own = np.abs(residuals @ columns) ** 2 / np.sum(columns**2, axis=0)
    return [terms[index] for index in np.argsort(-own) if own[index] > by_chance]


class Shares(NamedTuple):
    """The shares by cause, largest first. They sum to `r_squared`, which is judged on held-out samples."""

    by_cause: dict[str, float]
    of: Literal["value", "response"]
    r_squared: float
    degree: int
    interactions: float
    samples: int


class Unexplainable(Exception):
    """No shares can be given. The message says why."""


class VarianceAnalysis:
    """Explains the measures of one run, from its first few thousand samples."""

    def __init__(self, variation: Variation, seed: int, samples: int) -> None:
        self._causes = [variable.cause for variable in variation.variables]
        self._size = min(samples, max(_ENOUGH_SAMPLES, _SAMPLES_A_VARIABLE * len(self._causes)))
        # Taken before any correlation is mixed in, so that the shares add up.
        normals, uniform = variation.normals(seed, 0, self._size), variation.plainly_uniform
        self._basis = Basis(np.where(uniform, to_uniform(normals), normals), uniform)

    def shares(self, values: Floats, responses: Phasors | None) -> Shares:
        """Return the shares of the values' variance or, for a magnitude near a null, of its complex response's."""
        values = values[: self._size]
        rows = np.flatnonzero(np.isfinite(values))
        if len(rows) > 1 and np.ptp(values[rows]) <= _ROUNDING * np.abs(values[rows]).max():
            raise Unexplainable(CONSTANT)
        needed = math.ceil((len(self._causes) + _SPARE_SAMPLES) * _HELD_OUT_EVERY / (_HELD_OUT_EVERY - 1))
        if len(rows) < needed:
            raise Unexplainable(
                f"telling {len(self._causes):,} random variables apart takes at least {needed:,} samples with a value, "
                f"and there are {len(rows):,}"
            )
        best = self._fit(values, rows, "value")
        if best.r_squared < _GOOD_FIT and responses is not None:
            of_response = self._fit(responses[: self._size], rows, "response")
            if of_response.r_squared > best.r_squared + _RESPONSE_MUST_GAIN:
                best = of_response
        if best.r_squared < _USELESS_FIT:
            raise Unexplainable(
                f"no fit predicts even {_USELESS_FIT:.0%} of its variance, as with rounding error, a discontinuity or too few samples"
            )
        return best

    def _fit(self, target: Numbers, rows: NDArray[np.intp], of: Literal["value", "response"]) -> Shares:
        target = target - target[rows].mean()
        target = target / (np.abs(target[rows]).max() or 1)
        held_out = rows[::_HELD_OUT_EVERY]
        fit = sparse_fit(self._basis, np.setdiff1d(rows, held_out), target)
        misses = target[held_out] - self._basis.columns(fit.terms, held_out) @ fit.coefficients
        spread = float(np.var(target[held_out]))
        r_squared = 1 - float(np.mean(np.abs(misses) ** 2)) / spread if spread > _ROUNDING**2 else 0.0
        powers = np.abs(least_squares(self._basis, fit.terms, rows, target).coefficients[1:]) ** 2
        by_cause, interactions = self._by_cause(fit.terms[1:], powers * r_squared / (powers.sum() or 1))
        return Shares(by_cause, of, r_squared, max(map(len, fit.terms)), interactions, len(rows))

    def _by_cause(self, terms: list[Term], shares: Floats) -> tuple[dict[str, float], float]:
        """Return each cause's share, and that of the interactions. Those are split equally, which gives Shapley effects."""
        by_cause, interactions = dict.fromkeys(self._causes, 0.0), 0.0
        for term, share in zip(terms, shares.tolist(), strict=True):
            causes = {self._causes[variable] for variable in term}
            if len(causes) > 1:
                interactions += share
            for cause in causes:
                by_cause[cause] += share / len(causes)
        return dict(sorted(by_cause.items(), key=lambda item: -item[1])), interactions
