"""Find the form of an expression that is fit to print."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import sympy

from cuffspice.commands.derive.record import Compact
from cuffspice.commands.derive.request import Subject
from cuffspice.commands.derive.solved import DEVIATION
from cuffspice.engine.linear.parts import device_of
from cuffspice.measures.measure import output_of
from cuffspice.netlist.circuit import Element
from cuffspice.symbolic.elimination import solve, symbolic_drive
from cuffspice.symbolic.groups import grouped
from cuffspice.symbolic.naming import Namer, expanded, short_names
from cuffspice.symbolic.nesting import Nester
from cuffspice.symbolic.noise_terms import density_expression
from cuffspice.symbolic.numbers import rounded, value_of
from cuffspice.symbolic.printing import Printer
from cuffspice.symbolic.ratio import Ratio, without_minus
from cuffspice.symbolic.stamps import equations_of
from cuffspice.symbolic.values import Expression, S, Values

_DIGITS, _FAITHFUL = (4, 6, 8, 10, 13), 1e-5  # the digits that are tried, until the relative error is this small
_SHORT_ENOUGH, _MOST_GROUPED_TERMS, _MOST_GROUPED_ELEMENTS = 45, 300, 300
_LONGEST_NAMED = 20_000  # operations


class Compactor:
    """This writes one measure compactly. Each result is checked against the `exact` expression that it stands for."""

    def __init__(self, subject: Subject, values: Values, where: str) -> None:
        self._subject, self._values, self._where = subject, values, where
        self._short = short_names(values.circuit)
        self._frequency = sympy.Symbol("f_" if "f" in values.names.values() else "f", positive=True)

    def deviations(self, expression: Expression) -> Compact:
        """Return a first-order expression with short names."""
        self._short = {DEVIATION + full: DEVIATION + name for full, name in self._short.items()}
        return self._printed(expression, {}, expression.free_symbols)

    def response(self, ratio: Ratio, exact: Expression, *, is_whole: bool) -> Compact:
        """Return the shorter of the nested ratio and, if it is of the whole circuit, its form in named impedances."""
        forms = [self._nested(ratio, self._namer(), exact)]
        can_group = is_whole and len(self._values.circuit.elements) <= _MOST_GROUPED_ELEMENTS
        if can_group and len(forms[0].expression) > _SHORT_ENOUGH:
            namer = self._namer()
            with suppress(MemoryError, ZeroDivisionError):
                forms.append(self._nested(self._by_groups(namer), namer, exact))
        return min(forms, key=lambda form: len(form.expression) + sum(map(len, form.definitions.values())) / 2)

    def noise(self, transfers: Sequence[tuple[Element, Ratio]], exact: Expression) -> Compact:
        """Return a noise density as a function of the frequency f, in Hz."""
        nester, namer, sources = Nester(), self._namer(), dict[str, Expression]()
        for element, ratio in transfers:
            density = density_expression(element, self._values, self._where, self._frequency)
            part = density * nester.squared_magnitude(ratio, 2 * sympy.pi * self._frequency)
            sources[device_of(element)] = sources.get(device_of(element), 0) + part
        total = sympy.Add(*sources.values())
        thermal = [math.prod(x for x in total.free_symbols if x.name in ("k_B", "T"))]
        total = sympy.factor_terms(sympy.collect(total, thermal, sympy.factor_terms) if thermal != [1] else total)
        return self._written(self._named(total, nester, namer), namer.definitions, exact)

    def _namer(self) -> Namer:
        def length(expression: Expression) -> int:
            names = {
                x: sympy.Symbol("A" if x.is_Dummy else self._short.get(x.name, x.name)) for x in expression.free_symbols
            }
            return len(str(rounded(expression, _DIGITS[0]).xreplace(names)))

        return Namer({*self._values.names.values(), *self._short.values(), S.name, self._frequency.name}, length)

    def _nested(self, ratio: Ratio, namer: Namer, exact: Expression) -> Compact:
        nester = Nester()
        return self._written(without_minus(self._named(nester.ratio(ratio), nester, namer)), namer.definitions, exact)

    def _named(self, expression: Expression, nester: Nester, namer: Namer) -> Expression:
        if sympy.count_ops(expression) <= _LONGEST_NAMED:
            return namer.shortened(expression, nester.sums)
        return expanded(expression, nester.sums)

    def _by_groups(self, namer: Namer) -> Ratio:
        """Solve again, with one named impedance for each series or parallel group."""
        measure, output = self._subject.measure, output_of(self._subject.measure.probed[0])
        circuit, groups = grouped(self._values, {key.lower() for drive in measure.drives for key in drive}, output)
        names = {key: sympy.Dummy(key) for key in groups}
        values, equations = self._values.standing_in(circuit, names), equations_of(circuit)
        drives = [symbolic_drive(equations, values, weights, self._where) for weights in measure.drives]
        first, *others = solve(equations, equations.terms, values, drives, output, _MOST_GROUPED_TERMS)
        ratio, generators = first.over(others[0]) if others else first, first.ring.generators
        for key, index in ((key, generators.index(x)) for key, x in names.items() if x in generators):
            if max(ratio.top.degrees()[index], ratio.bottom.degrees()[index]) > 0:
                generators[index] = namer.define(groups[key].impedance, groups[key].name, "Z")
        return ratio

    def _written(
        self, expression: Expression, definitions: Mapping[Expression, Expression], exact: Expression
    ) -> Compact:
        """Return an expression with the definitions that it uses, in as few digits as keep it faithful."""
        used, needed = dict[Expression, Expression](), set(expression.free_symbols)
        for symbol, meaning in reversed(list(definitions.items())):
            if symbol in needed:
                used, needed = {symbol: meaning} | used, needed | meaning.free_symbols
        for digits in _DIGITS:
            form, meanings = rounded(expression, digits), {x: rounded(meaning, digits) for x, meaning in used.items()}
            if self._is_faithful(form, meanings, exact):
                break
        else:
            form, meanings, needed = exact, {}, exact.free_symbols
        return self._printed(form, meanings, needed)

    def _printed(self, form: Expression, meanings: Mapping[Expression, Expression], needed: set[Expression]) -> Compact:
        short = {x: sympy.Symbol(self._short[x.name]) for x in sorted(needed, key=str) if x.name in self._short}
        write = Printer(self._values.names, self._short)
        written = {x.name: write(meaning.xreplace(short)) for x, meaning in meanings.items()}
        return Compact(
            **write(form.xreplace(short)),
            definitions={new.name: write(old)["expression"] for old, new in short.items()}
            | {name: each["expression"] for name, each in written.items()},
            latex_definitions={write(sympy.Symbol(name))["latex"]: each["latex"] for name, each in written.items()},
            short_names={new.name: old.name for old, new in short.items()},
        )

    def _is_faithful(self, form: Expression, meanings: Mapping[Expression, Expression], exact: Expression) -> bool:
        """Compare a form with the exact one near the design's values; not at them, where a balanced circuit has a null."""
        rng = np.random.default_rng(0)
        for hertz in (*self._subject.band, 100 * self._subject.band[1] or 1.0):
            at: dict[str, complex] = {
                x.name: float(value or 1e-6) * rng.uniform(0.99, 1) for x, value in self._values.nominal.items()
            }
            at |= {S.name: 2j * math.pi * hertz, self._frequency.name: hertz}
            for symbol, meaning in meanings.items():
                at[symbol.name] = value_of(meaning, at)
            ours, wanted = value_of(form, at), value_of(exact, at)
            if math.isfinite(abs(wanted)) and not abs(ours - wanted) <= _FAITHFUL * abs(wanted):
                return False
        return True
