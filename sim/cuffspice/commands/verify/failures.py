"""The reasons why a design fails `verify`."""

import math
from collections.abc import Iterator, Mapping, Sequence

from cuffspice.design.quantity import format_quantity
from cuffspice.failures import FailureRecord
from cuffspice.measures.agreement import EngineAgreement
from cuffspice.measures.criteria import Criteria
from cuffspice.store.verdict import CornerResult, MeasureResult, SpreadCheck
from cuffspice.variation.corners import corner_name
from cuffspice.variation.records import MonteCarlo
from cuffspice.waivers import WarningRecord


def result_failures(
    measures: Mapping[str, MeasureResult],
    corners: list[CornerResult],
    run: MonteCarlo | None,
    engines: list[EngineAgreement],
) -> Iterator[FailureRecord]:
    """Yield each failure that the figures at nominal, at the corners and in the samples show."""
    for name, measure in measures.items():
        yield from _of_measure(name, measure, corners)
    for name in dict.fromkeys(name for engine in engines for name in engine.disagreeing):
        text = f"{name}: ngspice does not confirm the symbolic engine's samples. Use --engine ngspice."
        yield FailureRecord.of("engine", name, text)
    if broken := [corner for corner in corners if corner.error]:
        text = f"{len(broken)} of {len(corners)} corners could not be simulated. At {corner_name(broken[0].values)}"
        yield FailureRecord.of("not-simulated", None, f"{text}: {broken[0].error}.")
    if run:
        yield from _of_samples(measures, run)
    yield from _of_samples_at_corners(measures, corners)


def strict_failures(warnings: Sequence[WarningRecord]) -> list[FailureRecord]:
    """Return the failure that --strict makes of warnings, if there are any."""
    codes = ", ".join(dict.fromkeys(warning.code for warning in warnings))
    text = f"With --strict, a warning that is not waived fails: {codes}. Cure each, or add it to [waive]."
    return [FailureRecord.of("strict", None, text)] if warnings else []


def _of_measure(name: str, measure: MeasureResult, corners: list[CornerResult]) -> Iterator[FailureRecord]:
    if _shortfall(measure, measure.nominal) > 0:
        reason = f": {measure.reason}" if measure.reason else ""
        yield FailureRecord.of("limit", name, f"{name} {_miss(measure, measure.nominal)} at nominal{reason}.")
    if missed := [corner for corner in corners if name in corner.missed]:
        worst = max(missed, key=lambda corner: _shortfall(measure, corner.measures[name]))
        text = f"{name} misses at {len(missed)} of {len(corners)} corners. At worst ({corner_name(worst.values)})"
        yield FailureRecord.of("corner-limit", name, f"{text} it {_miss(measure, worst.measures[name])}.")
    if measure.three_sigma and measure.three_sigma.missed:
        yield FailureRecord.of("three-sigma", name, _too_wide(name, measure.three_sigma, measure.unit))
    if (check := measure.cross_check) and check.status == "disagrees":
        cause = f": {check.reason}" if check.reason else ""
        text = (
            f"{name} fails its cross-check: ngspice and lcapy are {check.relative_error:.2g} apart at "
            f"{format_quantity(check.worst_at, 'Hz', 3)}, where {check.tolerance:g} is allowed{cause}."
        )
        yield FailureRecord.of("cross-check", name, text)


def _of_samples(measures: Mapping[str, MeasureResult], run: MonteCarlo) -> Iterator[FailureRecord]:
    if run.failed_to_simulate == run.samples:
        yield FailureRecord.of("not-simulated", None, f"No sample could be simulated: {run.failures[0].reason}.")
    if run.yield_target is not None and run.yield_ < run.yield_target:
        yields = {name: measure.monte_carlo.yield_ for name, measure in measures.items() if measure.monte_carlo}
        lossy = sorted((share, name) for name, share in yields.items() if share is not None and share < 1)
        cause = f" The most samples fail {lossy[0][1]}." if lossy else ""
        text = f"The yield, {run.yield_ * 100:.6g}%, is below the target of {run.yield_target * 100:.9g}%.{cause}"
        yield FailureRecord.of("yield", None, text)


def _of_samples_at_corners(
    measures: Mapping[str, MeasureResult], corners: list[CornerResult]
) -> Iterator[FailureRecord]:
    runs = {corner_name(corner.values): corner.monte_carlo for corner in corners if corner.monte_carlo}
    if lost := [corner for corner, run in runs.items() if run.failed_to_simulate == run.samples]:
        text = f"At {lost[0]}, no sample could be simulated: {runs[lost[0]].failures[0].reason}."
        yield FailureRecord.of("not-simulated", None, text)
    if short := [corner for corner, run in runs.items() if run.yield_ < (run.yield_target or 0)]:
        worst = min(short, key=lambda corner: runs[corner].yield_)
        text = (
            f"The yield is below the target of {(runs[worst].yield_target or 0) * 100:.9g}% at {len(short)} of "
            f"{len(runs)} sampled corners. At worst ({worst}) it is {runs[worst].yield_ * 100:.6g}%."
        )
        yield FailureRecord.of("yield", None, text)
    for name, measure in measures.items():
        checks = {corner: run.three_sigma[name] for corner, run in runs.items() if name in run.three_sigma}
        if any(check.missed for check in checks.values()):
            worst = max(checks, key=lambda corner: checks[corner].value or 0)
            yield FailureRecord.of("three-sigma", name, f"At {worst}, {_too_wide(name, checks[worst], measure.unit)}")


def _too_wide(name: str, spread: SpreadCheck, unit: str) -> str:
    found, limit = (spread.text(amount, unit) for amount in (spread.value, spread.max))
    of_mean = " of its mean" if spread.relative else ""
    return f"{name} has a 3σ of {found}{of_mean}, above its maximum of {limit}."


def _shortfall(measure: MeasureResult, value: float | None) -> float:
    criteria = Criteria(measure.unit, measure.min, measure.max)
    if value is None:
        return math.inf if criteria.limited else 0.0
    return -float(criteria.margin(value))


def _miss(measure: MeasureResult, value: float | None) -> str:
    """Say how a value misses its limit, in enough digits to tell the two apart."""
    if value is None:
        return "has no value"
    side, limit = "above its maximum", measure.max
    if measure.min is not None and value < measure.min:
        side, limit = "below its minimum", measure.min
    digits = next((n for n in range(4, 16) if format_quantity(value, "", n) != format_quantity(limit, "", n)), 16)
    found, allowed = (format_quantity(each, measure.unit, digits) for each in (value, limit))
    return f"is {found}, {side} of {allowed}"
