"""Put figures into words, the same in the terminal and on the page."""

from collections.abc import Iterator, Mapping
from typing import Protocol

from cuffspice.design.parameters import Value
from cuffspice.design.quantity import format_quantity
from cuffspice.measures.measure import is_balanced
from cuffspice.measures.traces import ROUNDING_DB
from cuffspice.report.blocks import Notice
from cuffspice.store.verdict import MeasureResult, ProcessUsed, Verdict
from cuffspice.variation.corners import corner_name
from cuffspice.variation.records import Distribution, EarlyStop, MonteCarlo, Yield

_ROUNDING_VOLTS = 1e-12
_ROUNDING_SPREAD = 1e-13


class HasUnit(Protocol):
    @property
    def unit(self) -> str: ...


def value(number: float | None, measure: HasUnit) -> str:
    """Return one value of a measure. What is only rounding error is given as a bound."""
    if number is not None and is_balanced(measure.unit, number):
        return f"> {ROUNDING_DB} dB"
    if measure.unit == "V" and number and abs(number) < _ROUNDING_VOLTS:
        return "< 1 pV"
    return format_quantity(number, measure.unit)


def nominal(measure: MeasureResult) -> str:
    """Return a measure's nominal value, marked if that is not what the real circuit would give."""
    return value(measure.nominal, measure) + (" (one frozen state)" if measure.frozen else "")


def limits(measure: MeasureResult) -> str:
    """Return a measure's limits, with that on three sigma if there are samples to judge it by."""
    low, high = (format_quantity(limit, measure.unit) for limit in (measure.min, measure.max))
    parts = []
    if measure.min is not None:
        parts.append(f"≥ {low}" if measure.max is None else f"{low} to {high}")
    elif measure.max is not None:
        parts.append(f"≤ {high}")
    if (check := measure.three_sigma) and check.value is not None:
        parts.append(f"3σ ≤ {check.text(check.max, measure.unit)}")
    return ", ".join(parts)


def corner_range(measure: MeasureResult) -> str:
    return " to ".join(dict.fromkeys(value(end, measure) for end in measure.corner_range or ()))


def mean_and_sigma(mean: float | None, sigma: float | None, measure: HasUnit) -> str:
    """Return a spread, as in "1.5 V ± 12 mV"."""
    return f"{value(mean, measure)} ± {format_quantity(sigma, measure.unit, 3)}"


def spread(measure: MeasureResult) -> str:
    """Return the mean and sigma over the samples, with three sigma if that has a limit."""
    samples, check = measure.monte_carlo, measure.three_sigma
    if samples is None or samples.mean is None:
        return ""
    is_rounding = samples.sigma is not None and samples.sigma <= _ROUNDING_SPREAD * abs(samples.mean)
    text = mean_and_sigma(samples.mean, 0.0 if is_rounding else samples.sigma, measure)
    return f"{text} (3σ {check.text(check.value, measure.unit)})" if check else text


def status(measure: MeasureResult) -> str:
    """Return "pass" or "FAIL" for nominal and the corners, or nothing if there is no limit to pass."""
    if not measure.passed:
        return "FAIL"
    return "pass" if limits(measure) else ""


def percent(share: float | None) -> str:
    """Return a share with enough digits that one failure among many samples never reads as 100%."""
    if share is None:
        return ""
    digits = next((count for count in range(4, 12) if float(f"{100 * share:.{count}g}") < 100), 4)
    return f"{100 * share:.{digits}g}%"


def with_unit(name: str, unit: str) -> str:
    """Return the label of an axis or a column, as in "gain (dB)"."""
    return f"{name} ({unit})" if unit else name


def yield_text(result: Yield | Distribution | MonteCarlo) -> str:
    if result.yield_interval is None:
        return ""
    return f"{percent(result.yield_)} ({percent(result.yield_interval[0])} to {percent(result.yield_interval[1])})"


def process_notice(process: ProcessUsed | None) -> list[Notice]:
    """Return what a reader must know of the process's models, if there is a process."""
    return [Notice(f"Process: {process.title}. {process.notice}")] if process else []


def variables_line(count: int, vary: str, corner: Mapping[str, Value]) -> str:
    """Say what was drawn, and about which corner."""
    where = f"the corner {corner_name(corner)}" if corner else "the nominal corner"
    return f"{count:,} random variables (varying {vary}), about {where}."


def cross_checker(verdict: Verdict) -> str:
    """Name the model that ngspice was cross-checked against."""
    checks = (measure.cross_check for measure in verdict.measures.values() if measure.cross_check)
    is_whole = all(check.method == "lcapy" for check in checks if check.status != "not checked")
    return "lcapy" if is_whole else "a linear model from lcapy's stamps of each element"


def agreement_lines(verdict: Verdict) -> Iterator[str]:
    """Say what the cross-check found, and whether ngspice confirmed the symbolic engine's samples."""
    if checks := [measure.cross_check for measure in verdict.measures.values() if measure.cross_check]:
        errors = [check.relative_error or 0.0 for check in checks if check.status == "agrees"]
        counts = [f"{len(errors)} of {len(checks)} agree" + (f" (largest error {max(errors):.1e})" if errors else "")]
        for found, words in (("disagrees", "in disagreement"), ("not checked", "not checked")):
            if count := sum(check.status == found for check in checks):
                counts.append(f"{count} {words}")
        yield f"Small-signal measures against {cross_checker(verdict)}: {', '.join(counts)}."
    if engine := verdict.engine:
        largest = max((error or 0.0 for error in engine.relative_errors.values()), default=0.0)
        outcome = (
            f"differs on {', '.join(engine.disagreeing)}" if engine.disagreeing else f"agrees within {largest:.1e}"
        )
        yield f"The samples are the symbolic engine's. ngspice ran {len(engine.rerun)} again, the extremes included, and {outcome}."
        if engine.left_to_ngspice:
            yield f"Another {engine.left_to_ngspice:,}, which that engine could not vouch for, are ngspice's own."


def run_summary(run: MonteCarlo, stop: EarlyStop | None = None) -> str:
    """Give the overall yield, and say whether it decides the verdict."""
    target = "No yield target is set, so it does not decide the verdict."
    if run.yield_target is not None:
        target = f"The target is {percent(run.yield_target)}."
    if stop and stop.decision != "undecided":
        target += f" The run stopped once the yield was shown to be {stop.decision} it."
    unstable = f", and {run.unstable:,} are unstable" if run.unstable else ""
    counts = f"{run.samples:,} samples; {run.failed_to_simulate:,} failed to simulate{unstable}"
    return f"Yield {yield_text(run)} at 95% confidence, of {counts}. {target}"
