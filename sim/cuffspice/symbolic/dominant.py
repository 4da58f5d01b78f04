"""Approximate by dominant terms: keep the symbols that matter over a band, solve, and drop what is small."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np
import sympy
from scipy.linalg import eigvals

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.analyses import Output
from cuffspice.engine.contract import Unmeasurable
from cuffspice.engine.linear.equations import Term
from cuffspice.engine.linear.network import Network, Solution, picked
from cuffspice.engine.linear.noise import current_density, noisy_elements
from cuffspice.engine.linear.parts import NOISE
from cuffspice.netlist.circuit import VALUE, Element
from cuffspice.symbolic.elimination import Vector, solve
from cuffspice.symbolic.pruning import pruned
from cuffspice.symbolic.ratio import Ratio
from cuffspice.symbolic.shortening import shortened
from cuffspice.symbolic.values import Values

_ACROSS_A_PEAK = np.array([-3, -1, -0.1, 0.01, 1, 3])
_NARROWEST = 1e-6  # the least half-width of a peak, over its frequency
_SHARP = 3  # a grid may miss a pole whose imaginary part is this many times its real one
_HIGHEST_POLE = 1e11  # Hz
_MOST_SYMBOLS = 10
_MOST_TERMS = 600
_PRUNING_SHARE = 0.3  # of the tolerance, that removing elements may use up


def _with_resonances(grid: Floats, network: Network) -> Floats:
    """Return a grid of frequencies, with more points across each resonance in it."""
    if not grid[0]:
        return grid
    rows, columns, orders = network.equations.places
    pencil = np.zeros((2, network.equations.size, network.equations.size))
    np.add.at(pencil, (orders, rows, columns), network.values)
    with np.errstate(all="ignore"):
        poles = eigvals(pencil[0], -2 * np.pi * pencil[1])
        poles = poles[(np.abs(poles) < _HIGHEST_POLE) & (poles.imag > _SHARP * np.abs(poles.real))][:, None]
    across = (poles.imag + np.maximum(np.abs(poles.real), _NARROWEST * poles.imag) * _ACROSS_A_PEAK).ravel()
    return np.union1d(grid, across[(across > grid[0]) & (across < grid[-1])])


class Dominant:
    """This approximates responses at one output, over the band that a `grid` of frequencies (Hz) covers."""

    def __init__(self, network: Network, values: Values, output: Output, grid: Floats) -> None:
        frequencies = _with_resonances(grid, network)
        self.network, self.values, self._output, self.frequencies = network, values, output, frequencies
        self._solution = network.at(frequencies)
        self._transfers = self._solution.transfers(output)

    def response(self, drive: Vector) -> Phasors:
        """Return the whole circuit's response to a drive."""
        return np.asarray(picked(self._transfers, self._numbers(drive)))

    def cancels(self, drive: Vector) -> bool:
        """Return whether a response is only rounding error anywhere in the band."""
        return bool((np.abs(self.response(drive)) <= self._solution.rounding(self._numbers(drive), self._output)).any())

    def ratios(
        self, drives: Sequence[Vector], reference: Vector | None, tolerance: float
    ) -> list[tuple[Ratio, Phasors]]:
        """Return each drive's response, over that to `reference` if given: as a short ratio, and as the true curve."""
        columns = [*drives, reference] if reference else drives
        numbers = [self._numbers(column) for column in columns]

        def curves_of(transfers: Phasors) -> Phasors:
            responses = np.array([picked(transfers, column) for column in numbers])
            return responses[:-1] / responses[-1] if reference else responses

        def error_of(present: Floats) -> float:
            fewer = Solution(self.network.equations, self.network.values * present, self.frequencies)
            with np.errstate(all="ignore"):
                return float(np.abs(curves_of(fewer.transfers(self._output)) / curves - 1).max())

        curves, own = curves_of(self._transfers), self._sensitivities(reference) if reference else 0.0
        sensitivities = np.vstack([self._sensitivities(drive) - own for drive in drives])
        allowed, at_dc = _PRUNING_SHARE * tolerance, not self.frequencies.all()
        terms = pruned(self.network, self.values, sensitivities, error_of, allowed, at_dc=at_dc)
        exact = self._solve(terms, self._ranked_symbols(sensitivities, tolerance)[:_MOST_SYMBOLS], columns)
        exact = [ratio.over(exact[-1]) for ratio in exact[:-1]] if reference else exact
        return [
            (shortened(ratio, self.frequencies, curve, tolerance), curve)
            for ratio, curve in zip(exact, curves, strict=True)
        ]

    def noise(self, reference: Vector | None, tolerance: float) -> tuple[list[tuple[Element, Ratio]], float]:
        """Return the sources that matter with their transfers, and the largest relative error per root hertz."""
        network, values, frequencies = self.network, self.values, self.frequencies
        sources = list(noisy_elements(network.circuit))
        drives = [network.equations.across(source.nodes) for source in sources]
        densities = (current_density(source, network.parameters, frequencies) for source in sources)
        gains = (np.abs(self.response(drive)) ** 2 for drive in drives)
        powers = np.array([density * gain for density, gain in zip(densities, gains, strict=True)])
        if not powers.any():
            raise Unmeasurable("no noise reaches the output")
        # Leaving out a share of the power costs half that share in amplitude. The other half is for the transfers.
        shares = powers / powers.sum(axis=0)
        order = np.argsort(shares.max(axis=1), kind="stable")
        kept = sorted(order[np.cumsum(shares[order], axis=0).max(axis=1) > tolerance * (1 - tolerance)].tolist())
        found = self.ratios([drives[index] for index in kept], reference, tolerance / 2)
        values.match_among([sources[index] for index in kept])
        total = np.zeros(len(frequencies))
        for index, (ratio, wanted) in zip(kept, found, strict=True):
            source, correction = sources[index], 1.0
            if NOISE in source.flags:  # it may go by the symbol of a device that it only nearly matches
                correction = float(values.of_element(source).xreplace(values.nominal) / source.values[VALUE])
            total += correction * shares[index] * np.abs(ratio.curve(frequencies) / wanted) ** 2
        transfers = [(sources[index], ratio) for index, (ratio, _) in zip(kept, found, strict=True)]
        return transfers, float(np.abs(np.sqrt(total) - 1).max())

    def _solve(self, terms: Sequence[Term], ranked: Sequence[str], drives: Sequence[Vector]) -> list[Ratio]:
        """Solve in as many of the first `ranked` symbols as give a result of a usable length."""
        weights = {x.name for drive in drives for weight in drive.values() for x in sympy.sympify(weight).free_symbols}
        values = self.values.keeping({*ranked, *weights})
        most_terms = _MOST_TERMS if ranked else math.inf
        try:
            return solve(self.network.equations, terms, values, drives, self._output, most_terms)
        except MemoryError:
            if not ranked:
                raise
            return self._solve(terms, ranked[: len(ranked) * 2 // 3], drives)

    def _numbers(self, drive: Vector) -> dict[int, float]:
        return {index: float(sympy.sympify(x).xreplace(self.values.nominal)) for index, x in drive.items()}

    def _sensitivities(self, drive: Vector) -> Phasors:
        """Return d ln H / d ln term, for each frequency (rows) and term (columns)."""
        return np.asarray(self._solution.shares(self._numbers(drive), self._output) / self.response(drive)[:, None])

    def _ranked_symbols(self, sensitivities: Phasors, least: float) -> list[str]:
        slopes: dict[str, Phasors] = defaultdict(lambda: np.zeros(len(sensitivities), complex))
        powers = cache(lambda key: self.values.powers(self.network.circuit.by_key[key]))
        for term, sensitivity in zip(self.network.equations.terms, sensitivities.T, strict=True):
            for key, outer in term.factors:
                for name, inner in powers(key).items():
                    slopes[name] += outer * inner * sensitivity
        sizes = {name: float(np.abs(slope).max()) for name, slope in slopes.items()}
        return sorted((name for name in sizes if sizes[name] > least), key=lambda name: -sizes[name])
