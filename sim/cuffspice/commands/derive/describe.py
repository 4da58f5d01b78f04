"""Turn solved ratios into the record of a derived measure."""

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
from cuffspice.engine.linear.parts import LINEARISED, device_of, is_part
from cuffspice.netlist.circuit import Element
from cuffspice.symbolic.noise_terms import density_expression, squared_magnitude
from cuffspice.symbolic.numbers import value_of
from cuffspice.symbolic.printing import Printer
from cuffspice.symbolic.ratio import Ratio
from cuffspice.symbolic.values import Expression, S, Values


class Describer:
    """This writes up one measure. `where` names it in an error."""

    def __init__(self, subject: Subject, values: Values, where: str) -> None:
        self._measure: Any = subject.measure
        self._subject, self._values, self._where, self._print = subject, values, where, Printer(values.names)
        self._linearised = any(LINEARISED in element.flags for element in values.circuit.elements)
        self._is_rejection = subject.measure.kind == "rejection"
        self._quantity = "wanted response over unwanted" if self._is_rejection else "transfer function"

    def response(
        self, ratio: Ratio, approximation: Approximation | None, null: tuple[Ratio, str] | None = None
    ) -> Solved:
        """Describe a transfer function or a rejection, with its roots and sensitivities unless it is balanced.

        `null` is a response, and the name whose value is to make it 0.
        """
        expression, at = ratio.factored(rounded=approximation is not None), self._measure.at
        nulled = ratio.apart()[0]
        balanced = (nulled.bottom if self._is_rejection else nulled.top).total_degree() > 0
        if balanced and self._linearised:  # any number would be the devices' rounding error
            zeros, poles, slopes, magnitude = [], [], {}, None if self._is_rejection else 0.0
        else:
            (zeros, poles), slopes, magnitude = ratio.zeros_and_poles(), ratio.sensitivities(at), ratio.magnitude(at)
        symbols = self._symbols(expression)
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
            magnitude=magnitude,
            zeros=zeros,
            poles=poles,
            sensitivities={x.name: slopes[x] for x in sorted(slopes, key=str) if x.name in symbols},
            nulls=(self._nulls(*null) or self._null_in(compact, null[1])) if null else {},
        )
        return self._solved(measure, expression)

    def noise(self, transfers: Sequence[tuple[Element, Ratio]], approximation: Approximation | None) -> Solved:
        """Describe a noise density, given each source's transfer."""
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
        """Describe the response to first order in the deviation of every kept symbol that matters."""
        self._values.by_pieces = True
        for element in self._subject.equations.elements:
            if not element.device.is_source:
                self._values.of_element(element)
        bindings = self._bindings({symbol.name for symbol in self._values.nominal})
        parts = {name for name, each in bindings.items() if each.elements and is_part(each.elements[0])}
        optional = {name for name in parts if not self._values.is_asked_for(name)}
        (expression, left_out), at = first_order(self._subject, bindings, optional), self._measure.at
        symbols = dict.fromkeys(sorted(symbol.name for symbol in expression.free_symbols), 0.0)
        size = abs(value_of(expression, symbols))
        measure = DerivedMeasure(
            **self._print(expression),
            quantity=self._quantity,
            symbols=symbols,
            compact=self._compactor().deviations(expression),
            approximation=Approximation(error=0.0, band=(at, at), method="first order"),
            linearised=self._linearised,
            absolute=[name for name in symbols if not bindings[name.removeprefix(DEVIATION)].value],
            left_out=left_out,
            at=at,
            magnitude=size if math.isfinite(size) else None,
        )
        checked = [name for name in bindings if DEVIATION + name in symbols or self._values.is_asked_for(name)]
        return Solved(measure, self._subject, expression, self._bindings(checked))

    def _compactor(self) -> Compactor:
        return Compactor(self._subject, self._values, self._where)

    def _solved(self, measure: DerivedMeasure, expression: Expression) -> Solved:
        """Attach the symbols that must be checked, and the error against the circuit without blocks if it has any."""
        values, subject = self._values, self._subject
        checked = {*measure.symbols, *filter(values.is_asked_for, values.names.values())}
        if not (measure.approximation or self._linearised):  # it claims that the parameters which it lacks do nothing
            checked |= {name for (kind, _), name in values.names.items() if kind == "parameter"}
        solved = Solved(measure, subject, expression, self._bindings(checked))
        if subject.whole is None:
            return solved
        ratios = solved.curve({}, subject.grid) / subject.whole
        error = float(abs((ratios**0.5 if measure.at is None else ratios) - 1).max())
        method: Any = "dominant terms" if measure.approximation else "blocks"
        approximation = Approximation(error=error, band=subject.band, method=method)
        return solved._replace(measure=measure.model_copy(update={"approximation": approximation}))

    def _bindings(self, names: Collection[str]) -> dict[str, Binding]:
        """Return what each of these names stands for, if it is a kept symbol."""
        values, bindings = self._values, {}
        kept = {symbol.name: symbol for symbol in values.nominal}
        for (kind, written), name in values.names.items():
            if name in names and name in kept and kind != "constant":
                elements = values.sharing(written, kept[name]) if kind == "element" else ()
                parameter = written.lower() if kind == "parameter" else None
                bindings[name] = Binding(float(values.nominal[kept[name]]), parameter, elements)
        return bindings

    def _nulls(self, response: Ratio, name: str) -> Mapping[str, list[Formula]]:
        """Return the values of a symbol that make a response 0 at every frequency, or else at a given s."""
        # The symbols lose their assumptions, or a negative root would go unreported.
        free = {symbol: sympy.Symbol(symbol.name) for symbol in self._values.nominal}
        factors = [factor.xreplace(free) for factor in response.ring.factors(response.top)[1]]
        return {
            symbol.name: [root for factor in factors if factor.has(symbol) for root in self._roots(factor, symbol)]
            for symbol in free.values()
            if symbol.name.lower() == name.lower()
        }

    def _roots(self, expression: Expression, symbol: Expression) -> list[Formula]:
        return [Formula(**self._print(sympy.factor(root))) for root in sympy.solve(expression, symbol)]

    def _null_in(self, compact: Compact, name: str) -> Mapping[str, list[Formula]]:
        """Return the nulls of a name that the compact form defines, in its other names."""
        meanings = {sympy.Symbol(x): sympy.sympify(text) for x, text in compact.definitions.items()}
        if (symbol := sympy.Symbol(name)) not in meanings:
            return {}
        form = 1 / compact.sympy if self._is_rejection else compact.sympy
        for each, meaning in reversed(meanings.items()):
            form = form.xreplace({each: meaning}) if meaning.has(symbol) else form
        return {name: self._roots(sympy.numer(sympy.together(form)), symbol)}

    def _symbols(self, *expressions: Expression) -> dict[str, float]:
        used = set().union(*(expression.free_symbols for expression in expressions)) - {S}
        return {symbol.name: float(self._values.nominal[symbol]) for symbol in sorted(used, key=str)}
