"""Check an expression against ngspice, with each of its symbols moved in turn."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.derive.moved import Binding, curve_of, with_parameters
from cuffspice.commands.derive.record import ExpressionCheck
from cuffspice.commands.derive.solved import Solved
from cuffspice.design.design import Design
from cuffspice.design.formula import evaluate
from cuffspice.engine.contract import Failure, Unmeasurable
from cuffspice.engine.linear.linearise import linearised
from cuffspice.engine.linear.network import Network
from cuffspice.engine.linear.parts import CHARGE, NOISE, NotLinear
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.errors import InputError
from cuffspice.measures.small_signal import Derivable
from cuffspice.netlist.build import Circuits
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element
from cuffspice.symbolic.stamps import equations_of

_MOVE = 0.05  # of a symbol's value
# The error that is allowed, as shares of the response and of its change.
_ALLOWED_IF_EXACT = (1e-5, 0.02)
_ALLOWED_IF_APPROXIMATE = (1e-3, 0.1)  # this holds for a linearised circuit too
_FLOOR = 1e-7
"""ngspice's rounding error at a null, as a fraction of the largest response to any move."""

_Outcome = tuple[Phasors, dict[str, float]]
"""A curve, and the values that the devices' symbols have come to."""


class Checker:
    """This checks one design's expressions. A parameter moves in the design itself, so its templates and tissue follow."""

    def __init__(self, design: Design, circuit: Circuit, pool: Pool) -> None:
        self._design, self._circuit, self._pool, self._circuits = design, circuit, pool, Circuits()

    def check(self, solved: Solved, setting: Mapping[str, float]) -> tuple[ExpressionCheck, dict[str, str]]:
        """Return the symbols that the expression follows as each is moved, and for each other one why it does not.

        `setting` is the measure's own `set`.
        """
        subject, real = solved.subject, with_parameters(self._circuit, setting)
        frequencies, linear = solved.frequencies, subject.equations.circuit
        simulate = partial(_simulated, subject.measure, frequencies)
        of_devices = {name: x for name, x in solved.bindings.items() if x.elements and x.elements[0] not in real.by_key}
        moves, jobs, by_model = dict[str, float](), {}, dict[str, _Outcome]()
        for name, binding in solved.bindings.items():
            if (step := _step(solved, name, binding)) is None:
                continue
            moves[name] = binding.value + step
            if binding.parameter in real.parameters:
                moves[name], circuit = self._with_parameter(binding, step, setting)
                jobs[name] = partial(simulate, circuit, (), of_devices)
            elif binding.elements and name not in of_devices:
                jobs[name] = partial(simulate, binding.moved(real, moves[name]), (), of_devices)
            elif binding.elements and all(_can_be_added(linear.by_key[key], real) for key in binding.elements):
                jobs[name] = partial(simulate, real, tuple(linear.by_key[key] for key in binding.elements), {})
            else:
                network = Network(equations_of(binding.moved(linear, moves[name])))
                by_model[name] = curve_of(subject.measure, network, frequencies), {}
        names = list(jobs)
        outcomes = {names[index]: found for index, found in self._pool.map(Calls[_Outcome](), jobs.values())} | by_model
        return _judged(solved, moves, {name: outcomes[name] for name in moves}, set(by_model))

    def _with_parameter(self, binding: Binding, step: float, setting: Mapping[str, float]) -> tuple[float, Circuit]:
        """Move a parameter up, or else down. If the design allows neither, as for a choice, move it in the circuit alone."""
        assert binding.parameter
        up, down = binding.value + step, binding.value - step
        if binding.parameter not in setting:
            for value in (up, down):
                with suppress(InputError):
                    design = self._design.with_parameters({binding.parameter: value})
                    return value, with_parameters(self._circuits.of(design), setting)
        return down, binding.moved(with_parameters(self._circuit, setting), down)


def _step(solved: Solved, name: str, binding: Binding) -> float | None:
    """Return how far to move a symbol, or None if it cannot be moved to any effect."""
    if binding.value:
        return _MOVE * binding.value
    # A symbol whose value is 0 goes as far as changes the response by the usual share.
    here, trial = solved.curve({}), 1e-9
    slope = abs(solved.curve({name: trial}) - here).max() / trial
    if not slope or binding.elements:
        return None
    return float(_MOVE * abs(here).max() / slope) or trial


