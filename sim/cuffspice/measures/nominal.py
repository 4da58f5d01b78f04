"""Simulate one circuit without draws, for its readings, operating points and curves. This runs in a worker."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby

from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Unmeasurable
from cuffspice.engine.ngspice import Session, is_coarse
from cuffspice.measures.agreement import Agreement
from cuffspice.measures.bias import Bias, transistor_biases
from cuffspice.measures.evaluator import Evaluator
from cuffspice.measures.kinds.noise import NoiseMeasure, NoiseShares
from cuffspice.measures.measure import CoarseReadings, Reading
from cuffspice.measures.plan import Plan
from cuffspice.measures.small_signal import SmallSignal
from cuffspice.measures.traces import POINTS_PER_DECADE, Trace
from cuffspice.netlist.circuit import Circuit


@dataclass(frozen=True)
class Nominal:
    """All that a report says of the nominal circuit."""

    readings: dict[str, Reading]
    biases: list[Bias]
    sweep: AcSweep
    traces: dict[str, Trace]
    noise: dict[str, NoiseShares]
    warnings: list[str]
    """ngspice's own warnings."""
    remarks: list[str]
    """Remarks on what it took to converge."""
    ngspice_version: str
    agreements: dict[str, Agreement] = field(default_factory=dict)
    """Each small-signal measure's cross-check, once that has been made."""


def read_measures(circuit: Circuit, plan: Plan, session: Session) -> dict[str, Reading]:
    return Evaluator.on_ngspice(session, circuit, plan).read()


def read_circuit(circuit: Circuit, plan: Plan, session: Session) -> tuple[dict[str, Reading], list[Bias]]:
    session.remarks.clear()
    evaluator = Evaluator.on_ngspice(session, circuit, plan)
    biases, readings = transistor_biases(evaluator.at(())), evaluator.read()
    return CoarseReadings(readings) if any(map(is_coarse, session.remarks)) else readings, biases


def examine_nominal(circuit: Circuit, plan: Plan, session: Session) -> Nominal:
    readings, biases = read_circuit(circuit, plan, session)
    sweep = _overview(plan, readings)
    traces = trace_circuit(circuit, plan, sweep, {}, session)
    evaluator = Evaluator.on_ngspice(session, circuit, plan)
    noise = {
        name: measure.shares(evaluator.at(plan.settings[name]))
        for name, measure in plan.measures.items()
        if isinstance(measure, NoiseMeasure) and not math.isnan(readings[name].value)
    }
    return Nominal(
        readings, biases, sweep, traces, noise, list(session.warnings), list(session.remarks), session.version
    )


def _overview(plan: Plan, readings: Mapping[str, Reading]) -> AcSweep:
    """Return one sweep, in whole decades, that spans every frequency that the measures name or find."""
    named = (x.frequencies(readings[name].value) for name, x in plan.measures.items() if isinstance(x, SmallSignal))
    exponents = [math.log10(frequency) for own in named for frequency in own if 0 < frequency < math.inf] or [3.0]
    low, high = math.floor(min(exponents)) - 1, math.ceil(max(exponents)) + 1
    return AcSweep.covering(10.0 ** min(low, high - 5), 10.0**high, POINTS_PER_DECADE)


def trace_circuit(
    circuit: Circuit, plan: Plan, sweep: AcSweep, given: Mapping[str, float], session: Session
) -> dict[str, Trace]:
    evaluator, traces = Evaluator.on_ngspice(session, circuit, plan, given), {}
    for setting, names in groupby(plan.order, plan.settings.__getitem__):
        engine = evaluator.at(setting, given)
        for name in names:
            with suppress(Unmeasurable):
                traces[name] = plan.measures[name].trace(engine, sweep)
    return {name: trace for name in plan.measures if (trace := traces.get(name)) is not None}
