"""Run and judge the corners."""

from collections.abc import Callable, Iterator
from functools import partial

from cuffspice.design.design import Design
from cuffspice.engine.contract import Failure
from cuffspice.engine.ngspice.session import Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.measures.bias import Bias
from cuffspice.measures.measure import CoarseReadings, Reading
from cuffspice.measures.plan import Plan, plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.netlist.circuit import matches
from cuffspice.results.values import unless_nan
from cuffspice.results.verification import CornerResult
from cuffspice.studies.nominal import read_circuit
from cuffspice.studies.progress import Progress, in_order
from cuffspice.variation.corners import Corner

_Outcome = tuple[dict[str, Reading], list[Bias]]


def is_switch(design: Design, transistor: str) -> bool:
    """Whether the design expects this transistor to be out of saturation."""
    return any(matches(transistor, pattern) for pattern in design.file.switches)


def run_corners(corners: list[Corner], plan: Plan, pool: Pool, progress: Progress) -> list[CornerResult]:
    """Each corner's measures against the limits."""

    def tasks() -> Iterator[Callable[[Session], _Outcome]]:
        for corner in corners:
            circuit = build_circuit(corner.design, corner.process)
            yield partial(read_circuit, circuit, plan_measures(corner.design, circuit))

    outcomes = in_order(pool.map(Calls[_Outcome](), tasks()), len(corners), "Corners", progress)
    return [_judge(corner, plan, outcome) for corner, outcome in zip(corners, outcomes, strict=True)]


def _judge(corner: Corner, plan: Plan, outcome: _Outcome | Failure) -> CornerResult:
    readings, biases = ({}, []) if isinstance(outcome, Failure) else outcome
    missed = [name for name, reading in readings.items() if not plan.criteria[name].holds(reading.value)]
    return CornerResult(
        values=corner.values,
        measures={name: unless_nan(reading.value) for name, reading in readings.items()},
        missed=missed,
        out_of_saturation=[
            bias.name for bias in biases if not bias.amplifies and not is_switch(corner.design, bias.name)
        ],
        error=outcome.reason if isinstance(outcome, Failure) else None,
        passed=not missed and not isinstance(outcome, Failure),
        coarse=isinstance(readings, CoarseReadings),
    )
