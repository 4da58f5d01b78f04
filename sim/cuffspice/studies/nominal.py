"""One circuit without draws: its readings, operating points and curves. These functions run in a worker."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from cuffspice.design.measures import NoiseMeasure
from cuffspice.engine.analyses import AcSweep, Unmeasurable
from cuffspice.engine.ngspice.bench import Bench
from cuffspice.engine.ngspice.session import Session
from cuffspice.measures.bias import Bias, transistor_biases
from cuffspice.measures.noise import NoiseShares, noise_shares
from cuffspice.measures.plan import Plan, Setting
from cuffspice.measures.responses import Reading
from cuffspice.measures.traces import Trace, overview_sweep, trace_of
from cuffspice.netlist.circuit import Circuit
from cuffspice.results.agreement import Agreement


@dataclass(frozen=True)
class Nominal:
    """All that a report says of the nominal circuit."""

    readings: dict[str, Reading]
    biases: list[Bias]
    sweep: AcSweep
    traces: dict[str, Trace]
    noise: dict[str, NoiseShares]
    warnings: list[str]
    ngspice_version: str
    agreements: dict[str, Agreement] = field(default_factory=dict)
    """Each small-signal measure's cross-check, once that has been made."""


def bench_by_setting(
    session: Session, circuit: Circuit, plan: Plan, given: Mapping[str, float]
) -> Callable[[Setting], Bench]:
    """A function that moves one bench to a measure's setting, with some other parameters given throughout."""
    bench = Bench(session, circuit, {*given, *plan.set_parameters})

    def at(setting: Setting) -> Bench:
        bench.move_to(bench.points({**given, **dict(setting)}, 1)[0])
        return bench

    return at


def read_measures(circuit: Circuit, plan: Plan, session: Session) -> dict[str, Reading]:
    """The measures alone."""
    return plan.read(bench_by_setting(session, circuit, plan, {}))


def read_circuit(circuit: Circuit, plan: Plan, session: Session) -> tuple[dict[str, Reading], list[Bias]]:
    """The measures and the transistors' operating points."""
    at = bench_by_setting(session, circuit, plan, {})
    biases = transistor_biases(at(()))
    return plan.read(at), biases


def examine_nominal(circuit: Circuit, plan: Plan, session: Session) -> Nominal:
    """As `read_circuit`, with the curves and the noise contributors."""
    readings, biases = read_circuit(circuit, plan, session)
    sweep = overview_sweep(plan, readings)
    traces = trace_circuit(circuit, plan, sweep, {}, session)
    at = bench_by_setting(session, circuit, plan, {})
    noise = {
        name: noise_shares(measure, at(plan.settings[name]))
        for name, measure in plan.measures.items()
        if isinstance(measure, NoiseMeasure) and not math.isnan(readings[name].value)
    }
    return Nominal(readings, biases, sweep, traces, noise, list(session.warnings), session.version)


def trace_circuit(
    circuit: Circuit, plan: Plan, sweep: AcSweep, given: Mapping[str, float], session: Session
) -> dict[str, Trace]:
    """The curve of each measure that has one."""
    at = bench_by_setting(session, circuit, plan, given)
    traces, setting, bench = {}, None, at(())
    for name in plan.order:
        if plan.settings[name] != setting:
            bench = at(setting := plan.settings[name])
        with suppress(Unmeasurable):
            traces[name] = trace_of(plan.measures[name], bench, sweep)
    return {name: trace for name in plan.measures if (trace := traces.get(name)) is not None}
