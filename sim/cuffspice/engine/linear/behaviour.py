"""Turn a behavioural source into linear controlled sources, by differentiating its formula."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from cuffspice.design.formula import FUNCTIONS, Call, Formula, Probe, call, evaluate, probes, rewrite, total
from cuffspice.engine.linear.parts import LINEARISED, NOMINAL_CELSIUS, WRITTEN, part, refusal, temperature_factor
from cuffspice.netlist.circuit import GROUND, VALUE, Element

_STEP = 1e-7  # of a finite difference, as a fraction of the argument or of _LEAST_SCALE, whichever is larger
_LEAST_SCALE = 1e-2
_SMOOTHNESS = 1e-3  # if the slopes on either side differ by more than this fraction, the formula has a corner
_SIGNALS = ("v", "i")  # the kinds of probe that can control a source, unlike time and frequency


def is_linear(element: Element) -> bool:
    """Return whether a behavioural element is a constant plus multiples of voltages and currents."""

    def linear(formula: Formula) -> bool:
        if not isinstance(formula, Call) or not probes(formula):
            return not isinstance(formula, Probe) or formula.kind in _SIGNALS
        varying = [bool(probes(argument)) for argument in formula.arguments]
        allowed = {"+": True, "-": True, "neg": True, "*": not all(varying), "/": not varying[-1], "if": not varying[0]}
        return allowed.get(formula.function, False) and all(map(linear, formula.arguments))

    return linear(_quantity_and_formula(element)[1])


def controlled_sources(
    element: Element, read: Callable[[Probe], float], parameters: Mapping[str, float], *, lenient: bool
) -> Iterator[Element]:
    """Yield an independent source of the same name, and a controlled one for each voltage or current in the formula.

    `read` gives those at the operating point; 0 will do for a linear formula. Only then do gains stay formulas.
    At a corner of the formula, a `lenient` caller gets the gentler slope, and any other an error.
    """
    quantity, formula = _quantity_and_formula(element)
    if others := element.values.keys() - {"tc1", "tc2", "dtemp"}:
        raise refusal(element, f"its value depends on {min(others)}=. Put that into its formula")
    if any(probe.kind == "hertz" for probe in probes(formula)):
        raise refusal(element, "its formula uses the frequency. Build the response from R, C and controlled sources")
    controls = sorted(probe for probe in probes(formula) if probe.kind in _SIGNALS and probe.target != GROUND)
    point = _OperatingPoint(element, {probe: read(probe) for probe in controls}, parameters, lenient)
    plus, minus = element.nodes
    # Voltages add in series, and currents side by side.
    joints = [plus, *(f"{element.key} {number}" for number in range(len(controls))), minus]
    ends = list(pairwise(joints)) if quantity == "v" else [(plus, minus)] * (len(controls) + 1)
    yield Element(element.name, quantity, ends[0], element.where, {VALUE: point.held(formula)})
    flag = WRITTEN if is_linear(element) else LINEARISED
    for number, (control, nodes) in enumerate(zip(controls, ends[1:], strict=True), 1):
        gain, name = point.slope(formula, control), f"k{number}"
        if flag == LINEARISED:  # a formula with the operating point among its numbers would pass for an exact one
            gain = float(evaluate(gain, parameters))
        if control.kind == "v":
            yield part(element, name, "e" if quantity == "v" else "g", (*nodes, control.target, GROUND), gain, flag)
        else:
            source = part(element, name, "h" if quantity == "v" else "f", nodes, gain, flag)
            yield replace(source, references=(control.target,))


def _quantity_and_formula(element: Element) -> tuple[str, Formula]:
    """Return "v" or "i", and the formula that sets it. A behavioural resistor counts as a current."""
    assert element.behaviour
    quantity, formula = element.behaviour
    formula = call("*", formula, temperature_factor(element.values, NOMINAL_CELSIUS))
    if quantity != "r":
        return quantity, formula
    return "i", call("/", call("-", *(Probe("v", node) for node in element.nodes)), formula)


class _OperatingPoint:
    """This gives a formula's value and slopes, with its probes held at their `levels`."""

    def __init__(
        self, element: Element, levels: Mapping[Probe, float], parameters: Mapping[str, float], lenient: bool
    ) -> None:
        self._element, self._levels, self._parameters, self._is_lenient = element, levels, parameters, lenient

    def held(self, formula: Formula) -> Formula:
        return rewrite(formula, lambda leaf: self._levels.get(leaf, 0.0) if isinstance(leaf, Probe) else leaf)

    def slope(self, formula: Formula, control: Probe) -> Formula:
        if not isinstance(formula, Call) or control not in probes(formula):
            return 1.0 if isinstance(formula, Probe) and formula == control else 0.0
        function, arguments = formula.function, formula.arguments
        if function == "if":
            test = self._number(arguments[0]) if probes(arguments[0]) else arguments[0]
            if isinstance(test, float):
                return self.slope(arguments[1 if test else 2], control)
            return call("if", test, *(self.slope(branch, control) for branch in arguments[1:]))
        slopes = enumerate(self.slope(argument, control) for argument in arguments)
        return total([call("*", self._partial(formula, index), slope) for index, slope in slopes if slope != 0.0])

    def _partial(self, formula: Call, index: int) -> Formula:
        held = [self.held(argument) for argument in formula.arguments]
        match formula.function, index:
            case ("+", _) | ("-", 0):
                return 1.0
            case ("-", 1) | ("neg", 0):
                return -1.0
            case "*", _:
                return held[1 - index]
            case "/", 0:
                return call("/", 1.0, held[1])
        return self._by_differences(formula, index)

    def _by_differences(self, formula: Call, index: int) -> float:
        if formula.function not in FUNCTIONS:
            raise refusal(self._element, f"'{formula.function}' has no linear form")
        at = [self._number(argument) for argument in formula.arguments]
        step = _STEP * (abs(at[index]) if formula.function == "/" else max(abs(at[index]), _LEAST_SCALE))
        low, middle, high = (
            self._number(call(formula.function, *at[:index], at[index] + shift, *at[index + 1 :]))
            for shift in (-step, 0.0, step)
        )
        if not math.isclose(middle - low, high - middle, rel_tol=_SMOOTHNESS, abs_tol=_SMOOTHNESS**2 * step):
            if self._is_lenient:
                return min(middle - low, high - middle, key=abs) / step
            raise refusal(self._element, f"'{formula.function}' has a corner at the operating point. Bias it off that")
        return (high - low) / (2 * step)

    def _number(self, formula: Formula) -> float:
        return float(evaluate(self.held(formula), self._parameters))
