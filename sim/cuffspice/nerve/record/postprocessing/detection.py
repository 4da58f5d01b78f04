"""Rectify and bin-integrate each output, and detect the nerve's bursts by a threshold."""

from bisect import bisect_left, bisect_right

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.quantity import format_quantity
from cuffspice.design.record import RecordTable
from cuffspice.errors import InputError
from cuffspice.nerve.record.postprocessing.outputs import TIME, RecordedOutputs
from cuffspice.nerve.record.record import Parts
from cuffspice.nerve.signals.timebase import Spans, Timebase
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults
from cuffspice.variation.statistics import binomial_interval

_FEWEST_BINS, _FEWEST_STEPS = 10, 4
_BINS_IN_A_BURST = 5


def steps_in_a_bin(table: RecordTable, timebase: Timebase) -> int:
    """Return the length of a bin in time steps. Raises InputError if it is too short or too long."""
    length = table.bin or (table.bursts or 0) / _BINS_IN_A_BURST
    steps = round(min(length, timebase.duration) / timebase.step)
    if steps < _FEWEST_STEPS or timebase.count // steps < _FEWEST_BINS:
        raise InputError(
            f"--bin: a bin of {format_quantity(length, 's')} must hold {_FEWEST_STEPS} steps of "
            f"{format_quantity(timebase.step, 's')}, and fit {_FEWEST_BINS} times into the record. Change it, or --duration."
        )
    return steps


def detection(outputs: RecordedOutputs, parts: Parts) -> TopicResults:
    """Detect bursts in one output, by a threshold that is set on the same record with the nerve silent."""
    table, timebase = outputs.table, outputs.timebase
    steps = steps_in_a_bin(table, timebase)
    edges = steps * timebase.step * np.arange(timebase.count // steps + 1, dtype=float)
    levels, silent = _binned(parts.filtered, steps), _binned(parts.noise + parts.interference, steps)
    threshold = float(silent.mean() + table.threshold * silent.std(ddof=1))
    starts = int(np.sum(np.diff(levels > threshold, prepend=False) & (levels > threshold)))
    figures = {
        "threshold": Figure.of(threshold, "V", f"{table.threshold:g} sigma above the mean with the nerve silent"),
        "detections": Figure.of(starts, "", "Runs of bins above it"),
    }
    series = {"output": levels, "nerve silent": silent, "threshold": np.full_like(levels, threshold)}
    errors = TopicResults({}, {})
    if outputs.scale is not None and table.bursts:  # only the synthetic nerve's bursts have known times
        errors, active = _errors(levels, threshold, edges, outputs.anatomy.bursts)
        series["bursts"] = np.where(active, levels.max(), 0.0)
    axis = SurveyAxis(label="Rectified mean of a bin", unit="V")
    bins = SurveyCurve.of("Rectified and bin-integrated", TIME, axis, (edges[1:] + edges[:-1]) / 2, series)
    return TopicResults(figures | errors.figures, {"bins": bins} | errors.curves)


def _binned(volts: Floats, steps: int) -> Floats:
    """Return the mean of the rectified volts in each whole bin, which is its integral over its length."""
    return np.asarray(abs(volts[: len(volts) // steps * steps]).reshape(-1, steps).mean(axis=1))


def _errors(levels: Floats, threshold: float, edges: Floats, bursts: Spans) -> tuple[TopicResults, Floats]:
    """Return the error rates, and which bins lie in a burst. A bin that straddles a burst's edge counts neither way."""
    above, missed = levels > threshold, []
    active, quiet = np.full(len(levels), False), np.full(len(levels), True)
    for start, stop in bursts:
        inside = slice(bisect_left(edges, start), bisect_right(edges, stop) - 1)
        active[inside] = True
        quiet[bisect_right(edges, start) - 1 : bisect_left(edges, stop)] = False
        if above[inside].size:
            missed.append(not above[inside].any())
    if not (active.any() and quiet.any()):
        raise InputError(
            "--bursts: no bin lies wholly in a burst, or none in a pause. Shorten --bin, or lengthen --duration."
        )
    figures = {
        "false_alarms": _rate(above[quiet], "bins between bursts are above it"),
        "misses": _rate(~above[active], "bins in bursts are not"),
        "bursts_missed": _rate(np.array(missed), "bursts have no bin above it"),
    }
    thresholds = np.append(np.sort(levels[active | quiet])[::-1], -1.0)
    rejected, misses = (np.searchsorted(np.sort(levels[bins]), thresholds, "right") for bins in (quiet, active))
    false_alarms, series = 100 * ((quiet.sum() - rejected) / quiet.sum()), {"misses": 100 * (misses / active.sum())}
    axes = SurveyAxis(label="False alarms (% of bins)"), SurveyAxis(label="Misses (% of bins)")
    trade_off = SurveyCurve.of("The two errors, as the threshold falls", *axes, false_alarms, series)
    return TopicResults(figures, {"detection_errors": trade_off}), active


def _rate(wrong: Floats, what: str) -> Figure:
    count, total = int(wrong.sum()), len(wrong)
    low, high = binomial_interval(count, total)
    about = f"{count} of {total} {what}: {100 * low:.2g}% to {100 * high:.3g}% at 95% confidence"
    return Figure.of(100 * count / total, "%", about)
