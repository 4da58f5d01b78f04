"""A response to first order in the deviations of its symbols, at one frequency."""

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
from cuffspice.engine.linear.network import Network
from cuffspice.measures.small_signal import Transfer
from cuffspice.symbolic.stamps import equations_of
from cuffspice.symbolic.values import Expression

_STEP, _NEGLIGIBLE, _LEAST, _ROUNDING, _NEAR = 1e-4, 5e-3, 1e-7, 1e-9, 1e-4


def first_order(
    subject: Subject, origins: Mapping[str, Binding], optional: Collection[str]
) -> tuple[Expression, list[str]]:
    """In d_NAME: each symbol's deviation as a share of its value, or as an amount if that is 0.

    The `optional` symbols are left out if they do little, and then come second.
    """
    measure, circuit = subject.measure, subject.equations.circuit
    if not isinstance(measure, Transfer):
        raise Unmeasurable("noise has no first-order form")

    def response(origin: Binding, step: float) -> complex:
        moved = origin.moved(circuit, origin.value + step * (origin.value or _STEP))
        return complex(curve_of(measure, Network(equations_of(moved)), np.array([measure.at]))[0])

    slopes = {
        sympy.Symbol(DEVIATION + name): (response(each, _STEP) - response(each, -_STEP))
        / (2 * _STEP)
        / (1 if each.value else _STEP)
        for name, each in origins.items()
    }
    relative = [abs(slope) for slope, each in zip(slopes.values(), origins.values(), strict=True) if each.value]
    nominal = complex(curve_of(measure, Network(subject.equations), np.array([measure.at]))[0])
    scale = max(relative, default=0) or abs(nominal) or max(map(abs, slopes.values()), default=0)
    if scale < _ROUNDING**2 or max(map(abs, slopes.values()), default=0) < _ROUNDING * (abs(nominal) or 1):
        raise Unmeasurable("to first order, none of the kept symbols moves it")

    # Like parts of all devices stay or go together. Else a shift that is common to them would seem not to cancel.
    alike = {
        x: origin.elements[0].split()[0] if origin.elements else x
        for x, origin in zip(slopes, origins.values(), strict=True)
    }
    largest = defaultdict[object, Floats](lambda: np.zeros(2))
    for x, slope in slopes.items():
        largest[alike[x]] = np.maximum(largest[alike[x]], np.abs([slope.real, slope.imag]))

    def written(number: complex, stays: Iterable[bool]) -> Expression:
        parts = zip((number.real, number.imag), stays, strict=True)
        real, imaginary = (part / scale * bool(stay and abs(part) > _LEAST * scale) for part, stay in parts)
        return _simple(real) + _simple(imaginary) * sympy.I

    least = {
        x: _NEGLIGIBLE * (scale if name in optional else largest[alike[x]].max())
        for name, x in zip(origins, slopes, strict=True)
    }
    terms = (written(slope, largest[alike[x]] > least[x]) * x for x, slope in slopes.items())
    total = sympy.Add(written(nominal, np.abs([nominal.real, nominal.imag]) > _NEGLIGIBLE * abs(nominal)), *terms)
    lacking = (
        name for name, x in zip(origins, slopes, strict=True) if abs(slopes[x]) > _LEAST * scale and not total.has(x)
    )
    left_out = sorted(lacking, key=lambda name: -abs(slopes[sympy.Symbol(DEVIATION + name)]))
    if measure.kind == "rejection":
        return sympy.Mul(_simple(1 / scale), 1 / total), left_out
    return sympy.Mul(_simple(scale), total, evaluate=False), left_out


def _simple(number: float) -> Expression:
    fraction = Fraction(number).limit_denominator(12)
    return (
        sympy.Rational(fraction)
        if abs(number) < 100 and abs(fraction - number) <= _NEAR * abs(number)
        else sympy.Float(f"{number:.5g}")
    )
