"""Noise densities as expressions."""

import sympy

from cuffspice.design.formula import Symbol, evaluate, total
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.netlist.circuit import VALUE, Element
from cuffspice.symbolic.noise import BOLTZMANN, ZERO_CELSIUS
from cuffspice.symbolic.parts import NOISE, SLOPE
from cuffspice.symbolic.values import Expression, S, Values, exact


def density_expression(element: Element, values: Values, where: str) -> Expression:
    """An element's noise current, in A²/Hz."""
    value, nominal = values.of_element(element), values.circuit.nominal
    if NOISE in element.flags:
        return value * (2 * sympy.pi / sympy.Abs(S)) ** exact(float(evaluate(element.values[SLOPE], {})))
    kelvin = values.of_formula(total([Symbol(TEMPERATURE), element.values.get("dtemp", 0.0), ZERO_CELSIUS]), where)
    sign = -1 if evaluate(element.values[VALUE], nominal) < 0 else 1
    return sympy.Mul(4 * sign, values.named("constant", "k_B", BOLTZMANN), kelvin, 1 / value)


def squared_magnitude(transfer: Expression) -> Expression:
    """H(s) H(-s), which is that on the imaginary axis and stays a rational function."""
    return transfer * transfer.xreplace({S: -S})
