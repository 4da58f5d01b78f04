"""Find each measure's sigma and its causes, from about three runs for each random variable."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, decibels
from cuffspice.checks.stability import stability_of, unstable_failure
from cuffspice.commands.sensitivity.options import SensitivityOptions
from cuffspice.commands.sensitivity.record import MeasureSensitivity, SensitivityResult
from cuffspice.commands.shared_fields import design_fields, measure_fields
from cuffspice.design.design import Design
from cuffspice.engine.pool import Pool
from cuffspice.errors import InputError, SimulatorError
from cuffspice.failures import failure_fields
from cuffspice.findings import Finding
from cuffspice.measures.measure import is_balanced, unless_nan
from cuffspice.measures.plan import Plan
from cuffspice.run.gradient import differences, simulate_rows, simulate_steps
from cuffspice.run.prepare import prepare
from cuffspice.run.start_up import sample_job, second_point_warning
from cuffspice.variation import linear_fit
from cuffspice.variation.draws import Variation
from cuffspice.variation.sampling import TRIAL_RUNS
from cuffspice.variation.table import SampleTable

_MOST_MISFIT = 0.25
_ROUNDING = 1e-9
_OUTSIDE = 0.135
"""The percentage of a normal distribution that lies beyond three sigma on one side."""
_Fitted = Literal["value", "response"]


class _Fit(NamedTuple):
    of: _Fitted
    nominal: Any
    slopes: NDArray[Any]
    sigma: float
    misfit: float


def examine_sensitivity(
    design: Design, options: SensitivityOptions, pool: Pool
) -> tuple[SensitivityResult, tuple[Path, ...]]:
    """Check all the input, then simulate. Return the result, and the circuit's files."""
    prepared = prepare(
        design,
        corner=options.corner,
        measures=options.measures,
        vary=options.vary,
        is_written_out=options.out is not None,
    )
    design, plan, variation = prepared.design, prepared.plan, prepared.variation
    if not plan.measures:
        raise InputError(f"{design.path}: it has no measure. Add a [measures.NAME].")
    if not variation.variables:
        raise InputError(f"{design.path}: nothing varies. See [vary] and --vary.")

    size, job = len(variation.variables), sample_job(variation, plan, pool, 100 / _OUTSIDE)
    uncorrelated = replace(job, variation=replace(variation, groups=()))  # so that a step moves one variable alone
    report = partial(options.progress, "Sensitivity")
    near = simulate_steps(uncorrelated, np.zeros(size), linear_fit.steps(variation), pool, report)
    if 0 in near.failures:
        raise SimulatorError(f"{design.netlist}: ngspice failed on the nominal circuit: {near.failures[0]}.")
    slopes = [differences(near.responses.get(name, near.values[name])) / linear_fit.STEP for name in plan.measures]
    rows = np.vstack([linear_fit.trial_rows(variation, slopes, options.seed), linear_fit.single_rows(variation)])
    far = simulate_rows(job, rows, len(rows), pool, partial(options.progress, "Linearity"))
    measures = _summaries(variation, plan, near, far, rows, options.seed)

    warnings = prepared.warnings()
    warnings += _warnings(measures, next(iter({**near.failures, **far.failures}.values()), ""))
    if count := len(near.second_point) + len(far.second_point):
        warnings.append(second_point_warning(count, near.size + far.size))
    stability = pool.call(partial(stability_of, prepared.trimmed(pool).circuit, plan), "The check of stability")
    if stability.unstable:
        warnings.append(stability.warning())
    failed = stability.failed_measures(design)
    failures = [unstable_failure(failed)] if failed else []
    result = SensitivityResult(
        measures=measures,
        simulations=TRIAL_RUNS + near.size + far.size,
        tests=far.size,
        variables=size,
        vary=options.vary,
        corner=prepared.corner,
        exit_status=int(bool(failures)),
        **failure_fields(failures),
        **design_fields(design, options.seed, warnings, pool),
    )
    return result, variation.circuit.files


