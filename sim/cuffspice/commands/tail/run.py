"""Estimate how rarely one measure misses its limits."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

from cuffspice.arrays import Floats
from cuffspice.checks.stability import Stability, StabilityJob
from cuffspice.commands.shared_fields import design_fields, measure_fields
from cuffspice.commands.tail.options import TailOptions
from cuffspice.commands.tail.rare.descent import WorstPoint
from cuffspice.commands.tail.rare.estimate import TailEstimate, estimate
from cuffspice.commands.tail.rare.problem import Problem
from cuffspice.commands.tail.record import Draw, TailResult, WorstCase
from cuffspice.commands.tail.simulator import Signal, Simulator
from cuffspice.design.design import Design
from cuffspice.engine.pool import Pool
from cuffspice.errors import InputError, SimulatorError, located
from cuffspice.failures import FailureRecord, failure_fields
from cuffspice.measures.criteria import criteria_of
from cuffspice.measures.export import standalone_deck
from cuffspice.measures.measure import unless_nan
from cuffspice.measures.plan import Plan
from cuffspice.measures.units import Label
from cuffspice.netlist.circuit import Circuit
from cuffspice.run.budget import Budget
from cuffspice.run.prepare import prepare
from cuffspice.variation.draws import Variation
from cuffspice.variation.sampling import TRIAL_RUNS
from cuffspice.variation.trim import read_trimmed

_RUNS_BEFORE = 1 + TRIAL_RUNS
"""The runs before the search: the nominal circuit, and the trials of the job."""


def estimate_tail(
    design: Design, options: TailOptions, pool: Pool
) -> tuple[TailResult, list[str], Floats, Iterable[Path]]:
    """Return the result, a deck for each worst case, what each sample adds to the estimate, and the circuit's files."""
    prepared = prepare(
        design,
        corner=options.corner,
        measures=[options.measure],
        vary=options.vary,
        is_written_out=options.out is not None,
    )
    design = prepared.design
    circuit = prepared.circuit
    name = prepared.plan.find(options.measure, "--measure")
    plan = _with_limits(design, circuit, prepared.plan, name, options)
    signal = Signal(name, plan.traits[name].response, plan.criteria[name])
    variation = prepared.variation
    if not variation.variables:
        raise InputError(f"{design.path}: nothing varies, so nothing fails by chance. See [vary] and --vary.")

    read_nominal = partial(read_trimmed, variation.circuit, plan)
    readings = pool.call(read_nominal, f"{design.netlist}: ngspice failed on the nominal circuit")
    budget = Budget(options.budget, "Rare failures", options.progress, used=_RUNS_BEFORE)
    simulate = Simulator(variation, plan, signal, pool, budget)
    problem = Problem(simulate, np.array(variation.plainly_uniform), signal.sides, budget)
    with threadpool_limits(1):  # BLAS threads would only spin against the simulator's processes
        found = estimate(problem, signal.of(readings), np.random.default_rng(options.seed))
    if simulate.not_simulated == budget.used - _RUNS_BEFORE:
        raise SimulatorError(f"No sample could be simulated: {simulate.first_reason}.")

    nominal = readings[name].value
    target = design.file.yield_target
    failures = list(_failures(signal, nominal, found, target))
    points = sorted(found.points, key=lambda worst: not worst.excess > 0)
    warnings = [*prepared.warnings(), *simulate.warnings()]
    if unstable := _first_unstable(variation, plan, points, pool):
        where, stability = unstable
        warnings.append(stability.warning(where))
        if stability.failed_measures(design):
            text = f"The circuit is unstable {where}, which this estimate does not count as a failure."
            failures.append(FailureRecord.of("unstable", name, text))
    result = TailResult(
        measure=name,
        **measure_fields(plan, name),
        nominal=unless_nan(nominal),
        outcome=found.outcome,
        failure_probability=found.probability,
        interval=found.interval,
        sigma=float(-ndtri(found.probability)) if 0 < found.probability < 1 else None,
        by_limit={
            side.limit: float(np.mean(found.weights * (side.excess(found.signals) > 0))) for side in signal.sides
        },
        trusted=not found.doubts,
        doubts=found.doubts,
        worst_cases=[_worst_case(worst, variation, signal, found) for worst in points],
        simulations=budget.used,
        samples=len(found.weights),
        effective_failures=found.effective_failures,
        without_value=simulate.without_value,
        budget=options.budget,
        vary=options.vary,
        corner=prepared.corner,
        variables=problem.size,
        yield_target=target,
        exit_status=int(bool(failures)),
        **failure_fields(failures),
        **design_fields(design, options.seed, warnings, pool),
    )
    decks = []
    for worst in points:
        title = f"worst case of {name} for its {worst.side.limit}"
        decks.append(standalone_deck(variation.circuit, plan, prepared.given(worst.point, pool), title))
    return result, decks, found.weights * found.failed, circuit.files


def _with_limits(design: Design, circuit: Circuit, plan: Plan, name: str, options: TailOptions) -> Plan:
    """Return the plan with --min and --max. They go to the measure too, since its reading may depend on them."""
    measure, criteria = plan.measures[name], plan.criteria[name]
    asked = {"min": options.min, "max": options.max}
    if given := [f"--{key}" for key, limit in asked.items() if limit is not None]:
        with located(" and ".join(given), ValueError):
            measure = measure.with_limits(asked)
            criteria = criteria_of(measure, plan.labels[name] if criteria.unit else Label(measure.traits(circuit).unit))
    if not criteria.limited:
        raise InputError(
            f"{design.path}: measures.{name} has no limit to miss. Give it min or max, or pass --min or --max."
        )
    return replace(plan, measures={**plan.measures, name: measure}, criteria={**plan.criteria, name: criteria})


def _first_unstable(
    variation: Variation, plan: Plan, points: list[WorstPoint], pool: Pool
) -> tuple[str, Stability] | None:
    """Return the place and the stability of the first circuit that is unstable: the nominal one, or a worst case."""
    places = ["at nominal", *(f"in the worst case for its {worst.side.limit}" for worst in points)]
    rows = [np.zeros(len(variation.variables)), *(worst.point for worst in points)]
    for index, stability in sorted(pool.map(StabilityJob(variation, plan), rows), key=lambda pair: pair[0]):
        if isinstance(stability, Stability) and stability.unstable:
            return places[index], stability
    return None


def _worst_case(worst: WorstPoint, variation: Variation, signal: Signal, found: TailEstimate) -> WorstCase:
    values = variation.drawn_values(np.array([np.zeros_like(worst.point), worst.point]))
    draws = []
    for each, sigmas in zip(variation.variables, variation.correlated(worst.point[None])[0], strict=True):
        nominal, value = values[each.name]
        draws.append(
            Draw(name=each.name, device=each.cause, sigmas=sigmas, nominal=nominal, value=value, unit=each.unit)
        )
    return WorstCase(
        limit=worst.side.limit,
        value=signal.value(worst.signal),
        misses=worst.excess > 0,
        distance=None if found.outcome == "impossible" else worst.distance,
        draws=sorted(draws, key=lambda draw: -abs(draw.sigmas)),
    )


def _failures(signal: Signal, nominal: float, found: TailEstimate, target: float | None) -> Iterator[FailureRecord]:
    if not signal.criteria.holds(nominal):
        fault = "has no value" if math.isnan(nominal) else "misses its limit"
        yield FailureRecord.of("limit", signal.name, f"{signal.name} {fault} at nominal.")
    if target is not None and found.probability > 1 - target:
        text = f"{signal.name} alone takes the yield below the target of {target * 100:.9g}%."
        yield FailureRecord.of("yield", signal.name, text)
