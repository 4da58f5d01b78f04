"""Write noise densities as expressions."""

import math

import sympy

from cuffspice.design.formula import Symbol, evaluate, total
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.linear.noise import BOLTZMANN, ZERO_CELSIUS
from cuffspice.engine.linear.parts import NOISE, SLOPE, refusal
from cuffspice.netlist.circuit import VALUE, Element
from cuffspice.symbolic.ratio import LONGEST_ALONE
from cuffspice.symbolic.values import Expression, S, Values


def density_expression(element: Element, values: Values, where: str, hertz: Expression | None = None) -> Expression:
    """Return an element's noise current in A²/Hz, as a function of s unless `hertz` is a symbol for the frequency."""
    if element.noise_weight != 1.0:
        raise refusal(element, "its noise is a formula of the frequency")
    value, nominal = values.of_element(element), values.circuit.nominal
    if NOISE in element.flags:
        slope = float(evaluate(element.values[SLOPE], {}))
        if hertz is not None:
            return value / hertz ** (int(slope) if slope.is_integer() else slope)
        if slope.is_integer():
            return value * (2 * sympy.pi / sympy.Abs(S)) ** int(slope)
        return value * (2 * math.pi) ** slope / sympy.Abs(S) ** slope
    kelvin = values.of_formula(total([Symbol(TEMPERATURE), element.values.get("dtemp", 0.0), ZERO_CELSIUS]), where)
    sign = -1 if evaluate(element.values[VALUE], nominal) < 0 else 1
    number, rest = sympy.Mul(4 * sign, values.named("constant", "k_B", BOLTZMANN), kelvin, 1 / value).as_coeff_Mul()
    return (sympy.Float(number) if number.is_Rational and number.q > LONGEST_ALONE else number) * rest


def squared_magnitude(transfer: Expression) -> Expression:
    """Return H(s) H(-s), which is |H|² on the imaginary axis and stays a rational function."""
    return transfer * transfer.xreplace({S: -S})
