"""Lay out the page of some sweeps, and draw their plots."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from cuffspice.charts import LIMIT, PALETTE, Axes, svg
from cuffspice.commands.sweep import text
from cuffspice.commands.sweep.record import Axis, Series, SweepResult, Sweeps, SweptMeasure
from cuffspice.design.parameters import format_value
from cuffspice.design.quantity import format_quantity
from cuffspice.measures.measure import is_balanced
from cuffspice.report import wording
from cuffspice.report.blocks import Block, Bullets, Folded, Gallery, Heading, Picture, Title
from cuffspice.report.columns import settings_table
from cuffspice.report.html import page_of

_DASHES = ("-", "--", ":", "-.")
_MOST_MARKED = 40
_MOST_IN_LEGEND = 10
_LOG_RATIO = 100
_LEAST_LOG_RATIO = 10
_FLAT = 1e-6


def html_page(record: Sweeps) -> str:
    blocks: list[Block] = [
        Title(f"Sweep · {record.title}"),
        "At the nominal corner. A star marks a turning point, a dotted upright a null and a ring a crossing, each found "
        "by simulating between the points. Shading about a measure holds 5% to 95% of its samples.",
        *wording.process_notice(record.process),
    ]
    for name, sweep in record.sweeps.items():
        blocks += [*text.introduction(name, sweep), Gallery(list(sweep_pictures(sweep)))]
        blocks += [Bullets(list(text.findings(sweep))), Folded("The points", list(text.points(sweep)))]
    temperature = ("Temperature", format_quantity(record.temperature, "°C"))
    values = settings_table(("Design", record.design), ("Seed", record.seed), temperature, *record.parameters.items())
    blocks += [Heading("This run"), Bullets(record.notes)]
    return page_of(record, [*blocks, Folded("The design's values, where a sweep does not say otherwise", [values])])


def sweep_pictures(sweep: SweepResult) -> Iterator[Picture]:
    for names in sweep.plots:
        if any(_can_be_drawn(curve.measures[name], sweep.measures[name]) for name in names for curve in sweep.curves):
            yield Picture(", ".join(names), svg(partial(_draw_measures, sweep, names)))
    if sweep.has_yield:
        yield Picture("Yield, with its 95% interval", svg(partial(_draw_yield, sweep)))


def _can_be_drawn(series: Series, measure: SweptMeasure) -> bool:
    """Return whether there is anything to draw but rounding error."""
    values = _floats([*series.nominal, *(each.quantiles.get("5") for each in series.monte_carlo or ())])
    return any(not is_balanced(measure.unit, value) for value in values[np.isfinite(values)])


def _draw_measures(sweep: SweepResult, names: list[str], axes: Axes) -> None:
    x, shown = _positions(sweep.over), []
    colours = _colours(len(sweep.curves) if sweep.family else len(names))
    for order, (name, dash) in enumerate(zip(names, cycle(_DASHES))):
        measure = sweep.measures[name]
        for index, curve in enumerate(sweep.curves):
            series = curve.measures[name]
            colour = colours[index if sweep.family else order]
            label = ", ".join(filter(None, (name if len(names) > 1 else "", text.curve_name(sweep, curve))))
            y = _floats(series.nominal)
            peaks = [each.value for each in (series.least, series.greatest) if each and each.place == "refined"]
            shown += [value for value in (*y, *peaks) if not is_balanced(measure.unit, value)]
            style = _style(sweep.over, dash)
            if order and sweep.over.continuous:
                style["marker"] = ""
            axes.plot(*_with_turning_points(x, y, series, measure), color=colour, label=label, **style)
            if series.monte_carlo:
                low, high = (_floats([each.quantiles.get(q) for each in series.monte_carlo]) for q in ("5", "95"))
                _band(axes, sweep.over, low, high, colour)
                shown += [*low, *high]
            _mark(axes, series, colour)
        shown += _draw_limits(axes, measure)
    _y_axis(axes, sweep.measures[names[0]], _floats(shown))
    _x_axis(axes, sweep.over)


def _draw_yield(sweep: SweepResult, axes: Axes) -> None:
    for curve, colour in zip(sweep.curves, _colours(len(sweep.curves)), strict=True):
        runs = curve.monte_carlo or []
        label = text.curve_name(sweep, curve)
        axes.plot(_positions(sweep.over), [run.yield_ for run in runs], color=colour, label=label, **_style(sweep.over))
        low, high = np.transpose([run.yield_interval for run in runs])
        _band(axes, sweep.over, low, high, colour)
    axes.set(ylabel="Yield", ylim=(-0.02, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _x_axis(axes, sweep.over)


def _floats(values: Sequence[Any]) -> Any:
    return np.array(values, dtype=float)


def _positions(axis: Axis) -> Any:
    return _floats(axis.values) if axis.continuous else np.arange(len(axis.values))


def _colours(count: int) -> Sequence[Any]:
    return PALETTE[:count] if count <= len(PALETTE) else list(colormaps["viridis"](np.linspace(0, 0.9, count)))


def _style(axis: Axis, dash: str = "-") -> dict[str, Any]:
    if not axis.continuous:
        return {"marker": "o", "linestyle": ":", "linewidth": 0.8}
    return {"marker": "." if len(axis.values) <= _MOST_MARKED else "", "markersize": 4, "linestyle": dash}


def _band(axes: Axes, axis: Axis, low: Any, high: Any, colour: Any) -> None:
    if axis.continuous:
        axes.fill_between(_positions(axis), low, high, color=colour, alpha=0.15, linewidth=0)
    else:
        axes.vlines(_positions(axis), low, high, color=colour, alpha=0.3, linewidth=6)


def _with_turning_points(x: Any, y: Any, series: Series, measure: SweptMeasure) -> tuple[Any, Any]:
    """Return the curve with what was found between its points added. In dB a null has no height, and so is a gap."""
    found = [
        (each.at, np.nan if each.place == "null" and measure.unit == "dB" else each.value)
        for each in (series.least, series.greatest)
        if each and each.place in ("refined", "null")
    ]
    found += [(each.at, each.level) for each in series.crossings if each.at is not None]
    x, y = np.append(x, [at for at, _ in found]), np.append(y, [value for _, value in found])
    order = np.argsort(x, kind="stable")
    return x[order], y[order]


def _mark(axes: Axes, series: Series, colour: Any) -> None:
    for extreme in series.extremes.values():
        if extreme.place == "refined":
            axes.plot(extreme.at, extreme.value, "*", color=colour, markersize=10)
        elif extreme.place == "null":
            axes.axvline(float(extreme.at), color=colour, linewidth=0.8, linestyle=":")
    for crossing in series.crossings:
        if crossing.at is not None:
            axes.plot(crossing.at, crossing.level, "o", color=colour, markerfacecolor="white", markersize=5)


def _draw_limits(axes: Axes, measure: SweptMeasure) -> list[float]:
    lines = [(limit, LIMIT, name) for name, limit in (("min", measure.min), ("max", measure.max)) if limit is not None]
    lines += [(level, "#5b6675", "") for level in measure.levels]
    for level, colour, name in lines:
        axes.axhline(level, color=colour, linewidth=1, linestyle="--")
        label = f"{name} {wording.value(level, measure)}"
        axes.text(0.99, level, label, color=colour, ha="right", va="bottom", transform=axes.get_yaxis_transform())
    return [level for level, _, _ in lines]


def _y_axis(axes: Axes, measure: SweptMeasure, shown: Any) -> None:
    axes.set_ylabel(measure.unit)
    if not (known := shown[np.isfinite(shown)]).size:
        return
    low, high = known.min(), known.max()
    if measure.unit != "dB" and high * _FLAT < low < high / _LOG_RATIO:
        axes.set(yscale="log", ylim=(low / 1.5, high * 1.5))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        is_flat = high - low <= _FLAT * abs(high)
        margin = 0.09 * ((abs(high) or 1) if is_flat else high - low)
        axes.set_ylim(low - margin, high + margin)
    axes.yaxis.set_major_formatter(_formatter(measure.unit))


def _x_axis(axes: Axes, axis: Axis) -> None:
    axes.set_xlabel(wording.with_unit(axis.name, axis.unit))
    if not axis.continuous:
        axes.set_xticks(_positions(axis), [format_value(value, axis.unit) for value in axis.values])
        axes.set_xmargin(0.15)
    else:
        if axis.log and (ratio := float(axis.values[-1]) / float(axis.values[0])) >= _LEAST_LOG_RATIO:
            axes.set_xscale("log")
            if ratio <= _LOG_RATIO:
                axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.xaxis.set_major_formatter(_formatter(axis.unit))
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child") and line.get_label()]
    if lines:
        shown = lines if len(lines) <= _MOST_IN_LEGEND else [lines[0], lines[-1]]
        axes.legend(shown, [str(line.get_label()) for line in shown], fontsize=8)


def _formatter(unit: str) -> Any:
    prefixed = EngFormatter(sep="")
    if unit not in ("", "dB", "°", "°C", "V/V", "m²"):
        return prefixed
    return FuncFormatter(lambda value, _: prefixed(value) if abs(value) >= 1e4 else f"{round(value, 15):g}")
