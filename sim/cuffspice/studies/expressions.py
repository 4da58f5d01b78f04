"""The expressions of a circuit's measures. This runs in the bounded child process."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from cuffspice.design.formula import evaluate
from cuffspice.design.measures import NoiseMeasure, RejectionMeasure
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.errors import InputError, unknown
from cuffspice.measures.plan import Plan, Setting
from cuffspice.measures.responses import Unmeasurable, output_of
from cuffspice.netlist.circuit import Circuit, matches
from cuffspice.results.derivation import Derivation, DerivedMeasure, Formula
from cuffspice.symbolic.elimination import solve
from cuffspice.symbolic.equations import Equations, Vector
from cuffspice.symbolic.linearise import LINEARISED
from cuffspice.symbolic.printing import as_text, plain
from cuffspice.symbolic.ratio import Ratio
from cuffspice.symbolic.reference import TOLERANCE, Reference
from cuffspice.symbolic.values import Expression, S, Values

_BOLTZMANN = 1.380649e-23
_ZERO_CELSIUS = 273.15


def derive_measures(
    circuits: Mapping[str, tuple[Circuit, Reference | None]],
    plan: Plan,
    keep: Sequence[str] | None,
    fix: Sequence[str],
    null: str | None,
) -> Derivation:
    """Derive gain, bandwidth, rejection, loop-gain and noise measures, given the linear circuit of each."""
    systems: dict[Setting, _System] = {}
    measures, not_derived = {}, {}
    for name, (circuit, expected) in circuits.items():
        if (setting := plan.settings[name]) not in systems:
            systems[setting] = _System(Values(circuit, keep, fix))
        try:
            measures[name] = systems[setting].derive(plan.measures[name], f"measures.{name}", null, expected)
        except Unmeasurable as why:
            not_derived[name] = str(why)
    known = {name for system in systems.values() for name in system.values.names.values()}
    for option, patterns in (("--keep", keep or ()), ("--fix", fix)):
        for pattern in patterns:
            if not any(matches(name, pattern) for name in known):
                raise unknown(option, "symbol", pattern, known)
    kept = {symbol.name for system in systems.values() for symbol in system.values.nominal}
    if null and null.lower() not in {name.lower() for name in kept}:
        raise unknown("--null", "kept symbol", null, kept)
    return Derivation(measures=measures, not_derived=not_derived)


def _written(expression: Expression) -> dict[str, Any]:
    return {"expression": as_text(plain(expression)), "latex": sympy.latex(plain(expression))}


class _System:
    def __init__(self, values: Values) -> None:
        self.values, self._equations = values, Equations(values)

    def derive(self, measure: Any, where: str, null: str | None, expected: Reference | None) -> DerivedMeasure:
        drives = [
            self._equations.drive({key.lower(): self.values.of_formula(x, where) for key, x in weights.items()})
            for weights in measure.drives
        ]
        if isinstance(measure, NoiseMeasure):
            return self._noise(measure, drives, where)
        if expected:
            self._check(drives, measure.output, expected)
        responses = self._solve(drives, measure.output)
        ratio, quantity = responses[0], "transfer function"
        if isinstance(measure, RejectionMeasure):
            if responses[1].top == 0:
                raise Unmeasurable("the unwanted response is exactly 0, so the rejection is infinite")
            ratio, quantity = ratio.over(responses[1]), "wanted response over unwanted"
        expression = ratio.factored()
        zeros, poles = ratio.zeros_and_poles()
        slopes = ratio.sensitivities(measure.at)
        symbols = self._symbols(expression)
        return DerivedMeasure(
            **_written(expression),
            quantity=quantity,
            symbols=symbols,
            at=measure.at,
            magnitude=ratio.magnitude(measure.at),
            zeros=zeros,
            poles=poles,
            sensitivities={x.name: slopes[x] for x in sorted(slopes, key=str) if x.name in symbols},
            nulls=self._nulls(responses[-1], null) if null else {},
        )

    def _check(self, drives: Sequence[Vector], nodes: tuple[str, str], expected: Reference) -> None:
        for drive, theirs in zip(drives, expected.responses, strict=True):
            ours = self._equations.response(drive, output_of(nodes), expected.frequencies)
            if not (close := abs(ours - theirs) <= TOLERANCE * abs(theirs)).all():
                raise Unmeasurable(
                    f"the linearised circuit is more than {TOLERANCE:.0%} from ngspice at "
                    f"{expected.frequencies[~close][0]:.4g} Hz. The response may cancel to rounding error, "
                    "or rest on a part of a device's model that is left out"
                )

    def _solve(self, drives: Sequence[Vector], nodes: tuple[str, str]) -> list[Ratio]:
        equations = self._equations
        try:
            return solve(equations.rows, drives, equations.across(output_of(nodes)), self.values.nominal)
        except ZeroDivisionError:
            raise InputError(
                f"{self.values.circuit.files[0]}: the circuit's equations have no single solution. "
                "Look for a loop of voltage sources, or a node that only current sources reach."
            ) from None

    def _symbols(self, *expressions: Expression) -> dict[str, float]:
        used = set().union(*(expression.free_symbols for expression in expressions)) - {S}
        return {symbol.name: float(self.values.nominal[symbol]) for symbol in sorted(used, key=str)}

    def _nulls(self, response: Ratio, name: str) -> Mapping[str, list[Formula]]:
        """The values of a symbol that make a response 0 at every frequency, or else at a given s."""
        found = {}
        for symbol in (plain(kept) for kept in self.values.nominal if kept.name.lower() == name.lower()):
            factors = map(plain, response.ring.factors(response.top))
            roots = [root for factor in factors if factor.has(symbol) for root in sympy.solve(factor, symbol)]
            found[symbol.name] = [Formula(**_written(sympy.factor(root))) for root in roots]
        return found

    def _noise(self, measure: NoiseMeasure, drives: list[Vector], where: str) -> DerivedMeasure:
        values, circuit = self.values, self.values.circuit
        if any(LINEARISED in element.flags for element in circuit.elements):
            raise Unmeasurable("the circuit has a diode or a transistor, and only resistors' noise has an expression")
        resistors = [
            element
            for element in circuit.elements
            if element.kind == "r" and self._number(element.values.get("noisy", 1.0))
        ]
        responses = self._solve([*(self._equations.across(r.nodes) for r in resistors), *drives], measure.output)
        if drives:
            if (gain := responses.pop()).top == 0:
                raise Unmeasurable("the input does not reach the output")
            responses = [response.over(gain) for response in responses]
        boltzmann = values.named("constant", "k_B", _BOLTZMANN)
        kelvin = values.named("constant", "T", circuit.nominal[TEMPERATURE] + _ZERO_CELSIUS)
        sources = {}
        for resistor, response in zip(resistors, responses, strict=True):
            resistance, transfer = values.of_element(resistor), response.factored()
            if self._number(resistor.values["value"]) < 0:
                raise Unmeasurable(f"{resistor.name} is negative, so it has no thermal noise")
            warmth = kelvin + values.of_formula(resistor.values.get("dtemp", 0.0), where)
            # H(s) H(-s) is the squared magnitude on the imaginary axis, and stays a rational function.
            sources[resistor.name] = sympy.Mul(
                4, boltzmann, warmth, 1 / resistance, transfer, transfer.xreplace({S: -S})
            )
        return DerivedMeasure(
            **_written(sympy.Add(*sources.values())),
            quantity=f"noise power density at the {'input' if drives else 'output'}, per Hz",
            symbols=self._symbols(*sources.values()),
            sources={name: Formula(**_written(density)) for name, density in sources.items()},
        )

    def _number(self, formula: Any) -> float:
        return float(evaluate(formula, self.values.circuit.nominal))
