"""Write a response to first order in the deviations of its symbols, at one frequency."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction

import numpy as np
import sympy

from cuffspice.arrays import Floats
from cuffspice.commands.derive.moved import Binding, curve_of
from cuffspice.commands.derive.request import Subject
from cuffspice.commands.derive.solved import DEVIATION
from cuffspice.engine.contract import Unmeasurable
from cuffspice.engine.linear.equations import Equations
from cuffspice.engine.linear.network import Network
from cuffspice.measures.small_signal import Transfer
from cuffspice.symbolic.stamps import equations_of
from cuffspice.symbolic.values import Expression

_STEP = 1e-4  # of a central difference, as a fraction of the symbol's value; its square if that value is 0
_NEGLIGIBLE = 5e-3  # a coefficient is dropped below this fraction of those that it is compared with
_LEAST, _ROUNDING, _NEAR = 1e-7, 1e-9, 1e-4


def first_order(
    subject: Subject, bindings: Mapping[str, Binding], optional: Collection[str]
) -> tuple[Expression, list[str]]:
    """Return the expression, and the names of the `optional` symbols that are left out of it since they do little.

    It is written in d_NAME: each symbol's deviation as a share of its value, or as an amount if that is 0.
    """
    measure, circuit = subject.measure, subject.equations.circuit
    if not isinstance(measure, Transfer):
        raise Unmeasurable("noise has no first-order form")

    def response(equations: Equations) -> complex:
        return complex(curve_of(measure, Network(equations), np.array([measure.at]))[0])

    slopes = {}
    for name, binding in bindings.items():
        step = _STEP * (binding.value or _STEP)
        above, below = (response(equations_of(binding.moved(circuit, binding.value + x))) for x in (step, -step))
        slopes[name] = (above - below) / (2 * _STEP) / (1 if binding.value else _STEP)
    nominal, steepest = response(subject.equations), max(map(abs, slopes.values()), default=0)
    scale = max((abs(slopes[name]) for name in slopes if bindings[name].value), default=0) or abs(nominal) or steepest
    if scale < _ROUNDING**2 or steepest < _ROUNDING * (abs(nominal) or 1):
        raise Unmeasurable("to first order, none of the kept symbols moves it")

    # Like parts of all devices stay or go together. Else a shift that is common to them would seem not to cancel.
    family = {name: x.elements[0].split()[0] if x.elements else (name,) for name, x in bindings.items()}
    largest = defaultdict[object, Floats](lambda: np.zeros(2))
    for name, slope in slopes.items():
        largest[family[name]] = np.maximum(largest[family[name]], np.abs([slope.real, slope.imag]))

    def written(number: complex, stays: Iterable[bool]) -> Expression:
        parts = zip((number.real, number.imag), stays, strict=True)
        real, imaginary = (part / scale if stay and abs(part) > _LEAST * scale else 0.0 for part, stay in parts)
        return _simple(real) + _simple(imaginary) * sympy.I

    terms, left_out = [written(nominal, np.abs([nominal.real, nominal.imag]) > _NEGLIGIBLE * abs(nominal))], []
    for name, slope in slopes.items():
        sizes = largest[family[name]]
        coefficient = written(slope, sizes > _NEGLIGIBLE * (scale if name in optional else sizes.max()))
        terms.append(coefficient * sympy.Symbol(DEVIATION + name))
        if coefficient == 0 and abs(slope) > _LEAST * scale:
            left_out.append(name)
    left_out.sort(key=lambda name: -abs(slopes[name]))
    if measure.kind == "rejection":
        return sympy.Mul(_simple(1 / scale), 1 / sympy.Add(*terms)), left_out
    return sympy.Mul(_simple(scale), sympy.Add(*terms), evaluate=False), left_out


def _simple(number: float) -> Expression:
    fraction = Fraction(number).limit_denominator(12)
    if abs(number) < 100 and abs(fraction - number) <= _NEAR * abs(number):
        return sympy.Rational(fraction)
    return sympy.Float(f"{number:.5g}")
