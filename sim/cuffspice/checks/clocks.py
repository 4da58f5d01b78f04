"""Recognise a clock: a repeating source that switches the circuit's small-signal paths. This runs in a worker."""

from collections.abc import Iterator
from dataclasses import replace

from cuffspice.design.formula import Probe, evaluate, probes, rewrite
from cuffspice.engine.linear.linearise import QuickLineariser
from cuffspice.engine.linear.parts import CHARGE, NotLinear
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.measures.plan import Plan
from cuffspice.measures.small_signal import Derivable, SmallSignal
from cuffspice.netlist.circuit import VALUE, Circuit, Element
from cuffspice.netlist.timing import repeats, swing

_TIME = Probe("time")
_INSTANTS = (1.37e-9, 2.83e-7, 3.71e-5, 1.137e-3, 4.4613e-2, 0.731979)
"""Times in s. Whatever its frequency, a clock that is a formula of time is high at some of these and low at others."""
_SWITCHED, _LEAST_GAIN = 30, {"g": 1e-9, "e": 1e-2, "f": 1e-2, "h": 1.0}
_MOST_TRIED = 6


def suspects(circuit: Circuit, plan: Plan) -> list[Element]:
    """Return the sources that repeat and are no measure's input, if there is a small-signal measure to mislead."""
    small_signal = [measure for measure in plan.measures.values() if isinstance(measure, SmallSignal)]
    if not small_signal:
        return []
    inputs = {name.lower() for x in small_signal if isinstance(x, Derivable) for drive in x.drives for name in drive}
    return [each for each in circuit.elements if each.key not in inputs and _may_repeat(each, circuit)][:_MOST_TRIED]


def _may_repeat(element: Element, circuit: Circuit) -> bool:
    if element.kind == "v" and repeats(element, circuit.nominal):
        return True
    return element.behaviour is not None and _TIME in probes(element.behaviour.formula)


def clocks(circuit: Circuit, plan: Plan, session: Session) -> list[str]:
    """Return the sources between whose levels some gain or conductance changes its sign, or its size thirtyfold."""
    return [source.name for source in suspects(circuit, plan) if _switches(circuit, source, session)]


def _switches(circuit: Circuit, source: Element, session: Session) -> bool:
    # A switch that a current controls has no linear form, but is there to be switched.
    try:
        first, *others = (_gains(circuit, frozen, session) for frozen in _frozen(circuit, source))
    except NotLinear:
        return any(element.kind == "w" for element in circuit.elements)
    for other in others:
        for key, kind in first.keys() | other.keys():
            least, most = sorted((first.get((key, kind), 0.0), other.get((key, kind), 0.0)), key=abs)
            if abs(most) > _LEAST_GAIN[kind] and least / most < 1 / _SWITCHED:
                return True
    return False


def _frozen(circuit: Circuit, source: Element) -> Iterator[Element]:
    """Yield the source held at each of its levels."""
    for level in swing(source, circuit.nominal) or ():
        yield replace(source, waveform=None, values={VALUE: level})
    if source.behaviour:
        for instant in _INSTANTS:
            formula = rewrite(source.behaviour.formula, lambda leaf: instant if leaf == _TIME else leaf)  # noqa: B023
            yield replace(source, behaviour=source.behaviour._replace(formula=formula))


def _gains(circuit: Circuit, frozen: Element, session: Session) -> dict[tuple[str, str], float]:
    elements = tuple(frozen if element.key == frozen.key else element for element in circuit.elements)
    model = QuickLineariser(NgspiceEngine(session, replace(circuit, elements=elements))).circuit()
    return {
        (part.key, part.kind): float(evaluate(part.values[VALUE], model.nominal))
        for part in model.elements
        if part.kind in _LEAST_GAIN and CHARGE not in part.flags
    }
