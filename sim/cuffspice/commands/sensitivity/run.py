"""Each measure's sigma and its causes, from about one run a variable."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, decibels
from cuffspice.checks.stability import stability_of, unstable_failure
from cuffspice.commands.sensitivity.options import SensitivityOptions
from cuffspice.commands.sensitivity.record import MeasureSensitivity, SensitivityResult
from cuffspice.design.design import Design
from cuffspice.engine.ngspice import version_of
from cuffspice.engine.pool import Pool
from cuffspice.errors import InputError, SimulatorError
from cuffspice.failures import failure_fields
from cuffspice.findings import Finding
from cuffspice.measures.plan import Plan
from cuffspice.measures.values import is_balanced, unless_nan
from cuffspice.records import versions
from cuffspice.run.prepare import prepare
from cuffspice.store.verdict import ProcessUsed
from cuffspice.variation import linear_fit
from cuffspice.variation.draws import Variation
from cuffspice.variation.sampling import TRIAL_RUNS, SampleJob, checked_job
from cuffspice.variation.table import SampleTable
from cuffspice.waivers import reported

MOST_MISFIT = 0.25
_ROUNDING = 1e-9
_OUTSIDE = 0.135
"""In percent: what lies beyond three sigma on one side."""


class _Fit(NamedTuple):
    of: Literal["value", "response"]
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
    design, plan, variation, progress = prepared.design, prepared.plan, prepared.variation, options.progress
    if not (variation.variables and plan.measures):
        lack = "nothing varies. See [vary] and --vary" if plan.measures else "it has no measure. Add a [measures.NAME]"
        raise InputError(f"{design.path}: {lack}.")

    size, job = len(variation.variables), checked_job(variation, plan, pool)
    singly = (np.eye(1, size, index)[0] * step for index, step in enumerate(linear_fit.steps(variation)))
    stepped = replace(job, variation=linear_fit.independent(variation))
    near = _simulated(stepped, chain([np.zeros(size)], singly), size + 1, pool, partial(progress, "Sensitivity"))
    if 0 in near.failures:
        raise SimulatorError(f"{design.netlist}: ngspice failed on the nominal circuit: {near.failures[0]}.")
    curves = (near.responses.get(name, near.values[name]) for name in plan.measures)
    rows = linear_fit.trial_rows(variation, [_slopes(each) for each in curves], options.seed)
    far = _simulated(job, iter(rows), len(rows), pool, partial(progress, "Linearity"))
    measures = _summaries(variation, plan, near, far, rows, options.seed)

    warnings = prepared.warnings()
    warnings += _warnings(measures, next(iter({**near.failures, **far.failures}.values()), ""))
    stability = pool.call(partial(stability_of, prepared.circuit, plan), "The check of stability")
    if stability.unstable:
        warnings.append(stability.warning())
    failed = stability.failed_measures(design)
    failures = [unstable_failure(failed)] if failed else []
    result = SensitivityResult(
        design=design.name,
        title=design.title,
        measures=measures,
        simulations=TRIAL_RUNS + near.size + far.size,
        tests=far.size,
        variables=size,
        vary=options.vary,
        corner=prepared.corner,
        seed=options.seed,
        process=ProcessUsed.by(design),
        exit_status=int(bool(failures)),
        **failure_fields(failures),
        **reported(warnings, design.file.waive),
        versions=versions(pool.call(version_of, "ngspice")),
    )
    return result, variation.circuit.files


def _simulated(job: SampleJob, rows: Iterator[Floats], count: int, pool: Pool, advance: Any) -> SampleTable:
    table, batch = SampleTable.empty(job.plan.traits, count), pool.batch_for(count)
    for done, (index, result) in enumerate(pool.map(job, rows, batch), 1):
        table.put(index, result)
        advance(done, count)
    return table


def _slopes(near: NDArray[Any]) -> NDArray[Any]:
    """For one sigma of each variable."""
    return np.asarray((near[1:] - near[0]) / linear_fit.STEP)


def _fitted(of: Any, variation: Variation, near: NDArray[Any], far: NDArray[Any], moves: Floats) -> _Fit:
    slopes, found = _slopes(near), far - near[0]
    if np.abs(np.append(near, far) - near[0]).max() <= _ROUNDING * abs(near[0]):
        return _Fit(of, near[0], 0 * slopes, 0.0, 0.0)
    sigma, predicted = float(np.linalg.norm(linear_fit.loadings(variation, slopes))), moves @ slopes
    with np.errstate(all="ignore"):
        misfit = float(np.max(np.abs(found - predicted) / np.maximum(np.abs(predicted), 2 * sigma)))
    return _Fit(of, near[0], slopes, sigma, math.inf if math.isnan(misfit) else misfit)


def _summaries(
    variation: Variation, plan: Plan, near: SampleTable, far: SampleTable, rows: Floats, seed: int
) -> dict[str, MeasureSensitivity]:
    moves, fits = linear_fit.in_sigmas(variation, rows), dict[str, _Fit]()
    for name in plan.measures:
        values = np.append(near.values[name], far.values[name])
        if all(is_balanced(plan.criteria[name].unit, value) for value in values):  # only rounding error moves it
            fits[name] = _Fit("value", values[0], np.zeros(near.size - 1), 0.0, 0.0)
            continue
        fits[name] = _fitted("value", variation, near.values[name], far.values[name], moves)
        if name in near.responses:
            whole = _fitted("response", variation, near.responses[name], far.responses[name], moves)
            folds = whole.sigma * linear_fit.REACH > abs(whole.nominal)
            if folds or MOST_MISFIT < fits[name].misfit > whole.misfit:
                fits[name] = whole
    is_normal = not any(variable.uniform for variable in variation.variables)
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
    criteria = plan.criteria[name]
    known = MeasureSensitivity(
        kind=plan.measures[name].kind,
        unit=criteria.unit,
        min=criteria.min,
        max=criteria.max,
        nominal=unless_nan(nominal),
    )
    if not math.isfinite(fit.sigma):
        return known
    mean, sigma, ends = nominal, fit.sigma, (nominal - 3 * fit.sigma, nominal + 3 * fit.sigma)
    if drawn is not None:
        values = (found := fit.nominal + drawn).real
        if fit.of == "response":
            values = -decibels(found) if plan.traits[name].response == "rejection" else np.abs(found)
            mean, sigma = values.mean(), values.std()
        ends = tuple(np.percentile(values, [_OUTSIDE, 100 - _OUTSIDE]).tolist())
    return known.model_copy(
        update={
            "mean": float(mean),
            "sigma": float(sigma),
            "range": ends,
            "contributions": linear_fit.shares(variation, fit.slopes),
            "of": fit.of,
            "response_sigma": fit.sigma if fit.of == "response" else None,
            "misfit": fit.misfit if math.isfinite(fit.misfit) else None,
            "linear": fit.misfit <= MOST_MISFIT,
        }
    )


def _warnings(measures: dict[str, MeasureSensitivity], failure: str) -> Iterator[Finding]:
    if missing := [name for name, each in measures.items() if each.sigma is None]:
        why = f" ({failure})" if failure else ""
        yield Finding("no-value", f"{', '.join(missing)}: no sigma, since a run at or near nominal gave no value{why}.")
    if bent := [name for name, each in measures.items() if each.sigma is not None and not each.linear]:
        text = (
            f"{', '.join(bent)}: not linear in the draws out to {linear_fit.REACH:g} sigma, so the sigma may be far off"
        )
        yield Finding("nonlinear", f"{text}. That needs Monte Carlo: run verify.")
