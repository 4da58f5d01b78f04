"""Size a design, and have the answer confirmed."""

import hashlib
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from cuffspice.checks.effect import Effects
from cuffspice.commands.optimize import constraints, trade_off
from cuffspice.commands.optimize.confirmation import confirm
from cuffspice.commands.optimize.goals import LOST, Goals, goals_of
from cuffspice.commands.optimize.options import OptimizeOptions
from cuffspice.commands.optimize.problem import SizingProblem
from cuffspice.commands.optimize.record import Before, OptimizeResult, ParameterRange
from cuffspice.commands.optimize.runs import NOMINAL, Runs, is_tightened
from cuffspice.commands.optimize.search import Search, YieldGoal
from cuffspice.commands.optimize.space import Axis, Point, space_of
from cuffspice.commands.optimize.worst_cases import allowed_failures
from cuffspice.commands.shared_fields import design_fields
from cuffspice.commands.verify.result import Verification
from cuffspice.design.design import Design
from cuffspice.design.optimize import OptimizeTable
from cuffspice.engine.ngspice import version_of
from cuffspice.engine.pool import Pool
from cuffspice.errors import InputError, SimulatorError
from cuffspice.failures import failure_fields
from cuffspice.findings import Finding
from cuffspice.measures.measure import unless_nan
from cuffspice.measures.plan import Plan
from cuffspice.netlist.circuit import Circuit
from cuffspice.run.budget import Budget
from cuffspice.run.origin import origin_of
from cuffspice.run.prepare import prepare
from cuffspice.store.names import OPTIMIZE_LOG
from cuffspice.store.run_log import RunLog
from cuffspice.variation.corners import corners_of
from cuffspice.variation.draws import Variation

_GUARD_IF_TIGHTENED, _FAILED_SHARE = 1e-3, 0.02
_BEFORE_SHARE, _TRADE_OFF_SHARE, _SPARE_SHARE, _PRICING_SHARE = 0.05, 0.5, 0.15, 0.05


def _table_of(design: Design) -> tuple[OptimizeTable, str]:
    """Return the [optimize] table for the design's process, and its place for messages."""
    for name, table in design.file.optimize_for.items():
        if design.process and name.lower() == design.process.name.lower():
            return table, f"{design.path}: optimize_for.{name}"
    if design.file.optimize is None:
        processes = ", ".join(design.file.optimize_for)
        others = f" It has one only for {processes}: see --process." if processes else ""
        raise InputError(
            f"{design.path}: there is no [optimize] table.{others} "
            'Add [optimize.parameters], with a line such as w = { min = "1u", max = "100u" } for each.'
        )
    return design.file.optimize, f"{design.path}: optimize"


def size_design(
    design: Design, options: OptimizeOptions, pool: Pool
) -> tuple[OptimizeResult, Design, Verification, int]:
    """Return the result, the sized design, the `verify` that judged it, and how many runs were found in the journal."""
    table, where = _table_of(design)
    prepared = prepare(design, keep=map(str.lower, table.parameters), is_written_out=options.out is not None)
    space = space_of(design, prepared.circuit, table.parameters, f"{where}.parameters")
    circuit, corners, plan, variation = prepared.circuit, corners_of(design), prepared.plan, prepared.variation
    goals = goals_of(table, plan, where)
    yield_goal = _yield_goal(design, plan, variation, options.seed)
    to_trace = None if options.trade_off is None else trade_off.limits_to_trace(options.trade_off, goals, plan)
    measures, search_share = goals.measures, 1.0
    if yield_goal:
        measures += yield_goal.spreads
    if to_trace:
        measures.append(to_trace[0].measure)
        search_share -= _TRADE_OFF_SHARE
    budget = Budget(options.budget or table.budget, "Sizing", options.progress)
    size = len(space.axes)
    least = 2 * len(corners) + 2 * size + 4
    if budget.total < least:
        raise InputError(f"--budget: {size} parameters and {len(corners)} corners take at least {least} runs.")

    searched = plan.only(measures)
    log_path = None if options.out is None else Path(options.out, OPTIMIZE_LOG)
    log = RunLog(log_path, _fingerprint(design, circuit, variation, searched, pool))
    runs = Runs(design, space, corners, measures, budget, pool, log)
    own = tuple(axis.start for axis in space.axes)
    before = dict(_before(runs, own, searched, goals))
    problem = SizingProblem(runs, goals, _GUARD_IF_TIGHTENED if is_tightened(circuit, searched) else 0.0)
    search = Search(problem, yield_goal, np.random.default_rng(options.seed), problem.score([space.on_grid(own)])[0])
    with threadpool_limits(1):  # BLAS threads would only spin against the simulator's processes
        with budget.stage(search_share - (_SPARE_SHARE if yield_goal else _PRICING_SHARE)):
            search.solve()
        nominal = runs.outcome(search.answer.point, NOMINAL)
        if not nominal.values:
            raise SimulatorError(f"No point in the ranges could be simulated: {nominal.error.rstrip('.')}.")
        verification, failures, confirmations = confirm(search, options)
        was_cut_short, answer = budget.was_short, search.answer
        conflicts = constraints.conflicts(problem, answer) if failures else []
        binding = constraints.binding(problem, answer)
        traced = trade_off.trace(search, to_trace) if to_trace else None

    verdict = verification.verdict
    effects = Effects(design, circuit, plan)
    warnings = [each for x in space.axes for each in effects.of_parameter(x.name, f"{where}.parameters", x.choices)]
    warnings += _warnings(search, not failures, was_cut_short)
    if to_trace and traced and len(traced.points) < len(to_trace):
        text = f"The runs did not suffice for {len(to_trace) - len(traced.points)} points of the trade-off."
        warnings.append(Finding("budget", f"{text} Raise --budget."))
    shared = design_fields(design, options.seed, warnings, pool)
    for key in ("warnings", "findings", "waived"):
        shared[key] += getattr(verdict, key)
    result = OptimizeResult(
        feasible=not failures,
        exit_status=int(bool(failures)),
        **failure_fields(failures),
        parameters=space.named(answer.point),
        ranges={axis.name: _range(axis) for axis in space.axes},
        objective=goals.objective,
        aim=goals.aim,
        measures=verdict.measures,
        monte_carlo=verdict.monte_carlo,
        before=before,
        binding=binding,
        conflicts=conflicts,
        trade_off=traced,
        course=[(count, unless_nan(objective), max(least, LOST)) for count, objective, least in problem.course],
        simulations=budget.used,
        first_feasible_run=search.first_feasible_run,
        budget=budget.total,
        confirmations=confirmations,
        confirmation_seed=verdict.seed,
        **shared,
    )
    return result, runs.design_at(answer.point), verification, log.reused


