"""From solved ratios to the record of a derived measure."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sympy

from cuffspice.commands.derive.compact import Compactor
from cuffspice.commands.derive.first_order import first_order
from cuffspice.commands.derive.moved import Binding
from cuffspice.commands.derive.record import Approximation, Compact, DerivedMeasure, Formula
from cuffspice.commands.derive.request import Subject
from cuffspice.commands.derive.solved import DEVIATION, Solved
from cuffspice.engine.linear.parts import LINEARISED, device_of
from cuffspice.netlist.circuit import Element
from cuffspice.symbolic.noise_terms import density_expression, squared_magnitude
from cuffspice.symbolic.numbers import value_of
from cuffspice.symbolic.printing import Printer
from cuffspice.symbolic.ratio import Ratio
from cuffspice.symbolic.values import Expression, S, Values


class Describer:
    """Writes up one measure. `where` names it in an error."""

    def __init__(self, subject: Subject, values: Values, where: str) -> None:
        self._measure: Any = subject.measure
        self._subject, self._values, self._where, self._print = subject, values, where, Printer(values.names)
        self._linearised = any(LINEARISED in element.flags for element in values.circuit.elements)

    def response(
        self, ratio: Ratio, approximation: Approximation | None, null: tuple[Ratio, str] | None = None
    ) -> Solved:
        """A transfer function or a rejection, with its roots and sensitivities unless it is balanced.

        `null` is a response, and the name whose value is to make it 0.
        """
        expression, at = ratio.factored(rounded=approximation is not None), self._measure.at
        nulled = ratio.apart()[0]
        balanced = (nulled.bottom if self._measure.kind == "rejection" else nulled.top).total_degree() > 0
        is_rounding = balanced and self._linearised
        zeros, poles = ([], []) if is_rounding else ratio.zeros_and_poles()
        slopes, symbols = {} if is_rounding else ratio.sensitivities(at), self._symbols(expression)
        compact = self._compactor().response(ratio, expression, is_whole=approximation is None)
        measure = DerivedMeasure(
            **self._print(expression),
            quantity=self._quantity,
            symbols=symbols,
            compact=compact,
            approximation=approximation,
            linearised=self._linearised,
            balanced=balanced,
            at=at,
            magnitude=(None if self._measure.kind == "rejection" else 0.0) if is_rounding else ratio.magnitude(at),
            zeros=zeros,
            poles=poles,
            sensitivities={x.name: slopes[x] for x in sorted(slopes, key=str) if x.name in symbols},
            nulls=self._nulls(*null) or self._null_in(compact, null[1]) if null else {},
        )
        return self._solved(measure, expression)

    def noise(self, transfers: Sequence[tuple[Element, Ratio]], approximation: Approximation | None) -> Solved:
        """A noise density, given each source's transfer."""
        parts = defaultdict(list)
        for element, ratio in transfers:
            transfer = squared_magnitude(ratio.factored(rounded=approximation is not None))
            parts[device_of(element)].append(density_expression(element, self._values, self._where) * transfer)
        sources = {name: sympy.Add(*terms) for name, terms in parts.items()}
        total = sympy.Add(*sources.values())
        measure = DerivedMeasure(
            **self._print(total),
            quantity=f"noise power density at the {'input' if self._measure.input else 'output'}, per Hz",
            symbols=self._symbols(*sources.values()),
            compact=self._compactor().noise(transfers, total),
            approximation=approximation,
            linearised=self._linearised,
            sources={name: Formula(**self._print(density)) for name, density in sources.items()},
        )
        return self._solved(measure, total)

    def first_order(self) -> Solved:
        """In the deviation of every kept symbol that matters."""
        self._values.by_pieces = True
        for element in self._subject.equations.elements:
            if element.kind not in "vi":
                self._values.of_element(element)
        origins = self._origins({symbol.name for symbol in self._values.nominal})
        parts = {name for name, each in origins.items() if each.elements and " " in each.elements[0]}
        optional = {name for name in parts if not self._values.is_asked_for(name)}
        (expression, left_out), at = first_order(self._subject, origins, optional), self._measure.at
        symbols = dict.fromkeys(sorted(symbol.name for symbol in expression.free_symbols), 0.0)
        size = abs(value_of(expression, symbols))
        measure = DerivedMeasure(
            **self._print(expression),
            quantity=self._quantity,
            symbols=symbols,
            compact=self._compactor().deviations(expression),
            approximation=Approximation(error=0.0, band=(at, at), method="first order"),
            linearised=self._linearised,
            absolute=[name for name in symbols if not origins[name.removeprefix(DEVIATION)].value],
            left_out=left_out,
            at=at,
            magnitude=size if math.isfinite(size) else None,
        )
        checked = {
            name: each
            for name, each in origins.items()
            if DEVIATION + name in symbols or self._values.is_asked_for(name)
        }
        return Solved(measure, self._subject, expression, checked)

    @property
    def _quantity(self) -> str:
        return "wanted response over unwanted" if self._measure.kind == "rejection" else "transfer function"

    def _compactor(self) -> Compactor:
        return Compactor(self._subject, self._values, self._where)

    def _solved(self, measure: DerivedMeasure, expression: Expression) -> Solved:
        """An exact expression also claims that the parameters which it lacks do nothing."""
        values = self._values
        parameters = {
            name
            for (kind, _), name in values.names.items()
            if kind == "parameter" and not measure.approximation and not self._linearised
        }
        lacking = {x.name for x in values.nominal if x.name in parameters or values.is_asked_for(x.name)}
        solved = Solved(measure, self._subject, expression, self._origins(lacking | measure.symbols.keys()))
        if (whole := self._subject.whole) is None:
            return solved
        ratios = solved.curve({}, self._subject.grid) / whole
        error = float(abs((ratios**0.5 if measure.at is None else ratios) - 1).max())
        method: Any = "dominant terms" if measure.approximation else "blocks"
        return solved._replace(
            measure=measure.model_copy(
                update={"approximation": Approximation(error=error, band=self._subject.band, method=method)}
            )
        )

    def _origins(self, names: Collection[str]) -> dict[str, Binding]:
        values, origins = self._values, {}
        kept = {symbol.name: symbol for symbol in values.nominal}
        for (kind, written), name in values.names.items():
            if name in names and name in kept and kind != "constant":
                sharing = values.sharing(written, kept[name]) if kind == "element" else ()
                origins[name] = Binding(
                    float(values.nominal[kept[name]]), None if sharing else written.lower(), sharing
                )
        return origins

    def _nulls(self, response: Ratio, name: str) -> Mapping[str, list[Formula]]:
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

    def _null_in(self, compact: Compact, name: str) -> Mapping[str, list[Formula]]:
        """Of a name that the compact form defines, in its other names."""
        meanings = {sympy.Symbol(x): sympy.sympify(text) for x, text in compact.definitions.items()}
        if (symbol := sympy.Symbol(name)) not in meanings:
            return {}
        form = 1 / compact.sympy if self._measure.kind == "rejection" else compact.sympy
        for each, meaning in reversed(meanings.items()):
            form = form.xreplace({each: meaning}) if meaning.has(symbol) else form
        roots = sympy.solve(sympy.numer(sympy.together(form)), symbol)
        return {name: [Formula(**self._print(sympy.factor(root))) for root in roots]}

    def _symbols(self, *expressions: Expression) -> dict[str, float]:
        used = set().union(*(expression.free_symbols for expression in expressions)) - {S}
        return {symbol.name: float(self._values.nominal[symbol]) for symbol in sorted(used, key=str)}
