"""Figures in words, the same in the terminal and on the page."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Protocol

from cuffspice.design.parameters import Value
from cuffspice.design.phrases import without_kit_name
from cuffspice.design.quantity import format_quantity
from cuffspice.measures.traces import ROUNDING_DB
from cuffspice.measures.values import is_balanced
from cuffspice.store.verdict import CornerResult, MeasureResult, ProcessUsed, SpreadCheck, Verdict
from cuffspice.variation.corners import corner_name
from cuffspice.variation.records import Distribution, MonteCarlo, Yield
from cuffspice.variation.stopping import EarlyStop

_ROUNDING_VOLTS = 1e-12
_ROUNDING_SPREAD = 1e-13


class Measured(Protocol):
    """A measure in any result."""

    @property
    def unit(self) -> str: ...


def value(number: float | None, measure: Measured) -> str:
    """One value of a measure."""
    if number is not None and is_balanced(measure.unit, number):
        return f"> {ROUNDING_DB} dB"
    if measure.unit == "V" and number and abs(number) < _ROUNDING_VOLTS:
        return "< 1 pV"
    return format_quantity(number, measure.unit)


def nominal(measure: MeasureResult) -> str:
    """Its nominal value, marked if that is not what the real circuit would give."""
    return value(measure.nominal, measure) + " (one frozen state)" * measure.frozen


def coverage(verdict: Verdict) -> Iterator[tuple[str, str]]:
    """What was checked and what was not, each after its heading."""
    for heading, parts in (("Checked", verdict.checked), ("Not checked", verdict.not_checked)):
        if parts:
            yield heading, f"{'; '.join(parts)}."


def limits(measure: MeasureResult) -> str:
    """A measure's limits."""
    low, high = (format_quantity(limit, measure.unit) for limit in (measure.min, measure.max))
    own = f"≥ {low}" if measure.max is None else f"≤ {high}" if measure.min is None else f"{low} to {high}"
    parts = [] if measure.min is None and measure.max is None else [own]
    if (spread := measure.three_sigma) and spread.value is not None:
        parts.append(f"3σ ≤ {spread.text(spread.max, measure.unit)}")
    return ", ".join(parts)


def corner_range(measure: MeasureResult) -> str:
    """The least and the greatest value over the corners."""
    return " to ".join(dict.fromkeys(value(end, measure) for end in measure.corner_range or ()))


def spread(measure: MeasureResult) -> str:
    """The mean and sigma over the samples."""
    return _spread(measure, measure.monte_carlo, measure.three_sigma)


def _spread(measure: MeasureResult, samples: Distribution | None, check: SpreadCheck | None) -> str:
    if samples is None or samples.mean is None:
        return ""
    sigma = samples.sigma and samples.sigma * (samples.sigma > _ROUNDING_SPREAD * abs(samples.mean))
    judged = f" (3σ {check.text(check.value, measure.unit)})" if check else ""
    return f"{value(samples.mean, measure)} ± {format_quantity(sigma, measure.unit, 3)}{judged}"


def status(measure: MeasureResult) -> str:
    """Whether it holds at nominal and at the corners."""
    return "FAIL" if not measure.passed else "pass" if limits(measure) else ""


def percent(share: float | None) -> str:
    """A share, with enough digits that one short of all never reads as 100%."""
    if share is None:
        return ""
    return f"{100 * share:.{next((n for n in range(4, 12) if float(f'{100 * share:.{n}g}') < 100), 4)}g}%"


def yield_text(result: Yield | Distribution | MonteCarlo) -> str:
    """A yield with its interval."""
    if result.yield_interval is None:
        return ""
    return f"{percent(result.yield_)} ({percent(result.yield_interval[0])} to {percent(result.yield_interval[1])})"


def noise_sources(measure: MeasureResult) -> dict[str, float]:
    """Each device's share, under the name of its instance where that alone tells it from the others."""
    paths = list(shares := measure.noise_sources or {})
    counts = Counter(map(without_kit_name, paths))
    return {short if counts[short := without_kit_name(path)] == 1 else path: shares[path] for path in paths}


def process_line(process: ProcessUsed) -> str:
    """What a reader must know of the models."""
    return f"Process: {process.title}. {process.notice}"


def variables_line(count: int, vary: str, corner: Mapping[str, Value]) -> str:
    """What was drawn, and where."""
    where = f"the corner {corner_name(corner)}" if corner else "the nominal corner"
    return f"{count:,} random variables (varying {vary}), about {where}."


def cross_checker(verdict: Verdict) -> str:
    """What ngspice was set against."""
    checks = (measure.cross_check for measure in verdict.measures.values() if measure.cross_check)
    is_whole = all(check.method == "lcapy" for check in checks if check.status != "not checked")
    return "lcapy" if is_whole else "a linear model from lcapy's stamps of each element"


def agreement_lines(verdict: Verdict) -> Iterator[str]:
    """What the cross-check found, and what ngspice said of the symbolic engine's samples."""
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
    """The overall yield, and whether it decides the verdict."""
    target = "No yield target is set, so it does not decide the verdict."
    if run.yield_target is not None:
        target = f"The target is {percent(run.yield_target)}."
    if stop and stop.decision != "undecided":
        target += f" The run stopped once the yield was shown to be {stop.decision} it."
    unstable = f", and {run.unstable:,} are unstable" * bool(run.unstable)
    counts = f"{run.samples:,} samples; {run.failed_to_simulate:,} failed to simulate{unstable}"
    return f"Yield {yield_text(run)} at 95% confidence, of {counts}. {target}"


def worst_corner(verdict: Verdict) -> CornerResult | None:
    """That of the lowest yield."""
    return None if verdict.worst_corner is None else verdict.corners[verdict.worst_corner]


def worst_corner_summary(verdict: Verdict) -> str:
    """Its yield, if any corner has samples."""
    if not ((corner := worst_corner(verdict)) and (run := corner.monte_carlo)):
        return ""
    count = sum(bool(each.monte_carlo) for each in verdict.corners)
    return (
        f"Yield at the worst corner ({corner_name(corner.values)}): {yield_text(run)}, of {run.samples:,} samples. "
        f"{count} of {len(verdict.corners)} corners had samples."
    )


def corner_columns(verdict: Verdict, most: int | None = None) -> dict[str, list[str]]:
    """The corners that have samples, lowest yield first, with the spread of each measure that has a limit."""
    runs = [(corner, corner.monte_carlo) for corner in verdict.corners if corner.monte_carlo]
    runs = sorted(runs, key=lambda pair: (pair[0] is not worst_corner(verdict), pair[1].yield_))[:most]
    columns = {
        "Corner": [corner_name(corner.values) for corner, _ in runs],
        "Yield": [yield_text(run) for _, run in runs],
    }
    for name, measure in ((name, each) for name, each in verdict.measures.items() if limits(each)):
        cells = (
            (_spread(measure, run.measures[name], run.three_sigma.get(name)), run.measures[name]) for _, run in runs
        )
        columns[f"{name} "] = [
            text + (f", {percent(own.yield_)}" if own.yield_ not in (None, 1) else "") for text, own in cells
        ]
    return columns
