"""Dominant-term approximation: keep the symbols that matter over a band, solve, and drop what is small."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.analyses import Output
from cuffspice.engine.linear.equations import Term
from cuffspice.engine.linear.network import Network, Solution, picked
from cuffspice.engine.linear.poles import resonances
from cuffspice.symbolic.elimination import Vector, matrix_rows, solve
from cuffspice.symbolic.pruning import pruned
from cuffspice.symbolic.ratio import Ratio
from cuffspice.symbolic.shortening import shortened
from cuffspice.symbolic.values import Values

_POINTS_PER_DECADE = 10
_ACROSS_A_PEAK = np.array([-3, -1, -0.1, 0.01, 1, 3])
_NARROWEST = 1e-6
_MOST_SYMBOLS = 10
_MOST_TERMS = 600
_PRUNING_SHARE = 0.3


class Approximated(NamedTuple):
    """A short ratio, and the whole circuit's curve that it follows."""

    ratio: Ratio
    wanted: Phasors


def _test_frequencies(network: Network, low: float, high: float) -> Floats:
    """A grid over the band, and points across each resonance in it."""
    if not low:
        return np.zeros(1)
    grid = np.geomspace(low, high, 1 + math.ceil(_POINTS_PER_DECADE * math.log10(high / low)))
    poles = resonances(network)[:, None]
    across = (poles.imag + np.maximum(np.abs(poles.real), _NARROWEST * poles.imag) * _ACROSS_A_PEAK).ravel()
    return np.union1d(grid, across[(across > low) & (across < high)])


class Dominant:
    """Approximates responses at one output, each over the response to `reference` if there is one."""

    def __init__(self, network: Network, values: Values, output: Output, band: tuple[float, float]) -> None:
        frequencies = _test_frequencies(network, *band)
        self.network, self.values, self._output, self.frequencies = network, values, output, frequencies
        self._solution = network.at(frequencies)
        self._transfers = self._solution.transfers(output)

    def response(self, drive: Vector) -> Phasors:
        """The whole circuit's."""
        return np.asarray(picked(self._transfers, self._numbers(drive)))

    def cancels(self, drive: Vector) -> bool:
        """Whether a response is only rounding error anywhere in the band."""
        return bool((np.abs(self.response(drive)) <= self._solution.rounding(self._numbers(drive), self._output)).any())

    def ratios(self, drives: Sequence[Vector], reference: Vector | None, tolerance: float) -> list[Approximated]:
        """One for each drive, within a relative tolerance."""
        columns = [*drives, reference] if reference else drives
        numbers = [self._numbers(column) for column in columns]

        def curves_of(transfers: Phasors) -> Phasors:
            responses = np.array([picked(transfers, column) for column in numbers])
            return responses[:-1] / responses[-1] if reference else responses

        def error_of(present: Floats) -> float:
            fewer = Solution(self.network.equations, self.network.values * present, self.frequencies)
            with np.errstate(all="ignore"):
                return float(np.abs(curves_of(fewer.transfers(self._output)) / curves - 1).max())

        curves, own = curves_of(self._transfers), self._moves(reference) if reference else 0.0
        moves = np.vstack([self._moves(drive) - own for drive in drives])
        allowed = _PRUNING_SHARE * tolerance
        terms = pruned(self.network, self.values, moves, error_of, allowed, at_dc=not self.frequencies.all())
        exact = self._solve(terms, self._ranked_symbols(moves, tolerance)[:_MOST_SYMBOLS], columns)
        exact = [ratio.over(exact[-1]) for ratio in exact[:-1]] if reference else exact
        return [
            Approximated(shortened(ratio, self.frequencies, curve, tolerance), curve)
            for ratio, curve in zip(exact, curves, strict=True)
        ]

    def _solve(self, terms: Sequence[Term], ranked: Sequence[str], drives: Sequence[Vector]) -> list[Ratio]:
        """In as many of the first symbols as give a result of a usable length."""
        equations = self.network.equations
        weights = {x.name for drive in drives for weight in drive.values() for x in sympy.sympify(weight).free_symbols}
        rows = matrix_rows(equations, terms, self.values.keeping({*ranked, *weights}))
        most_terms = _MOST_TERMS if ranked else math.inf
        try:
            return solve(rows, drives, equations.across(self._output), self.values.nominal, most_terms)
        except MemoryError:
            if not ranked:
                raise
            return self._solve(terms, ranked[: len(ranked) * 2 // 3], drives)

    def _numbers(self, drive: Vector) -> dict[int, float]:
        return {index: float(sympy.sympify(x).xreplace(self.values.nominal)) for index, x in drive.items()}

    def _moves(self, drive: Vector) -> Phasors:
        """d ln H / d ln term, for each frequency (rows) and term (columns)."""
        return np.asarray(self._solution.shares(self._numbers(drive), self._output) / self.response(drive)[:, None])

    def _ranked_symbols(self, moves: Phasors, least: float) -> list[str]:
        slopes: dict[str, Phasors] = defaultdict(lambda: np.zeros(len(moves), complex))
        powers = cache(lambda key: self.values.powers(self.network.circuit.by_key[key]))
        for term, move in zip(self.network.equations.terms, moves.T, strict=True):
            for key, outer in term.factors:
                for name, inner in powers(key).items():
                    slopes[name] += outer * inner * move
        sizes = {name: float(np.abs(slope).max()) for name, slope in slopes.items()}
        return sorted((name for name in sizes if sizes[name] > least), key=lambda name: -sizes[name])
