"""Choose the corners that get samples, by a short pilot run at each; or estimate the worst one without any."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.measures.criteria import Criteria
from cuffspice.measures.measure import is_balanced
from cuffspice.measures.plan import Plan
from cuffspice.run.summary import meets_limits, summarise_measure
from cuffspice.store.verdict import CornerEstimate, CornerResult, SpreadCheck
from cuffspice.variation.corners import PROCESS
from cuffspice.variation.draws import Variation
from cuffspice.variation.records import Distribution
from cuffspice.variation.table import SampleTable

RANDOM_PILOTS = 12
"""Every corner gets the same draws, so a few are enough to rank them."""
_REACH = 5.0
"""A limit is within reach up to this many sigmas: the pilot's, or the nominal corner's if that is wider."""


def pilot_samples(table: SampleTable, plan: Plan) -> list[int]:
    """Return the first few samples, and then those that come nearest to each limit at the nominal corner."""
    nearest = set()
    for name, criteria in plan.criteria.items():
        values = table.values[name]
        for limit, extreme in ((criteria.min, np.nanargmin), (criteria.max, np.nanargmax)):
            if limit is not None and not np.isnan(values).all():
                nearest.add(int(extreme(values)))
    return sorted({*range(RANDOM_PILOTS), *nearest})


def worst_corners(pilots: Mapping[int, SampleTable], nominal: Mapping[str, Distribution], plan: Plan) -> list[int]:
    """Return the corner that is likeliest to fail at all, and for each limit within reach, the one with the least room."""
    risks = {index: dict(_risks(table, nominal, plan)) for index, table in pilots.items()}
    chosen = set()
    for kind in {kind for own in risks.values() for kind in own}:
        chosen.add(max((index for index in risks if kind in risks[index]), key=lambda index: risks[index][kind]))
    return sorted(chosen)


def _risks(
    table: SampleTable, nominal: Mapping[str, Distribution], plan: Plan
) -> Iterator[tuple[object, tuple[float, ...]]]:
    """Yield each way in which a corner may fail, with a key by which the greatest is the worst."""
    spreads = {
        name: summarise_measure(table.part(0, RANDOM_PILOTS), name, plan.criteria[name]) for name in plan.measures
    }
    yield "any", (float(np.mean(~meets_limits(table, plan))), _chance(plan, spreads))
    for name, criteria in plan.criteria.items():
        for side in (Criteria(criteria.unit, min=criteria.min), Criteria(criteria.unit, max=criteria.max)):
            if side.limited:
                sigmas, margin = _margin(side, spreads[name])
                missed = int(np.sum(~side.holds(table.values[name])))
                if missed or sigmas < _REACH or margin < _REACH * (nominal[name].sigma or 0):
                    yield (name, side.min, side.max), (missed, -sigmas, -margin)
        if criteria.max_3sigma:
            yield (name, "3 sigma"), (SpreadCheck.of(criteria.max_3sigma, spreads[name]).value or 0.0,)


def _margin(criteria: Criteria, spread: Distribution) -> tuple[float, float]:
    """Return the distance from the mean to the nearer limit: in sigmas, and in its unit for a measure that is constant."""
    margin = -math.inf if spread.mean is None else float(criteria.margin(spread.mean))
    return margin / spread.sigma if spread.sigma else math.copysign(math.inf, margin), margin


def _chance(plan: Plan, spreads: Mapping[str, Distribution]) -> float:
    """Return the logarithm of the chance of missing a limit, if the measures are normal and never fail together."""
    from scipy.special import log_ndtr, logsumexp

    margins = [_margin(criteria, spreads[name])[0] for name, criteria in plan.criteria.items() if criteria.limited]
    return float(logsumexp(log_ndtr(-np.array(margins)))) if margins else -math.inf


def lowest_yield(corners: list[CornerResult], plan: Plan) -> int | None:
    """Return the index of the corner with the lowest yield. Of several with the same, it is the one nearest to failing."""
    runs = {index: corner.monte_carlo for index, corner in enumerate(corners) if corner.monte_carlo}
    return min(runs, key=lambda index: (runs[index].yield_, -_chance(plan, runs[index].measures)), default=None)


def estimate_worst_corner(
    corners: list[CornerResult],
    nominal: Mapping[str, float],
    table: SampleTable,
    spreads: Mapping[str, Distribution],
    plan: Plan,
    variation: Variation,
) -> CornerEstimate | None:
    """Estimate the lowest yield at any corner, by moving the nominal corner's samples to each corner's values."""
    limited = [name for name, criteria in plan.criteria.items() if criteria.limited]
    declared = variation.circuit.library.declared if variation.circuit.library else ()
    of_process = {x.cause for x in variation.variables if x.scope == "process" and x.cause.lower() in declared}
    yields = {}
    for index, corner in enumerate(corners):
        passed = table.simulated
        for name in limited:
            # A process corner takes the place of the process's global variation.
            replaced = of_process if PROCESS in map(str.lower, corner.values) else ()
            share = sum(spreads[name].contributions.get(cause, 0.0) for cause in replaced)
            values = _moved(
                table.values[name], plan.criteria[name].unit, nominal[name], corner.measures.get(name), share
            )
            passed &= plan.criteria[name].holds(values) & table.stable(name)
        yields[index] = float(passed.mean())
    if not (limited and yields):
        return None
    worst = min(yields, key=yields.__getitem__)
    return CornerEstimate(corner=worst, yield_=yields[worst])


def _moved(values: Floats, unit: str, nominal: float, at_corner: float | None, share: float) -> Floats:
    """Return a measure's samples as they may be at a corner, without this `share` of their variance."""
    if at_corner is None or np.isnan(values).all():
        return np.full_like(values, np.nan)
    centre, sigma = float(np.nanmedian(values)), float(np.nanstd(values))
    values = centre + (values - centre) * math.sqrt(max(0.0, 1 - share))
    if math.isnan(nominal) or is_balanced(unit, nominal) or is_balanced(unit, at_corner):
        return values  # only mismatch sets it, and a corner has none
    if unit != "dB" and abs(nominal) > 3 * sigma and at_corner / nominal > 0:
        return values * (at_corner / nominal)  # the spread of a level or a gain grows with it
    return values + (at_corner - nominal)
