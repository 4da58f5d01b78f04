"""From solved ratios to the record of a derived measure."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from cuffspice.engine.linear.parts import LINEARISED, device_of
from cuffspice.netlist.circuit import Element
from cuffspice.results.derivation import Approximation, DerivedMeasure, Formula
from cuffspice.symbolic.noise_terms import density_expression, squared_magnitude
from cuffspice.symbolic.printing import Printer
from cuffspice.symbolic.ratio import Ratio
from cuffspice.symbolic.values import Expression, S, Values


class Describer:
    """Writes up one measure. `where` names it in an error."""

    def __init__(self, measure: Any, values: Values, where: str) -> None:
        self._measure, self._values, self._where, self._print = measure, values, where, Printer(values.names)
        self._linearised = any(LINEARISED in element.flags for element in values.circuit.elements)

    def response(
        self, ratio: Ratio, approximation: Approximation | None, nulls: Mapping[str, list[Formula]]
    ) -> DerivedMeasure:
        """A transfer function or a rejection, with its roots and sensitivities."""
        expression, at = ratio.factored(rounded=approximation is not None), self._measure.at
        zeros, poles = ratio.zeros_and_poles()
        slopes, symbols = ratio.sensitivities(at), self._symbols(expression)
        return DerivedMeasure(
            **self._print(expression),
            quantity="wanted response over unwanted" if self._measure.kind == "rejection" else "transfer function",
            symbols=symbols,
            approximation=approximation,
            linearised=self._linearised,
            at=at,
            magnitude=ratio.magnitude(at),
            zeros=zeros,
            poles=poles,
            sensitivities={x.name: slopes[x] for x in sorted(slopes, key=str) if x.name in symbols},
            nulls=nulls,
        )

    def noise(self, transfers: Sequence[tuple[Element, Ratio]], approximation: Approximation | None) -> DerivedMeasure:
        """A noise density, given each source's transfer."""
        parts = defaultdict(list)
        for element, ratio in transfers:
            transfer = squared_magnitude(ratio.factored(rounded=approximation is not None))
            parts[device_of(element)].append(density_expression(element, self._values, self._where) * transfer)
        sources = {name: sympy.Add(*terms) for name, terms in parts.items()}
        return DerivedMeasure(
            **self._print(sympy.Add(*sources.values())),
            quantity=f"noise power density at the {'input' if self._measure.input else 'output'}, per Hz",
            symbols=self._symbols(*sources.values()),
            approximation=approximation,
            linearised=self._linearised,
            sources={name: Formula(**self._print(density)) for name, density in sources.items()},
        )

    def nulls(self, response: Ratio, name: str) -> Mapping[str, list[Formula]]:
        """The values of a symbol that make a response 0 at every frequency, or else at a given s."""
        # Without their assumptions, or a negative root would go unreported.
        free = {symbol: sympy.Symbol(symbol.name) for symbol in self._values.nominal}
        factors = [factor.xreplace(free) for factor in response.ring.factors(response.top)[1]]
        return {
            symbol.name: [
                Formula(**self._print(sympy.factor(root)))
                for factor in factors
                if factor.has(symbol)
                for root in sympy.solve(factor, symbol)
            ]
            for symbol in free.values()
            if symbol.name.lower() == name.lower()
        }

    def _symbols(self, *expressions: Expression) -> dict[str, float]:
        used = set().union(*(expression.free_symbols for expression in expressions)) - {S}
        return {symbol.name: float(self._values.nominal[symbol]) for symbol in sorted(used, key=str)}
