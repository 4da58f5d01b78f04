"""Find the roots of det(P + z Q) in the right half-plane, for matrices of any size whose entries span many decades.

Near a shift s, the roots are s - 1/m for the large eigenvalues m of (P + s Q)^-1 Q. One eigenvalue problem for all of them
would lose the slow ones in the rounding error of the fast, so each shift answers only for the few decades around it.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.linear.factors import Factors, Pattern

_MOST_DENSE = 250
_KRYLOV_STEPS = 40
_DECADES_DENSE, _DECADES_SPARSE = 6.0, 1.5
_LEAST_GROWTH = 1e-6
"""The least real part that counts, over a root's size: a lossless resonator lies on the axis, give or take rounding."""
_SAME = 1e-4
_MOST_CONFIRMED = 4


class Pencil:
    """A pencil is P + z Q. Each term has a row, a column and a value, and is of P (order 0) or of Q (order 1)."""

    def __init__(self, size: int, places: Any, values: Floats) -> None:
        self._size, (self._rows, self._columns, self._orders), self._values = size, places, values
        self._is_dense, self._states = size <= _MOST_DENSE, np.unique(self._columns[self._orders == 1])
        self._q = self._matrix(values * self._orders)

    def growing(self, low: float, high: float) -> Iterator[complex]:
        """Yield the slowest few roots that have a positive real part and a size between two bounds."""
        if not self._states.size:
            return
        decades = math.log10(high / low)
        count = math.ceil(decades / (_DECADES_DENSE if self._is_dense else _DECADES_SPARSE))
        # The sparse method's first estimate of a barely growing root may lie on the wrong side.
        least = _LEAST_GROWTH if self._is_dense else -0.02
        for step in range(count):
            shift, reach = 1.0137 * low * 10 ** (decades * (step + 0.5) / count), 1.2 * 10 ** (decades / count / 2)
            roots = self._roots_near(shift)
            roots = roots[(abs(roots) > shift / reach) & (abs(roots) < shift * reach) & (roots.imag >= 0)]
            growth = roots.real / abs(roots)
            for guess in roots[np.argsort(-growth)][: min(_MOST_CONFIRMED, (growth > least).sum())]:
                root = self._confirmed(guess)
                if root and root.real > _LEAST_GROWTH * abs(root) and low < abs(root) < high:
                    yield root

    def mode(self, root: complex) -> Floats:
        """Return the size of each unknown in the free response of a root."""
        solve = self._solver(root * (1 + _SAME))
        return np.asarray(abs(solve(self._q @ solve(self._q @ self._start()))))

    def _confirmed(self, guess: complex) -> complex | None:
        """Return the root if it is found again from two sides. One that rounding error made moves with the shift."""
        found = []
        for shift in (guess * 1.02, guess * 0.97):
            roots = self._roots_near(shift if shift.imag else shift.real)
            found.append(complex(roots[abs(roots - guess).argmin()]) if roots.size else complex(math.nan))
        first, second = found
        return first if abs(first - second) < min(_SAME * abs(first), abs(first.real) / 2) else None

    def _roots_near(self, shift: complex) -> Phasors:
        with np.errstate(all="ignore"):
            try:
                solve = self._solver(shift)
                reduced = solve(self._q[:, self._states])[self._states] if self._is_dense else self._krylov(solve)
                roots = shift - 1 / np.linalg.eigvals(reduced).astype(complex)
            except np.linalg.LinAlgError:  # singular at every shift, which the analyses report
                return np.empty(0, complex)
        return np.asarray(roots[np.isfinite(roots) & (roots != 0)])

    def _krylov(self, solve: Callable[[Any], Any]) -> Any:
        """Return Arnoldi's projection. ARPACK would go on to resolve the stable roots, which lie too close for it."""
        vector = solve(self._q @ self._start())
        basis = np.zeros((_KRYLOV_STEPS + 1, self._size), vector.dtype)
        reduced = np.zeros((_KRYLOV_STEPS + 1, _KRYLOV_STEPS), vector.dtype)
        basis[0] = vector / np.linalg.norm(vector)
        for step in range(_KRYLOV_STEPS):
            vector = solve(self._q @ basis[step])
            before = np.linalg.norm(vector)
            for _ in range(2):
                parts = basis[: step + 1].conj() @ vector
                reduced[: step + 1, step] += parts
                vector = vector - parts @ basis[: step + 1]
            left = np.linalg.norm(vector)
            if not left > 1e-13 * before:
                break
            reduced[step + 1, step], basis[step + 1] = left, vector / left
        return reduced[: step + 1, : step + 1]

    def _start(self) -> Floats:
        return np.random.default_rng(0).standard_normal(self._size)

    def _solver(self, shift: complex) -> Callable[[Any], Any]:
        if not self._is_dense:
            static, dynamic = (self._pattern.summed(self._values * (self._orders == order)) for order in (0, 1))
            factors = Factors(self._pattern, (static + shift * dynamic)[None])
            return lambda side: factors.solve(side[None])[0]
        values = self._values * np.where(self._orders, shift, 1)
        # Each row is scaled to 1, since picoamps stand beside siemens.
        scale = 1 / np.maximum(np.bincount(self._rows, abs(values), self._size), 1e-300)
        matrix = self._matrix(values * scale[self._rows])
        return lambda side: np.linalg.solve(matrix, (side.T * scale).T)

    @cached_property
    def _pattern(self) -> Pattern:
        return Pattern(self._size, self._rows, self._columns)

    def _matrix(self, values: Any) -> Any:
        if self._is_dense:
            matrix = np.zeros((self._size, self._size), values.dtype)
            np.add.at(matrix, (self._rows, self._columns), values)
            return matrix
        from scipy.sparse import csc_array

        return csc_array((values, (self._rows, self._columns)), shape=(self._size,) * 2)
