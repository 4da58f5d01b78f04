"""Fold m, the number of copies in parallel, into an element's values."""

from dataclasses import replace

from cuffspice.design.formula import Formula, call
from cuffspice.netlist.circuit import VALUE, Element, TimeFunction
from cuffspice.netlist.scope import Scope


def multiplied(element: Element, scope: Scope) -> Element:
    """Return the element with its own multiplier and those of the instances around it applied."""
    values = dict(element.values)
    multiplier = call("*", values.pop("m", 1.0), scope.multiplier)
    behaviour, waveform, operator = element.behaviour, element.waveform, element.device.multiplier
    if multiplier == 1.0 or operator == "idle" or (behaviour and behaviour.quantity == "v"):
        return replace(element, values=values)
    if operator == "refused":
        raise ValueError("a switch or a line cannot be multiplied by m. Write each one out")
    folded: Formula = 1.0
    if behaviour:
        behaviour = behaviour._replace(formula=call(operator, behaviour.formula, multiplier))
    elif waveform:
        waveform = _scaled(waveform, multiplier)
    elif VALUE not in values:
        values["m"], folded = multiplier, scope.multiplier
    if VALUE in values:
        values[VALUE], folded = call(operator, values[VALUE], multiplier), call(operator, 1.0, multiplier)
    return replace(element, values=values, behaviour=behaviour, waveform=waveform, folded=folded)


def _scaled(waveform: TimeFunction, factor: Formula) -> TimeFunction:
    levels = range(1, len(waveform.arguments), 2) if waveform.shape == "pwl" else range(2)
    arguments = (call("*", value, factor) if at in levels else value for at, value in enumerate(waveform.arguments))
    return TimeFunction(waveform.shape, tuple(arguments))