def _yield_goal(design: Design, plan: Plan, variation: Variation, seed: int) -> YieldGoal | None:
    target = design.file.yield_target
    samples = design.file.samples
    if not (samples and variation.variables):
        return None
    chance = 1 + 2 / math.sqrt(2 * samples)  # two standard errors of a sigma
    limits = ((name, criteria.max_3sigma) for name, criteria in plan.criteria.items())
    spreads = {name: limit._replace(value=limit.value / chance) for name, limit in limits if limit}
    rate = allowed_failures(target, samples) if target else 0.0
    return YieldGoal(rate, rate, spreads, seed) if rate or spreads else None


def _fingerprint(design: Design, circuit: Circuit, variation: Variation, plan: Plan, pool: Pool) -> str:
    """Hash all that decides a run. Other corners and structures may use any part of the files, so all their text counts."""
    version = pool.call(version_of, "ngspice")
    origin = origin_of(design, variation, plan, seed=0, vary="all", engine="ngspice", ngspice=version)
    files = (*circuit.files, design.process.path) if design.process else circuit.files
    deciding = origin.fingerprint, design.file.switches, sorted(design.file.waive), dict(design.parameters)
    return hashlib.sha256(b"".join([repr(deciding).encode(), *(path.read_bytes() for path in files)])).hexdigest()


def _before(runs: Runs, own: Point, plan: Plan, goals: Goals) -> Iterator[tuple[str, Before]]:
    """Yield each measure with the design's own values: at nominal, and at the corners if they are cheap enough."""
    corners = runs.at_corners if len(runs.corners) <= _BEFORE_SHARE * runs.budget.left else []
    outcomes = runs.outcomes([(own, scenario) for scenario in (NOMINAL, *corners)])
    for name in plan.measures:
        nominal, *at_corners = (outcome.value(name) for outcome in outcomes)
        limits = [limit for limit in goals.limits if limit.measure == name]
        margins = [limit.margin(nominal, 1.0) for limit in limits]
        margins += [limit.margin(value, 1.0) for limit in limits if not limit.nominal_only for value in at_corners]
        known = [value for value in at_corners if math.isfinite(value)]
        ends = (min(known), max(known)) if known else None
        yield name, Before(nominal=unless_nan(nominal), corner_range=ends, passed=min(margins, default=0) >= 0)


def _range(axis: Axis) -> ParameterRange:
    low, high = (None, None) if axis.choices else (axis.low, axis.high)
    return ParameterRange(
        before=axis.start, unit=axis.unit, min=low, max=high, step=axis.step, choices=list(axis.choices)
    )


def _warnings(search: Search, is_feasible: bool, was_cut_short: bool) -> Iterator[Finding]:
    if search.yield_goal and search.answer.is_feasible and not search.is_centred:
        yield Finding("budget", "The runs did not suffice to centre the design for its yield. Raise --budget.")
    elif was_cut_short and not (search.answer.is_feasible and search.problem.goals.first_feasible):
        aim = "a better answer" if is_feasible else "a feasible answer"
        text = f"A stage of the search used up its share of the runs, so there may be {aim}."
        yield Finding("budget", f"{text} Raise --budget.")
    errors = search.problem.runs.errors
    if len(errors) > _FAILED_SHARE * search.problem.budget.used:
        text = f"{len(errors)} runs could not be simulated, which may have stopped the search. Narrow the ranges"
        yield Finding("not-simulated", f"{text}. For one: {errors[-1].rstrip('.')}.")