def _can_be_added(part: Element, real: Circuit) -> bool:
    return part.kind in ("g", "r") and NOISE not in part.flags and {GROUND, *real.nodes}.issuperset(part.nodes)


def _simulated(
    measure: Derivable,
    frequencies: Floats,
    circuit: Circuit,
    raised: tuple[Element, ...],
    of_devices: Mapping[str, Binding],
    session: Session,
) -> _Outcome:
    """Simulate in a worker, with each `raised` part made larger in a way that leaves the operating point as it is."""
    engine = NgspiceEngine(session, circuit)
    if raised:
        added = [each for number, part in enumerate(raised) for each in _more_of(part, f"more{number}", engine)]
        engine = NgspiceEngine(session, replace(circuit, elements=(*circuit.elements, *added)))
    curve, values = curve_of(measure, engine, frequencies), {}
    with suppress(NotLinear, Unmeasurable):
        now = linearised(engine).circuit if of_devices else circuit
        for name, binding in of_devices.items():
            part = now.by_key.get(binding.elements[0])
            values[name] = float(evaluate(part.values[VALUE], now.nominal)) if part else 0.0
    return curve, values


def _more_of(part: Element, name: str, engine: NgspiceEngine) -> Iterator[Element]:
    """Yield the elements that, beside a device, raise one of its parts by _MOVE and carry no direct current."""

    def element(kind: str, nodes: tuple[str, ...], value: float, *references: str) -> Element:
        return Element(f"{kind}~{name}", kind, nodes, part.where, {VALUE: value}, references=references)

    value = float(evaluate(part.values[VALUE], engine.parameters))
    ends, control = part.nodes[:2], (part.nodes[-2], part.nodes[-1])
    more = _MOVE * value if part.kind == "g" else (1 / (1 + _MOVE) - 1) / value
    if CHARGE in part.flags:
        copy, foot = f"~{name}a", f"~{name}b"
        yield element("e", (copy, GROUND, *control), math.copysign(1, more))
        yield element("c", (copy, foot), abs(more))
        yield element("v", (foot, GROUND), 0.0)
        yield element("f", ends, 1.0, f"v~{name}")
    else:
        yield element("g", (*ends, *control), more)
        yield element("i", ends, -more * engine.level(control))


def _judged(
    solved: Solved, moves: Mapping[str, float], outcomes: Mapping[str, _Outcome | Failure], by_model: set[str]
) -> tuple[ExpressionCheck, dict[str, str]]:
    measure, nominal = solved.measure, solved.curve({})
    is_exact = not measure.linearised and measure.approximation is None
    of_response, of_change = _ALLOWED_IF_EXACT if is_exact else _ALLOWED_IF_APPROXIMATE
    if measure.approximation:  # noise is compared as a power, which doubles the stated error
        of_response += (4 if measure.at is None else 2) * measure.approximation.error
    floor = _FLOOR * max((abs(each[0]).max() for each in outcomes.values() if not isinstance(each, Failure)), default=0)
    errors, not_followed = dict[str, float](), {}
    for name, outcome in outcomes.items():
        if isinstance(outcome, Failure):
            not_followed[name] = f"ngspice could not check it: {outcome.reason}"
            continue
        true, others = outcome
        distance = abs(solved.curve({**others, name: moves[name]}) - true)
        size = np.maximum(abs(true), floor / _ALLOWED_IF_EXACT[0] or 1)
        error = float(np.nan_to_num(distance / size, nan=np.inf).max())
        if (distance <= of_response * abs(true) + of_change * abs(true - nominal) + floor).all():
            errors[name] = error
        else:
            not_followed[name] = f"at {moves[name]:.4g}, the expression would be {100 * error:.2g}% from ngspice"
    record = ExpressionCheck(
        ngspice=[name for name in errors if name not in by_model],
        linear_model=[name for name in errors if name in by_model],
        error=max(errors.values(), default=0.0),
    )
    return record, not_followed
