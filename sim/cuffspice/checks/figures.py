"""Warn of a figure that meets its limit only because nothing reaches it, or nothing varies it."""

from collections.abc import Iterator, Mapping, Set

import numpy as np

from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.analyses import Gives
from cuffspice.findings import Finding
from cuffspice.measures.measure import Figure, is_balanced
from cuffspice.measures.plan import Plan
from cuffspice.measures.traces import Trace
from cuffspice.store.verdict import MeasureResult

_ROUNDING = 1e-12


def figure_findings(
    plan: Plan, measures: Mapping[str, MeasureResult], traces: Mapping[str, Trace], scopes: Set[str]
) -> Iterator[Finding]:
    """Yield the warnings of each measure. `scopes` are those of the design's random variables, sampled or not."""
    constant, balanced, varies = [], [], bool(scopes)
    for name, measure in measures.items():
        if doubt := plan.labels[name].doubt:
            yield Finding("unit", f"measures.{name}: {doubt}. If they are meant to be converted, use an expression.")
        yield from _off_centre(name, measure)
        analyses = plan.only([name]).simulated
        if not (plan.criteria[name].limited or measure.three_sigma) or not analyses or measure.nominal is None:
            continue
        samples, is_rejection = measure.monte_carlo, plan.traits[name].figure is Figure.REJECTION
        if samples and samples.sigma is not None and samples.sigma <= _ROUNDING * abs(samples.mean or 0):
            constant.append(name)
        elif samples and is_rejection and "mismatch" not in scopes and (samples.sigma or 0) < 0.01:
            text = f"{name} hardly varies: each draw is of a parameter, so all the parts that use one track perfectly"
            yield Finding("no-spread", f'{text}. Vary the elements themselves, as by "R*".')
        if is_balanced(measure.unit, measure.nominal) and not varies:
            balanced.append(name)
        elif measure.passed and (why := _why_empty(name, plan, measure, traces.get(name), varies)):
            yield Finding("empty", f"{name} meets its limit, but {why}.")
    if constant:
        text = f"{first_few(constant)}: the same in every sample, so the yield says nothing of it"
        yield Finding("no-spread", f"{text}. Check that [vary] reaches the parts that set it.")
    if balanced:
        text = "infinite, since the circuit is perfectly balanced or that source does not reach it"
        yield Finding("empty", f"{first_few(balanced)}: {text}. Add mismatch in [vary].")


def _off_centre(name: str, measure: MeasureResult) -> Iterator[Finding]:
    """Warn if nominal is further from the samples than they are wide. A null, which mismatch fills, is rightly so."""
    samples, nominal = measure.monte_carlo, measure.nominal
    if samples and nominal and measure.unit != "dB" and samples.sigma and samples.sigma > 1e-6 * abs(nominal):
        low, high = samples.quantiles["0"], samples.quantiles["100"]
        is_many = high - low > 3.2 * samples.sigma  # which takes more than a handful
        if is_many and max(low - nominal, nominal - high) > high - low and 0.5 < samples.quantiles["50"] / nominal < 2:
            ends = " to ".join(format_quantity(end, measure.unit, 5) for end in (low, high))
            text = f"{name} is {format_quantity(nominal, measure.unit, 5)} at nominal, but {ends} in the samples"
            cause = "The statistics are not centred on the nominal corner: check the kit's"
            yield Finding("off-centre", f"{text}. {cause}.")


def _why_empty(name: str, plan: Plan, measure: MeasureResult, trace: Trace | None, varies: bool) -> str:
    gives, figure, samples = plan.traits[name].gives, plan.traits[name].figure, measure.monte_carlo
    if gives is Gives.NOISE and not measure.noise_sources:
        return "no noise reaches that output. Check the node, and that no ideal source drives it"
    if gives is Gives.LEVEL and measure.unit == "A" and abs(measure.nominal or 0) < 1e-20:
        return "that source carries no current at all. Check its name"
    curve = next(iter(trace.series.values())) if trace and gives in (Gives.RESPONSE, Gives.SIGNAL) else None
    if curve is None or (samples and samples.sigma):
        return ""
    if gives is Gives.RESPONSE:
        if figure is Figure.GAIN and not varies and not np.any(curve):
            return "its input does not reach its output at all. Check both names, or add mismatch in [vary]"
        return ""
    if np.ptp(curve) > _ROUNDING * np.abs(curve).max() or (figure is Figure.LEVEL and curve.any()):
        return ""
    return "its output never moves. Check that the stimulus reaches it, and in a transient that it comes before stop"
