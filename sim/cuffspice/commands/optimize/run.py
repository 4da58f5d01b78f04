"""Size a design, and have the answer confirmed."""

import hashlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from cuffspice.checks.effect import Effects
from cuffspice.commands.optimize import constraints, trade_off
from cuffspice.commands.optimize.confirmation import Verifier, confirm
from cuffspice.commands.optimize.goals import LOST, Goals, goals_of
from cuffspice.commands.optimize.options import OptimizeOptions
from cuffspice.commands.optimize.problem import NOMINAL, SizingProblem
from cuffspice.commands.optimize.record import Before, OptimizeResult, ParameterRange
from cuffspice.commands.optimize.runs import Runs, Scenario, is_tightened
from cuffspice.commands.optimize.search import Search, YieldGoal
from cuffspice.commands.optimize.space import Dimension, space_of
from cuffspice.commands.optimize.worst_cases import allowed_failures
from cuffspice.design.design import Design
from cuffspice.design.optimize import LEAST_BUDGET, MOST_BUDGET, OptimizeTable
from cuffspice.engine.ngspice import version_of
from cuffspice.engine.pool import Pool
from cuffspice.errors import InputError, SimulatorError
from cuffspice.failures import failure_fields
from cuffspice.findings import Finding
from cuffspice.measures.plan import Plan
from cuffspice.measures.values import unless_nan
from cuffspice.netlist.circuit import Circuit
from cuffspice.run.counts import check_count
from cuffspice.run.origin import origin_of
from cuffspice.run.prepare import prepare
from cuffspice.store.run_log import RunLog
from cuffspice.variation.corners import corners_of
from cuffspice.variation.draws import Variation
from cuffspice.waivers import reported

_GUARD_IF_TIGHTENED, _FAILED_SHARE = 1e-3, 0.02
_BEFORE_SHARE, _TRADE_OFF_SHARE, _SPARE_SHARE, _PRICING_SHARE = 0.05, 0.5, 0.15, 0.05


class Sizing(NamedTuple):
    """A result, with the sized design and how many of the search's runs were found in the log."""

    result: OptimizeResult
    design: Design
    reused: int


def table_of(design: Design) -> tuple[OptimizeTable, str]:
    """The table for the design's process, and where it stands."""
    for name, table in design.file.optimize_for.items():
        if design.process and name.lower() == design.process.name.lower():
            return table, f"{design.path}: optimize_for.{name}"
    if design.file.optimize is None:
        others = f" It has one only for {', '.join(design.file.optimize_for)}: see --process." * bool(
            design.file.optimize_for
        )
        raise InputError(
            f"{design.path}: there is no [optimize] table.{others} "
            'Add [optimize.parameters], with a line such as w = { min = "1u", max = "100u" } for each.'
        )
    return design.file.optimize, f"{design.path}: optimize"


def size_design(
    design: Design, options: OptimizeOptions, pool: Pool, log_path: Path | None, verify: Verifier
) -> Sizing:
    """Check all the input, then search."""
    if options.budget is not None:
        check_count("--budget", options.budget, LEAST_BUDGET, MOST_BUDGET)
    table, where = table_of(design)
    space = space_of(design, table.parameters, f"{where}.parameters")
    prepared = prepare(design, keep=map(str.lower, table.parameters), is_written_out=options.out is not None)
    circuit, corners, plan, variation = prepared.circuit, corners_of(design), prepared.plan, prepared.variation
    goals, statistics = goals_of(table, plan, where), _statistics(design, plan, variation, options.seed)
    ladder = None if options.trade_off is None else trade_off.ladder_of(options.trade_off, goals, plan)
    read = [
        *goals.measures,
        *(statistics.spreads if statistics else ()),
        *([ladder.limits[0].measure] if ladder else ()),
    ]
    budget = options.budget or table.budget
    if budget < (least := 2 * len(corners) + 2 * len(space.axes) + 4):
        raise InputError(
            f"--budget: {len(space.axes)} parameters and {len(corners)} corners take at least {least} runs."
        )

    log = RunLog(log_path, _fingerprint(design, circuit, variation, plan.only(read), pool))
    runs = Runs(design, space, corners, read, budget, pool, log, options.progress)
    before = dict(_before(runs, plan.only(read), goals))
    problem = SizingProblem(runs, goals, _GUARD_IF_TIGHTENED * is_tightened(circuit, plan.only(read)))
    search = Search(problem, statistics, np.random.default_rng(options.seed), problem.score([space.start])[0])
    with threadpool_limits(1):  # BLAS threads would only spin against the simulator's processes
        with runs.share(1 - _TRADE_OFF_SHARE * bool(ladder) - (_SPARE_SHARE if statistics else _PRICING_SHARE)):
            search.solve()
        if not (nominal := runs.outcomes([(search.answer.point, NOMINAL)])[0]).values:
            raise SimulatorError(f"No point in the ranges could be simulated: {nominal.problem.rstrip('.')}.")
        verdict, failures, confirmations = confirm(search, verify, options.seed)
        was_cut_short, answer = runs.was_short, search.answer
        conflicts = constraints.conflicts(problem, answer) if failures else []
        binding = constraints.binding(problem, answer)
        traced = trade_off.trace(search, ladder) if ladder else None

    effects = Effects(design, circuit, plan)
    warnings = [each for x in space.axes for each in effects.of_parameter(x.name, f"{where}.parameters", x.choices)]
    warnings += _warnings(
        search, not failures, was_cut_short, len(ladder.limits) - len(traced.points) if ladder and traced else 0
    )
    own = reported(warnings, design.file.waive)
    result = OptimizeResult(
        design=design.name,
        title=design.title,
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
        simulations=runs.count,
        first_feasible_run=search.first_feasible_run,
        budget=budget,
        confirmations=confirmations,
        confirmation_seed=verdict.seed,
        seed=options.seed,
        process=verdict.process,
        warnings=own["warnings"] + verdict.warnings,
        findings=own["findings"] + verdict.findings,
        waived=own["waived"] + verdict.waived,
        versions=verdict.versions,
    )
    return Sizing(result, runs.design_at(answer.point), log.reused)


