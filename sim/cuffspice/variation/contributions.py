"""Share a measure's variance among the devices and parameters that cause it."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.variation.draws import Variation, to_uniform
from cuffspice.variation.polynomial import Basis, Numbers, Term, least_squares, sparse_fit

CONSTANT = "it does not vary"

_ENOUGH_SAMPLES = 4096
_SAMPLES_A_VARIABLE = 4
_SPARE_SAMPLES = 14
_HELD_OUT_EVERY = 5
_ROUNDING = 1e-9
_GOOD_FIT = 0.95
_USELESS_FIT = 0.3
_RESPONSE_MUST_GAIN = 0.03


class Shares(NamedTuple):
    """These are the shares by cause, largest first. They sum to `r_squared`, which is judged on held-out samples."""

    by_cause: dict[str, float]
    of: Literal["value", "response"]
    r_squared: float
    degree: int
    interactions: float
    samples: int


class Unexplainable(Exception):
    """No shares can be given. The message says why."""


class VarianceAnalysis:
    """An analysis explains the measures of one run, from its first few thousand samples."""

    def __init__(self, variation: Variation, seed: int, samples: int) -> None:
        self._causes = [variable.cause for variable in variation.variables]
        self._size = min(samples, max(_ENOUGH_SAMPLES, _SAMPLES_A_VARIABLE * len(self._causes)))
        # These are the numbers from before any correlation is mixed in, so that the shares add up.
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
