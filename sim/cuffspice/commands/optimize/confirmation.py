"""Judge an answer by a full `verify`, and tighten the search where that finds it wanting."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from cuffspice.checks.second_point import at_rest
from cuffspice.commands.optimize.runs import must_saturate
from cuffspice.commands.optimize.search import Search
from cuffspice.design.design import Design
from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.failures import FailureRecord
from cuffspice.store.verdict import Verdict

Verifier: TypeAlias = Callable[[Design, int], Verdict]
"""Verifies a design with a seed."""
_MOST_CONFIRMATIONS = 3
_SEED_STRIDE = 1_000_003
_MORE_GUARD = 2e-3


class Confirmation(NamedTuple):
    """The last `verify`, and each reason why its answer is not feasible."""

    verdict: Verdict
    failures: list[FailureRecord]
    count: int  # type: ignore[assignment]


def confirm(search: Search, verify: Verifier, seed: int) -> Confirmation:
    """Each answer gets draws that nothing has seen, so that none is chosen for suiting them."""
    runs, count = search.problem.runs, 0
    while True:
        count, point = count + 1, search.answer.point
        verdict = verify(runs.design_at(point), (seed + count * _SEED_STRIDE) % 2**63)
        found = Confirmation(verdict, [*verdict.failure_details, *_further_failures(search, verdict)], count)
        if not (found.failures and search.answer.is_feasible) or count == _MOST_CONFIRMATIONS:
            return found
        _tighten(search, verdict)
        if search.answer.point == point:
            return found


def _further_failures(search: Search, verdict: Verdict) -> Iterator[FailureRecord]:
    """What `verify` only warns of, or does not know."""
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
    if names and "saturation" not in runs.design.file.waive and at_rest(plan).measures:
        text = f"{first_few(names)}: out of saturation, at nominal or at a corner. If that is meant, name them in switches."
        yield FailureRecord.of("saturation", None, text)


def _tighten(search: Search, verdict: Verdict) -> None:
    """By as much as the samples fell short of what the search expected of them."""
    statistics, run = search.statistics, verdict.monte_carlo
    missed = {name: x.three_sigma for name, x in verdict.measures.items() if x.three_sigma and x.three_sigma.missed}
    is_short = bool(run and run.yield_ < (run.yield_target or 0))
    if statistics and run and (is_short or missed):
        if is_short and statistics.failure_rate:
            statistics.failure_rate *= max(0.02, statistics.aimed_rate / (1 - run.yield_))
        for name, check in missed.items():
            limit = statistics.spreads[name]
            statistics.spreads[name] = limit._replace(value=limit.value * (check.max / (check.value or math.inf)) ** 2)
        return search.centre()
    search.problem.guard += _MORE_GUARD
    search.is_scanned = False
    return search.settle()