def _statistics(design: Design, plan: Plan, variation: Variation, seed: int) -> YieldGoal | None:
    target, samples = design.file.yield_target, design.file.samples
    if not (samples and variation.variables):
        return None
    chance = 1 + 2 / math.sqrt(2 * samples)  # two standard errors of a sigma
    limits = ((name, criteria.max_3sigma) for name, criteria in plan.criteria.items())
    spreads = {name: limit._replace(value=limit.value / chance) for name, limit in limits if limit}
    rate = allowed_failures(target, samples) if target else 0.0
    return YieldGoal(rate, rate, spreads, seed) if rate or spreads else None


def _fingerprint(design: Design, circuit: Circuit, variation: Variation, plan: Plan, pool: Pool) -> str:
    """Other corners and other structures may use any part of the files, so all of their text counts."""
    version = pool.call(version_of, "ngspice")
    origin = origin_of(design, variation, plan, seed=0, vary="all", engine="ngspice", ngspice=version)
    files = (*circuit.files, *([design.process.path] if design.process else ()))
    deciding = origin.fingerprint, design.file.switches, sorted(design.file.waive), dict(design.parameters)
    return hashlib.sha256(b"".join([repr(deciding).encode(), *(path.read_bytes() for path in files)])).hexdigest()


def _before(runs: Runs, plan: Plan, goals: Goals) -> Iterator[tuple[str, Before]]:
    own = tuple(axis.start for axis in runs.space.axes)
    corners = range(len(runs.corners) if len(runs.corners) <= _BEFORE_SHARE * runs.left else 0)
    nominal, *at_corners = runs.outcomes([(own, scenario) for scenario in (NOMINAL, *map(Scenario, corners))])
    for name in plan.measures:
        value, values = nominal.values.get(name, math.nan), [each.values.get(name, math.nan) for each in at_corners]
        margins = (
            limit.margin(each, 1.0)
            for limit in goals.limits
            for each in ([value] if limit.nominal_only else [value, *values])
            if limit.measure == name
        )
        known = [each for each in values if math.isfinite(each)]
        ends = (min(known), max(known)) if known else None
        yield name, Before(nominal=unless_nan(value), corner_range=ends, passed=min(margins, default=0) >= 0)


def _range(axis: Dimension) -> ParameterRange:
    low, high = (None, None) if axis.choices else (axis.low, axis.high)
    return ParameterRange(
        before=axis.start, unit=axis.unit, min=low, max=high, step=axis.step, choices=list(axis.choices)
    )


def _warnings(search: Search, is_feasible: bool, was_cut_short: bool, points_left_out: int) -> Iterator[Finding]:
    if search.statistics and search.answer.is_feasible and not search.is_centred:
        yield Finding("budget", "The runs did not suffice to centre the design for its yield. Raise --budget.")
    elif was_cut_short and not (search.answer.is_feasible and search.problem.goals.first_feasible):
        aim = "a better answer" if is_feasible else "a feasible answer"
        yield Finding(
            "budget", f"A stage of the search used up its share of the runs, so there may be {aim}. Raise --budget."
        )
    if len(problems := search.problem.runs.problems) > _FAILED_SHARE * search.problem.runs.count:
        text = f"{len(problems)} runs could not be simulated, which may have stopped the search. Narrow the ranges"
        yield Finding("not-simulated", f"{text}. For one: {problems[-1].rstrip('.')}.")
    if points_left_out:
        yield Finding(
            "budget", f"The runs did not suffice for {points_left_out} points of the trade-off. Raise --budget."
        )
