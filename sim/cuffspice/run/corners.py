"""Run and judge the corners."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from cuffspice.checks.second_point import second_point
from cuffspice.checks.stability import Stability, stability_of
from cuffspice.design.design import Design
from cuffspice.engine.contract import Failure
from cuffspice.engine.ngspice import Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.engine.progress import Progress, in_order
from cuffspice.errors import SimulatorError
from cuffspice.measures.bias import Bias, is_resistor
from cuffspice.measures.measure import CoarseReadings, Readings, unless_nan
from cuffspice.measures.nominal import read_circuit
from cuffspice.measures.plan import Plan, plan_measures
from cuffspice.netlist.build import Circuits
from cuffspice.netlist.circuit import Circuit, matches
from cuffspice.store.verdict import CornerResult
from cuffspice.variation.corners import Corner
from cuffspice.variation.trim import trimmed_circuit


class _Outcome(NamedTuple):
    """What a worker finds at one corner. The defaults are for a corner that could not be simulated."""

    readings: Readings = {}
    biases: list[Bias] = []
    stability: Stability = Stability(not_checked="it was not simulated")
    second_point: str = ""


class JudgedCorner(NamedTuple):
    """A corner's result, and what the checks found there."""

    result: CornerResult
    stability: Stability
    second_point: str


def is_switch(design: Design, transistor: str) -> bool:
    """Return whether the design expects this transistor to be out of saturation."""
    return any(matches(transistor, pattern) for pattern in design.file.switches)


def run_corners(corners: list[Corner], plan: Plan, pool: Pool, progress: Progress) -> list[JudgedCorner]:
    """Simulate each corner, and judge its measures against the limits."""

    def tasks() -> Iterator[Callable[[Session], _Outcome]]:
        circuits = Circuits()
        for corner in corners:
            circuit = circuits.of(corner.design)
            yield partial(_examine, circuit, plan_measures(corner.design, circuit))

    outcomes = in_order(pool.map(Calls[_Outcome](), tasks()), len(corners), "Corners", progress)
    return [_judge(corner, plan, outcome) for corner, outcome in zip(corners, outcomes, strict=True)]


def _examine(circuit: Circuit, plan: Plan, session: Session) -> _Outcome:
    circuit = trimmed_circuit(circuit, plan, session)
    readings, biases = read_circuit(circuit, plan, session)
    stability, other = stability_of(circuit, plan, session), ""
    if not stability.unstable:
        with suppress(SimulatorError):
            other = second_point(circuit, plan, readings, 1, session)
    return _Outcome(readings, [bias for bias in biases if not is_resistor(circuit, bias)], stability, other)


def _judge(corner: Corner, plan: Plan, outcome: _Outcome | Failure) -> JudgedCorner:
    readings, biases, stability, other = _Outcome() if isinstance(outcome, Failure) else outcome
    missed = [name for name, reading in readings.items() if not plan.criteria[name].holds(reading.value)]
    result = CornerResult(
        values=corner.values,
        measures={name: unless_nan(reading.value) for name, reading in readings.items()},
        missed=missed,
        out_of_saturation=[
            bias.name for bias in biases if not bias.amplifies and not is_switch(corner.design, bias.name)
        ],
        error=outcome.reason if isinstance(outcome, Failure) else None,
        passed=not (missed or stability.failed_measures(corner.design) or isinstance(outcome, Failure)),
        coarse=isinstance(readings, CoarseReadings),
        stable=stability.is_stable,
    )
    return JudgedCorner(result, stability, other)
