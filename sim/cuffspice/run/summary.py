"""Sum up a table of samples as yields and distributions."""

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from cuffspice.arrays import Floats
from cuffspice.measures.criteria import Criteria
from cuffspice.measures.measure import unless_nan
from cuffspice.measures.plan import Plan
from cuffspice.variation.contributions import Unexplainable, VarianceAnalysis
from cuffspice.variation.draws import Variation
from cuffspice.variation.records import Distribution, FailedSample, MonteCarlo, SampleValue, VarianceFit, Yield
from cuffspice.variation.statistics import binomial_interval, capability
from cuffspice.variation.table import SampleTable

_PERCENTAGES = (0, 0.1, 1, 5, 25, 50, 75, 95, 99, 99.9, 100)
_WORST_LISTED = 5
_FAILURES_LISTED = 100


def meets_limits(table: SampleTable, plan: Plan) -> NDArray[np.bool_]:
    """Return whether each sample simulated and met every limit."""
    passed = table.simulated
    for name, values in table.values.items():
        passed &= plan.criteria[name].holds(values) & table.stable(name)
    return passed


def summarise_run(table: SampleTable, plan: Plan, vary: str, variables: int, target: float | None) -> MonteCarlo:
    """Return the overall yield."""
    failures, passed = sorted(table.failures.items()), meets_limits(table, plan)
    return MonteCarlo(
        **dict(_yield(passed)),
        samples=table.size,
        failed_to_simulate=len(failures),
        failures=[FailedSample(sample=sample, reason=reason) for sample, reason in failures[:_FAILURES_LISTED]],
        vary=vary,
        variables=variables,
        yield_target=target,
        unstable=len(set[int]().union(*table.unstable.values())),
        coarse=len(table.coarse),
        second_point=int(np.sum(~passed[sorted(table.second_point)])),
    )


def summarise_measures(table: SampleTable, plan: Plan, variation: Variation, seed: int) -> dict[str, Distribution]:
    """Return each measure's distribution and yield, with the causes of its variance."""
    analysis = VarianceAnalysis(variation, seed, table.size)
    # On a busy machine, BLAS threads that wait for each other make these small fits ten times slower.
    with threadpool_limits(1):
        causes = {name: _causes(table, name, analysis) for name in plan.measures}
    return {
        name: summarise_measure(table, name, plan.criteria[name]).model_copy(update=causes[name]) for name in causes
    }


def _causes(table: SampleTable, name: str, analysis: VarianceAnalysis) -> dict[str, object]:
    try:
        shares = analysis.shares(table.values[name], table.responses.get(name))
    except Unexplainable as why:
        return {"no_contributions": str(why)}
    fit = VarianceFit(
        of=shares.of,
        model="linear" if shares.degree == 1 else "polynomial",
        r_squared=shares.r_squared,
        unexplained=1 - shares.r_squared,
        interactions=shares.interactions,
        samples=shares.samples,
    )
    return {"contributions": shares.by_cause, "fit": fit}


def summarise_measure(table: SampleTable, name: str, criteria: Criteria) -> Distribution:
    """Return one measure's distribution and yield."""
    values = table.values[name]
    measured = values[~np.isnan(values)]
    mean = float(measured.mean()) if measured.size else None
    # Rounding in the mean would give a constant a tiny sigma, and so a vast Cpk.
    sigma = None
    if measured.size > 1:
        sigma = float(measured.std(ddof=1)) if np.ptp(measured) else 0.0
    stable = table.stable(name)
    overall = _yield(criteria.holds(values) & stable) if criteria.limited else None
    sides = {"min": Criteria(criteria.unit, min=criteria.min), "max": Criteria(criteria.unit, max=criteria.max)}
    quantiles = np.percentile(measured, _PERCENTAGES).tolist() if measured.size else []
    return Distribution(
        mean=mean,
        sigma=sigma,
        quantiles={f"{percentage:g}": value for percentage, value in zip(_PERCENTAGES, quantiles, strict=False)},
        cpk=None if mean is None or sigma is None else capability(criteria, mean, sigma),
        yield_=overall.yield_ if overall else None,
        yield_interval=overall.yield_interval if overall else None,
        limits={side: _yield(limit.holds(values) & stable) for side, limit in sides.items() if limit.limited},
        unmeasured=table.size - len(table.failures) - measured.size,
        worst=_worst(values, table.simulated, criteria) if measured.size else [],
    )


def _yield(passed: NDArray[np.bool_]) -> Yield:
    count = int(passed.sum())
    return Yield(yield_=count / passed.size, yield_interval=binomial_interval(count, passed.size))


def _worst(values: Floats, simulated: NDArray[np.bool_], criteria: Criteria) -> list[SampleValue]:
    margins = criteria.margin(values) if criteria.limited else -np.abs(values - np.nanmedian(values))
    ranked = np.argsort(np.where(np.isnan(margins), -np.inf, margins), kind="stable")
    return [
        SampleValue(sample=sample, value=unless_nan(float(values[sample])))
        for sample in ranked[simulated[ranked]][:_WORST_LISTED].tolist()
    ]
