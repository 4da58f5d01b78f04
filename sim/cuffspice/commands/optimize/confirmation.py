"""Judge an answer by a full `verify`, and tighten the search's limits where the answer fails it."""

import math
from collections.abc import Iterator
from pathlib import Path

from cuffspice.commands.optimize.options import OptimizeOptions
from cuffspice.commands.optimize.runs import must_saturate
from cuffspice.commands.optimize.search import Search
from cuffspice.commands.verify.command import verified
from cuffspice.commands.verify.options import VerifyOptions
from cuffspice.commands.verify.result import Verification
from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.failures import FailureRecord
from cuffspice.store.names import CONFIRMATION
from cuffspice.store.verdict import Verdict

_MOST_CONFIRMATIONS = 3
_SEED_STRIDE = 1_000_003
_MORE_GUARD = 2e-3


def confirm(search: Search, options: OptimizeOptions) -> tuple[Verification, list[FailureRecord], int]:
    """Return the last verification, each reason why its answer is not feasible, and how many answers were verified.

    Each answer is verified on fresh draws, so that none is chosen for suiting them.
    """
    runs = search.problem.runs
    folder = None if options.out is None else Path(options.out, CONFIRMATION)
    for count in range(1, _MOST_CONFIRMATIONS + 1):
        point = search.answer.point
        sized = runs.design_at(point)
        seed = (options.seed + count * _SEED_STRIDE) % 2**63
        verification = verified(sized, VerifyOptions(sized, seed=seed, progress=options.progress), runs.pool, folder)
        failures = [*verification.verdict.failure_details, *_further_failures(search, verification.verdict)]
        if not (failures and search.answer.is_feasible) or count == _MOST_CONFIRMATIONS:
            break
        _tighten(search, verification.verdict)
        if search.answer.point == point:
            break
    return verification, failures, count


def _further_failures(search: Search, verdict: Verdict) -> Iterator[FailureRecord]:
    """Yield the failures that `verify` only warns of, or does not know of."""
    runs = search.problem.runs
    for limit in (limit for limit in search.problem.goals.limits if limit.nominal_only):
        value = verdict.measures[limit.measure].nominal
        if value is None or (value < limit.level if limit.side == "min" else value > limit.level):
            found, wanted = (format_quantity(each, limit.unit, 6) for each in (value, limit.level))
            text = f"{limit.measure} is {found} at nominal, where [optimize] asks for a {limit.side}imum of {wanted}."
            yield FailureRecord.of("limit", limit.measure, text)
    circuit, plan = runs.built(search.answer.point)
    names = [name for name, x in verdict.transistors.items() if not (x.switch or x.region in ("saturation", "active"))]
    names += [name for corner in verdict.corners for name in corner.out_of_saturation]
    names = [name for name in dict.fromkeys(names) if must_saturate(circuit, name, ())]
    if names and runs.checks_saturation(plan):
        text = f"{first_few(names)}: out of saturation, at nominal or at a corner. If that is meant, name them in switches."
        yield FailureRecord.of("saturation", None, text)


def _tighten(search: Search, verdict: Verdict) -> None:
    """Search again with tighter limits: by as much as the samples fell short, or else by a wider guard band."""
    goal, (_, run) = search.yield_goal, verdict.lowest_yield or ("", None)
    missed = {name: x.three_sigma for name, x in verdict.measures.items() if x.three_sigma and x.three_sigma.missed}
    is_short = bool(run and run.yield_ < (run.yield_target or 0))
    if goal and run and (is_short or missed):
        if is_short and goal.failure_rate:
            goal.failure_rate *= max(0.02, goal.aimed_rate / (1 - run.yield_))
        for name, check in missed.items():
            limit = goal.spreads[name]
            goal.spreads[name] = limit._replace(value=limit.value * (check.max / (check.value or math.inf)) ** 2)
        search.centre()
    else:
        search.problem.guard_band += _MORE_GUARD
        search.is_scanned = False
        search.settle()