def _fitted(of: _Fitted, variation: Variation, near: NDArray[Any], far: NDArray[Any], moves: Floats) -> _Fit:
    """Take slopes from the `near` runs, and test them on the `far` runs, whose draws are at `moves` (in sigmas)."""
    nominal = near[0]
    slopes = differences(near) / linear_fit.STEP
    if np.abs(np.append(near, far) - nominal).max() <= _ROUNDING * abs(nominal):
        return _Fit(of, nominal, 0 * slopes, 0.0, 0.0)
    sigma = float(np.linalg.norm(linear_fit.loadings(variation, slopes)))
    predicted = moves @ slopes
    with np.errstate(all="ignore"):
        misfit = float(np.max(np.abs(far - nominal - predicted) / np.maximum(np.abs(predicted), 2 * sigma)))
    return _Fit(of, nominal, slopes, sigma, math.inf if math.isnan(misfit) else misfit)


def _summaries(
    variation: Variation, plan: Plan, near: SampleTable, far: SampleTable, rows: Floats, seed: int
) -> dict[str, MeasureSensitivity]:
    moves = linear_fit.in_sigmas(variation, rows)
    fits = dict[str, _Fit]()
    for name in plan.measures:
        values = np.append(near.values[name], far.values[name])
        if all(is_balanced(plan.criteria[name].unit, value) for value in values):  # only rounding error moves it
            fits[name] = _Fit("value", values[0], np.zeros(near.size - 1), 0.0, 0.0)
            continue
        fits[name] = _fitted("value", variation, near.values[name], far.values[name], moves)
        if name in near.responses:
            # Near a null, such as CMRR's at perfect balance, only the complex response is linear in the draws.
            response = _fitted("response", variation, near.responses[name], far.responses[name], moves)
            is_near_null = response.sigma * linear_fit.REACH > abs(response.nominal)
            if is_near_null or fits[name].misfit > max(_MOST_MISFIT, response.misfit):
                fits[name] = response
    is_normal = not any(variable.uniform or math.isfinite(variable.clip) for variable in variation.variables)
    sampled = [name for name, fit in fits.items() if fit.of == "response" or not is_normal]
    drawn = {}
    if sampled:
        departures = linear_fit.predicted_draws(variation, np.transpose([fits[name].slopes for name in sampled]), seed)
        drawn = dict(zip(sampled, departures.T, strict=True))
    return {
        name: _summary(variation, plan, name, float(near.values[name][0]), fit, drawn.get(name))
        for name, fit in fits.items()
    }


def _summary(variation: Variation, plan: Plan, name: str, nominal: float, fit: _Fit, drawn: Any) -> MeasureSensitivity:
    """Summarise one measure. `drawn` has samples of its fit's departure from nominal, unless that is simply normal."""
    known = measure_fields(plan, name) | {"nominal": unless_nan(nominal)}
    if not math.isfinite(fit.sigma):
        return MeasureSensitivity(**known)
    mean = nominal
    sigma = fit.sigma
    ends = (nominal - 3 * fit.sigma, nominal + 3 * fit.sigma)
    if drawn is not None:
        found = fit.nominal + drawn
        values = found.real
        if fit.of == "response":
            values = -decibels(found) if plan.traits[name].response == "rejection" else np.abs(found)
            mean, sigma = values.mean(), values.std()
        ends = tuple(np.percentile(values, [_OUTSIDE, 100 - _OUTSIDE]).tolist())
    return MeasureSensitivity(
        **known,
        mean=float(mean),
        sigma=float(sigma),
        range=ends,
        contributions=linear_fit.shares(variation, fit.slopes),
        of=fit.of,
        response_sigma=fit.sigma if fit.of == "response" else None,
        misfit=fit.misfit if math.isfinite(fit.misfit) else None,
        linear=fit.misfit <= _MOST_MISFIT,
    )


def _warnings(measures: dict[str, MeasureSensitivity], failure: str) -> Iterator[Finding]:
    if missing := [name for name, each in measures.items() if each.sigma is None]:
        why = f" ({failure})" if failure else ""
        yield Finding("no-value", f"{', '.join(missing)}: no sigma, since a run at or near nominal gave no value{why}.")
    if nonlinear := [name for name, each in measures.items() if each.sigma is not None and not each.linear]:
        text = f"not linear in the draws out to {linear_fit.REACH:g} sigma, so the sigma may be far off"
        yield Finding("nonlinear", f"{', '.join(nonlinear)}: {text}. That needs Monte Carlo: run verify.")
