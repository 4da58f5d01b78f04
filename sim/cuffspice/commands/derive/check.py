"""Check an expression against ngspice, with each of its symbols moved in turn."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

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

_MOVE = 0.05
_ALLOWED = {False: (1e-5, 0.02), True: (1e-3, 0.1)}
"""As shares of the response and of its change; for a linear circuit, and for a linearised or an approximate one."""
_FLOOR = 1e-7
"""Of the largest response to any move: ngspice's rounding, at a null."""

_Outcome = tuple[Phasors, dict[str, float]]
"""A curve, and the values that the devices' symbols have come to."""


class Checked(NamedTuple):
    """The symbols that the expression follows, and for each that it does not, why."""

    record: ExpressionCheck
    not_followed: dict[str, str]


class Checker:
    """Of one design. A parameter is moved in the design itself, so that its templates and its tissue follow."""

    def __init__(self, design: Design, circuit: Circuit, pool: Pool) -> None:
        self._design, self._circuit, self._pool, self._circuits = design, circuit, pool, Circuits()

    def check(self, solved: Solved, setting: Mapping[str, float]) -> Checked:
        """`setting` is the measure's own `set`."""
        subject, real = solved.subject, with_parameters(self._circuit, setting)
        frequencies, linear = solved.frequencies, subject.equations.circuit
        of_devices = {name: x for name, x in solved.origins.items() if x.elements and x.elements[0] not in real.by_key}
        moves, jobs, by_model = dict[str, float](), {}, dict[str, _Outcome]()
        for name, origin in solved.origins.items():
            if (step := _step(solved, name, origin)) is None:
                continue
            moves[name], simulate = origin.value + step, partial(_simulated, subject.measure, frequencies)
            if origin.parameter in real.parameters:
                moves[name], circuit = self._with_parameter(origin, step, setting)
                jobs[name] = partial(simulate, circuit, (), of_devices)
            elif origin.elements and name not in of_devices:
                jobs[name] = partial(simulate, origin.moved(real, moves[name]), (), of_devices)
            elif origin.elements and all(_can_be_added(linear.by_key[key], real) for key in origin.elements):
                jobs[name] = partial(simulate, real, tuple(linear.by_key[key] for key in origin.elements), {})
            else:
                by_model[name] = (
                    curve_of(subject.measure, Network(equations_of(origin.moved(linear, moves[name]))), frequencies),
                    {},
                )
        names = list(jobs)
        outcomes = {names[index]: found for index, found in self._pool.map(Calls[_Outcome](), jobs.values())} | by_model
        return _judged(solved, moves, {name: outcomes[name] for name in moves}, set(by_model))

    def _with_parameter(self, origin: Binding, step: float, setting: Mapping[str, float]) -> tuple[float, Circuit]:
        """Up, or else down. One that the design lets go neither way, such as a choice, is moved in the circuit alone."""
        assert origin.parameter
        for value in () if origin.parameter in setting else (origin.value + step, origin.value - step):
            with suppress(InputError):
                design = self._design.with_parameters({origin.parameter: value})
                return value, with_parameters(self._circuits.of(design), setting)
        return origin.value - step, origin.moved(with_parameters(self._circuit, setting), origin.value - step)


def _step(solved: Solved, name: str, origin: Binding) -> float | None:
    """One whose value is 0 goes as far as changes the response by the usual share. None if it changes nothing."""
    if origin.value:
        return _MOVE * origin.value
    here, trial = solved.curve({}), 1e-9
    slope = abs(solved.curve({name: trial}) - here).max() / trial
    return None if not slope or origin.elements else float(_MOVE * abs(here).max() / slope) or trial


def _can_be_added(part: Element, real: Circuit) -> bool:
    return part.kind in "gr" and NOISE not in part.flags and {GROUND, *real.nodes}.issuperset(part.nodes)


def _simulated(
    measure: Derivable,
    frequencies: Floats,
    circuit: Circuit,
    raised: tuple[Element, ...],
    of_devices: Mapping[str, Binding],
    session: Session,
) -> _Outcome:
    """With more of some devices' parts beside them, which leave the operating point as it is. This runs in a worker."""
    engine = NgspiceEngine(session, circuit)
    if raised:
        added = [each for number, part in enumerate(raised) for each in _more_of(part, f"more{number}", engine)]
        engine = NgspiceEngine(session, replace(circuit, elements=(*circuit.elements, *added)))
    curve, values = curve_of(measure, engine, frequencies), {}
    with suppress(NotLinear, Unmeasurable):
        now = linearised(engine).circuit if of_devices else circuit
        for name, origin in of_devices.items():
            part = now.by_key.get(origin.elements[0])
            values[name] = float(evaluate(part.values[VALUE], now.nominal)) if part else 0.0
    return curve, values


def _more_of(part: Element, name: str, engine: NgspiceEngine) -> Iterator[Element]:
    def element(kind: str, nodes: tuple[str, ...], value: float, *references: str) -> Element:
        return Element(f"{kind}~{name}", kind, nodes, part.where, {VALUE: value}, references=references)

    value, ends, control = (
        float(evaluate(part.values[VALUE], engine.parameters)),
        part.nodes[:2],
        (part.nodes[-2], part.nodes[-1]),
    )
    more = _MOVE * value if part.kind == "g" else (1 / (1 + _MOVE) - 1) / value
    if CHARGE in part.flags:
        copy, foot = f"~{name}a", f"~{name}b"
        yield from (
            element("e", (copy, GROUND, *control), math.copysign(1, more)),
            element("c", (copy, foot), abs(more)),
        )
        yield from (element("v", (foot, GROUND), 0.0), element("f", ends, 1.0, f"v~{name}"))
    else:
        yield from (element("g", (*ends, *control), more), element("i", ends, -more * engine.level(control)))


def _judged(
    solved: Solved, moves: Mapping[str, float], outcomes: Mapping[str, _Outcome | Failure], by_model: set[str]
) -> Checked:
    measure, nominal = solved.measure, solved.curve({})
    of_response, of_change = _ALLOWED[measure.linearised or measure.approximation is not None]
    of_response += 2 * (measure.approximation.error if measure.approximation else 0) * (1 + (measure.at is None))
    floor = _FLOOR * max((abs(each[0]).max() for each in outcomes.values() if not isinstance(each, Failure)), default=0)
    errors, not_followed = dict[str, float](), {}
    for name, outcome in outcomes.items():
        if isinstance(outcome, Failure):
            not_followed[name] = f"ngspice could not check it: {outcome.reason}"
            continue
        true, others = outcome
        distance = abs(solved.curve({**others, name: moves[name]}) - true)
        error = float(
            np.nan_to_num(distance / np.maximum(abs(true), floor / _ALLOWED[False][0] or 1), nan=np.inf).max()
        )
        if (distance <= of_response * abs(true) + of_change * abs(true - nominal) + floor).all():
            errors[name] = error
        else:
            not_followed[name] = f"at {moves[name]:.4g}, the expression would be {100 * error:.2g}% from ngspice"
    record = ExpressionCheck(
        ngspice=[name for name in errors if name not in by_model],
        linear_model=[name for name in errors if name in by_model],
        error=max(errors.values(), default=0.0),
    )
    return Checked(record, not_followed)
