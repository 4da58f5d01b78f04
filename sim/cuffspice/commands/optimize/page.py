"""Lay out a sizing's page, and draw its plots."""

from functools import partial

import numpy as np

from cuffspice.charts import INK, LIMIT, SAMPLE, Axes, si_prefixes, svg
from cuffspice.commands.optimize.record import OptimizeResult, TradeOff
from cuffspice.commands.optimize.text import summary
from cuffspice.report.blocks import Gallery, Heading, Picture
from cuffspice.report.html import page_of
from cuffspice.report.wording import with_unit

_LOWEST_MARGIN = -1.0


def html_page(result: OptimizeResult) -> str:
    plots = {"The least margin, as the search went": partial(_draw_margins, result)}
    if result.objective:
        plots[f"{result.objective}, as the search went"] = partial(_draw_objective, result)
    if (trade_off := result.trade_off) and any(point.feasible for point in trade_off.points):
        plots[f"{result.objective} against {trade_off.measure}"] = partial(_draw_trade_off, result, trade_off)
    explanation = (
        "Each point is judged under the few corners and worst cases that the search was then working on. "
        "A jump is where it added one, or started afresh elsewhere."
    )
    pictures = Gallery([Picture(caption, svg(draw)) for caption, draw in plots.items()])
    return page_of(result, [*summary(result), Heading("The search"), explanation, pictures])


def _scatter(axes: Axes, result: OptimizeResult, heights: object) -> None:
    runs, _, margins = np.array(result.course, float).T
    for meets, colour, label in ((margins < 0, SAMPLE, "misses"), (margins >= 0, INK, "meets those worked on")):
        axes.plot(runs[meets], np.asarray(heights)[meets], ".", color=colour, label=label)
    axes.set(xlabel="Runs", xlim=(0, None))


def _draw_margins(result: OptimizeResult, axes: Axes) -> None:
    _scatter(axes, result, [100 * max(margin, _LOWEST_MARGIN) for _, _, margin in result.course])
    axes.axhline(0, color=LIMIT, ls="--", lw=0.8)
    axes.set_ylabel("Least margin (%, cut off at -100)")
    axes.legend()


def _draw_objective(result: OptimizeResult, axes: Axes) -> None:
    name, values = str(result.objective), np.array(result.course, float)[:, 1]
    _scatter(axes, result, values)
    axes.axhline(result.measures[name].nominal or 0, color=LIMIT, ls="--", lw=0.8, label="the answer")
    axes.set_ylabel(with_unit(name, result.measures[name].unit))
    if np.nanmin(values) > 0 and np.nanmax(values) > 20 * np.nanmin(values):
        axes.set_yscale("log")
    si_prefixes(axes.yaxis)
    axes.legend()


def _draw_trade_off(result: OptimizeResult, trade_off: TradeOff, axes: Axes) -> None:
    points = sorted((point.limit, point.objective) for point in trade_off.points if point.feasible)
    axes.plot(*np.array(points, float).T, "o-", color=INK)
    axes.set_xlabel(with_unit(f"{trade_off.side.capitalize()}imum of {trade_off.measure}", trade_off.unit))
    axes.set_ylabel(with_unit(str(result.objective), result.measures[str(result.objective)].unit))
    si_prefixes(axes.xaxis, axes.yaxis)
