"""The expressions of a circuit's measures. This runs in the bounded child process."""

import math
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from cuffspice.design.measures import NoiseMeasure, RejectionMeasure
from cuffspice.errors import InputError, unknown
from cuffspice.measures.responses import Unmeasurable, output_of
from cuffspice.netlist.circuit import matches
from cuffspice.results.derivation import Approximation, Derivation, DerivedMeasure, Formula
from cuffspice.studies.derive_request import BALANCED, DEFAULT_TOLERANCE, LEFT_OUT, Request, Subject
from cuffspice.symbolic.dominant import Dominant
from cuffspice.symbolic.elimination import Vector, matrix_rows, solve
from cuffspice.symbolic.network import Network
from cuffspice.symbolic.noise import current_density, noisy_elements
from cuffspice.symbolic.noise_terms import density_expression, squared_magnitude
from cuffspice.symbolic.parts import device_of
from cuffspice.symbolic.printing import as_latex, as_text, plain
from cuffspice.symbolic.ratio import Ratio
from cuffspice.symbolic.values import Expression, NotSymbolic, S, Values

_POINTS_PER_DECADE = 10
_ROUNDING = 1e-9


def derive_measures(subjects: Mapping[str, Subject], request: Request) -> Derivation:
    """Derive gain, bandwidth, rejection, loop-gain and noise measures, given the linear circuit of each."""
    measures, not_derived, used = {}, {}, list[Values]()
    deadline = time.process_time() + request.patience
    for name, subject in subjects.items():
        try:
            if time.process_time() > deadline:
                raise Unmeasurable(LEFT_OUT)
            measures[name] = _derive(subject, request, f"measures.{name}", used)
        except Unmeasurable as why:
            not_derived[name] = str(why)
    known = {name for values in used for name in values.names.values()}
    for option, patterns in (("--keep", request.keep or ()), ("--fix", request.fix)):
        for pattern in patterns if subjects else ():
            if not any(matches(name, pattern) for name in known):
                raise unknown(option, "symbol", pattern, known)
    kept = {symbol.name for values in used for symbol in values.nominal}
    if subjects and request.null and request.null.lower() not in {name.lower() for name in kept}:
        raise unknown("--null", "kept symbol", request.null, kept)
    return Derivation(measures=measures, not_derived=not_derived)


def _derive(subject: Subject, request: Request, where: str, used: list[Values]) -> DerivedMeasure:
    """Exactly if that is asked for, or if it is left open and the result stays short enough."""
    circuit = subject.equations.circuit
    if not request.approximate:
        used.append(Values(circuit, request.keep, request.fix))
        try:
            return _Deriver(subject, used[-1], where).exactly(request.null, request.most_exact_terms)
        except (MemoryError, NotSymbolic):
            if math.isinf(request.most_exact_terms):
                raise
    tolerance = request.approximate or DEFAULT_TOLERANCE
    # What limits a rejection may be the very difference between two devices.
    matched = _ROUNDING if subject.measure.kind == "rejection" else tolerance / 5
    used.append(Values(circuit, request.keep, request.fix, matched=matched))
    return _Deriver(subject, used[-1], where).approximately(tolerance)


