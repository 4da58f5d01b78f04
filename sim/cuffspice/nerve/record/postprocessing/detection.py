"""Rectify and bin-integrate each output, and detect the nerve's bursts by a threshold."""

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.quantity import format_quantity
from cuffspice.errors import InputError
from cuffspice.nerve.record.postprocessing.heard import TIME, RecordedOutputs
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults
from cuffspice.variation.statistics import binomial_interval

_FEWEST_BINS, _FEWEST_STEPS = 10, 4
_BINS_IN_A_BURST = 5


def detection(heard: RecordedOutputs) -> TopicResults:
    """The threshold is set on the same record with the nerve silent. Error rates need bursts whose times are known."""
    table, timebase, found = heard.table, heard.timebase, TopicResults({}, {})
    length = table.bin or (table.bursts or 0) / _BINS_IN_A_BURST
    steps = round(length / timebase.step)
    if steps < _FEWEST_STEPS or timebase.count // steps < _FEWEST_BINS:
        raise InputError(
            f"--bin: a bin of {format_quantity(length, 's')} must hold {_FEWEST_STEPS} steps of "
            f"{format_quantity(timebase.step, 's')}, and fit {_FEWEST_BINS} times into the record. Change it, or --duration."
        )
    edges = steps * timebase.step * np.arange(timebase.count // steps + 1, dtype=float)
    for output, separation in heard.separations.items():
        parts = separation.parts
        levels, silent = (binned(volts, steps) for volts in (parts.filtered, parts.noise + parts.interference))
        threshold = float(silent.mean() + table.threshold * silent.std(ddof=1))
        starts = int(np.sum(np.diff(levels > threshold, prepend=False) & (levels > threshold)))
        figures = {
            "threshold": Figure.of(threshold, "V", f"{table.threshold:g} sigma above the mean with the nerve silent"),
            "detections": Figure.of(starts, "", "Runs of bins above it"),
        }
        series = {"output": levels, "nerve silent": silent, "threshold": np.full_like(levels, threshold)}
        curves: dict[str, SurveyCurve] = {}
        if heard.scale is not None and table.bursts:
            errors, active = _errors(levels, threshold, edges, np.array(heard.anatomy.bursts(timebase)))
            figures |= errors.figures
            curves |= errors.curves
            series["bursts"] = np.where(active, levels.max(), 0.0)
        axes = TIME, SurveyAxis(label="Rectified mean of a bin", unit="V")
        curves = {
            "bins": SurveyCurve.of("Rectified and bin-integrated", *axes, (edges[1:] + edges[:-1]) / 2, series)
        } | curves
        for name, figure in figures.items():
            found.figures[heard.named(name, output)] = figure.model_copy(
                update={"about": figure.about + heard.at(output)}
            )
        for name, curve in curves.items():
            found.curves[heard.named(name, output)] = curve.model_copy(update={"title": curve.title + heard.at(output)})
    return found


def binned(volts: Floats, steps: int) -> Floats:
    """The mean of the rectified volts in each whole bin: its integral over its length."""
    return np.asarray(abs(volts[: len(volts) // steps * steps]).reshape(-1, steps).mean(axis=1))


def _errors(levels: Floats, threshold: float, edges: Floats, bursts: Floats) -> tuple[TopicResults, Floats]:
    """And which bins lie in a burst. A bin that straddles a burst's edge counts neither way."""
    starts, stops = bursts.T[:, :, None]
    inside = (edges[:-1] >= starts) & (edges[1:] <= stops)  # [burst, bin]
    active, quiet = inside.any(axis=0), ((edges[1:] <= starts) | (edges[:-1] >= stops)).all(axis=0)
    if not (active.any() and quiet.any()):
        raise InputError(
            "--bursts: no bin lies wholly in a burst, or none in a pause. Shorten --bin, or lengthen --duration."
        )
    above = levels > threshold
    figures = {
        "false_alarms": _rate(above[quiet], "bins between bursts are above it"),
        "misses": _rate(~above[active], "bins in bursts are not"),
        "bursts_missed": _rate(~(inside & above).any(axis=1)[inside.any(axis=1)], "bursts have no bin above it"),
    }
    tried = np.append(np.sort(levels[active | quiet])[::-1], -1.0)[:, None]
    axes = SurveyAxis(label="False alarms (% of bins)"), SurveyAxis(label="Misses (% of bins)")
    trade = SurveyCurve.of(
        "The two errors, as the threshold falls",
        *axes,
        100 * (levels[quiet] > tried).mean(axis=1),
        {"misses": 100 * (levels[active] <= tried).mean(axis=1)},
    )
    return TopicResults(figures, {"detection_errors": trade}), active


def _rate(wrong: Floats, what: str) -> Figure:
    count, total = int(wrong.sum()), len(wrong)
    low, high = binomial_interval(count, total)
    return Figure.of(
        100 * count / total, "%", f"{count} of {total} {what}: {100 * low:.2g}% to {100 * high:.3g}% at 95% confidence"
    )