class _Deriver:
    def __init__(self, subject: Subject, values: Values, where: str) -> None:
        self._measure: Any = subject.measure
        self._equations, self._band, self._values, self._where = subject.equations, subject.band, values, where
        values.in_kelvin = isinstance(self._measure, NoiseMeasure)
        self._output = output_of(subject.measure.probed[0])
        self._drives: list[Vector] = [
            self._equations.drive({key.lower(): values.of_formula(x, where) for key, x in weights.items()})
            for weights in self._measure.drives
        ]

    def exactly(self, null: str | None, most_terms: float) -> DerivedMeasure:
        if isinstance(self._measure, NoiseMeasure):
            sources = list(noisy_elements(self._equations.circuit))
            ratios = self._solve([*(self._equations.across(e.nodes) for e in sources), *self._drives], most_terms)
            if self._drives:
                if (gain := ratios.pop()).top == 0:
                    raise Unmeasurable("the input does not reach the output")
                ratios = [ratio.over(gain) for ratio in ratios]
            return self._noise(list(zip(sources, ratios, strict=True)), None)
        responses = self._solve(self._drives, most_terms)
        if isinstance(self._measure, RejectionMeasure) and responses[1].top == 0:
            raise Unmeasurable(BALANCED)
        ratio = responses[0].over(responses[1]) if len(responses) > 1 else responses[0]
        return self._response(ratio, None, self._nulls(responses[-1], null) if null else {})

    def approximately(self, tolerance: float) -> DerivedMeasure:
        low, high = self._band
        frequencies = (
            np.geomspace(low, high, 1 + math.ceil(_POINTS_PER_DECADE * math.log10(high / low))) if low else np.zeros(1)
        )
        network = Network(self._equations)
        dominant = Dominant(network, self._values, self._output, frequencies)
        for drive in self._drives:
            if dominant.cancels(drive):
                raise Unmeasurable(
                    BALANCED if drive is not self._drives[0] else "the response cancels to rounding error"
                )
        if not isinstance(self._measure, NoiseMeasure):
            ((ratio, wanted),) = dominant.ratios(self._drives[:1], (*self._drives, None)[1], tolerance)
            error = np.abs(np.array(ratio.curve(frequencies)) / wanted - 1).max()
            return self._response(ratio, Approximation(error=error, band=self._band), {})
        sources = list(noisy_elements(network.circuit))
        densities = [current_density(e, network.parameters, frequencies) for e in sources]
        drives = [self._equations.across(e.nodes) for e in sources]
        powers = np.array(
            [density * np.abs(dominant.response(x)) ** 2 for density, x in zip(densities, drives, strict=True)]
        )
        if not powers.any():
            raise Unmeasurable("no noise reaches the output")
        # Leaving out a share of the power costs half that share in amplitude. The other half is for the transfers.
        shares = powers / powers.sum(axis=0)
        order = np.argsort(shares.max(axis=1), kind="stable")
        kept = sorted(order[np.cumsum(shares[order], axis=0).max(axis=1) > tolerance * (1 - tolerance)].tolist())
        found = dominant.ratios([drives[i] for i in kept], (*self._drives, None)[0], tolerance / 2)
        total = sum(
            shares[i] * np.abs(ratio.curve(frequencies) / wanted) ** 2
            for i, (ratio, wanted) in zip(kept, found, strict=True)
        )
        approximation = Approximation(error=np.abs(np.sqrt(total) - 1).max(), band=self._band)
        return self._noise([(sources[i], ratio) for i, (ratio, _) in zip(kept, found, strict=True)], approximation)

    def _solve(self, drives: Sequence[Vector], most_terms: float) -> list[Ratio]:
        equations = self._equations
        rows = matrix_rows(equations, equations.terms, self._values)
        try:
            return solve(rows, drives, equations.across(self._output), self._values.nominal, most_terms)
        except ZeroDivisionError:
            raise InputError(
                f"{equations.circuit.files[0]}: the circuit's equations have no single solution. "
                "Look for a loop of voltage sources, or a node that only current sources reach."
            ) from None

    def _response(
        self, ratio: Ratio, approximation: Approximation | None, nulls: Mapping[str, list[Formula]]
    ) -> DerivedMeasure:
        expression, at = ratio.factored(rounded=approximation is not None), self._measure.at
        zeros, poles = ratio.zeros_and_poles()
        slopes, symbols = ratio.sensitivities(at), self._symbols(expression)
        return DerivedMeasure(
            **self._written(expression),
            quantity="wanted response over unwanted" if len(self._drives) > 1 else "transfer function",
            symbols=symbols,
            approximation=approximation,
            at=at,
            magnitude=ratio.magnitude(at),
            zeros=zeros,
            poles=poles,
            sensitivities={x.name: slopes[x] for x in sorted(slopes, key=str) if x.name in symbols},
            nulls=nulls,
        )

    def _noise(self, transfers: Sequence[tuple[Any, Ratio]], approximation: Approximation | None) -> DerivedMeasure:
        parts = defaultdict(list)
        self._values.match_among([element for element, _ in transfers])
        for element, ratio in transfers:
            transfer = squared_magnitude(ratio.factored(rounded=approximation is not None))
            parts[device_of(element)].append(density_expression(element, self._values, self._where) * transfer)
        sources = {name: sympy.Add(*terms) for name, terms in parts.items()}
        return DerivedMeasure(
            **self._written(sympy.Add(*sources.values())),
            quantity=f"noise power density at the {'input' if self._drives else 'output'}, per Hz",
            symbols=self._symbols(*sources.values()),
            approximation=approximation,
            sources={name: Formula(**self._written(density)) for name, density in sources.items()},
        )

    def _written(self, expression: Expression) -> dict[str, Any]:
        return {"expression": as_text(plain(expression)), "latex": as_latex(plain(expression), self._values.names)}

    def _symbols(self, *expressions: Expression) -> dict[str, float]:
        used = set().union(*(expression.free_symbols for expression in expressions)) - {S}
        return {symbol.name: float(self._values.nominal[symbol]) for symbol in sorted(used, key=str)}

    def _nulls(self, response: Ratio, name: str) -> Mapping[str, list[Formula]]:
        """The values of a symbol that make a response 0 at every frequency, or else at a given s."""
        found = {}
        for symbol in (plain(kept) for kept in self._values.nominal if kept.name.lower() == name.lower()):
            factors = map(plain, response.ring.factors(response.top)[1])
            roots = [root for factor in factors if factor.has(symbol) for root in sympy.solve(factor, symbol)]
            found[symbol.name] = [Formula(**self._written(sympy.factor(root))) for root in roots]
        return found
