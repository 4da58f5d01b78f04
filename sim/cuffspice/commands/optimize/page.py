"""A sizing as one HTML page."""

import numpy as np

from cuffspice.charts import INK, LIMIT, SAMPLE, Axes, si_prefixes, svg
from cuffspice.commands.optimize import text
from cuffspice.commands.optimize.record import OptimizeResult, TradeOff
from cuffspice.report.html import Picture, render

_DEEPEST = -1.0


def optimize_page(result: OptimizeResult) -> str:
    """The whole report."""
    pictures = [Picture("The least margin, as the search went", _margins(result))]
    if result.objective:
        pictures.append(Picture(f"{result.objective}, as the search went", _objective(result)))
    if (traced := result.trade_off) and any(each.feasible for each in traced.points):
        pictures.append(Picture(f"{result.objective} against {traced.measure}", _trade_off(result, traced)))
    return render(__file__, result=result, wording=text, pictures=pictures)


def _labelled(name: object, unit: str) -> str:
    return f"{name} ({unit})" if unit else str(name)


def _scatter(axes: Axes, result: OptimizeResult, heights: object) -> None:
    runs, _, margins = np.array(result.course, float).T
    for meets, colour, label in ((margins < 0, SAMPLE, "misses"), (margins >= 0, INK, "meets those worked on")):
        axes.plot(runs[meets], np.asarray(heights)[meets], ".", color=colour, label=label)
    axes.set(xlabel="Runs", xlim=(0, None))


def _margins(result: OptimizeResult) -> str:
    def draw(axes: Axes) -> None:
        _scatter(axes, result, [100 * max(margin, _DEEPEST) for _, _, margin in result.course])
        axes.axhline(0, color=LIMIT, ls="--", lw=0.8)
        axes.set_ylabel("Least margin (%, cut off at -100)")
        axes.legend()

    return svg(draw)


def _objective(result: OptimizeResult) -> str:
    measure, values = result.measures[str(result.objective)], np.array(result.course, float)[:, 1]

    def draw(axes: Axes) -> None:
        _scatter(axes, result, values)
        axes.axhline(measure.nominal or 0, color=LIMIT, ls="--", lw=0.8, label="the answer")
        axes.set_ylabel(_labelled(result.objective, measure.unit))
        if np.nanmin(values) > 0 and np.nanmax(values) > 20 * np.nanmin(values):
            axes.set_yscale("log")
        si_prefixes(axes.yaxis)
        axes.legend()

    return svg(draw)


def _trade_off(result: OptimizeResult, traced: TradeOff) -> str:
    def draw(axes: Axes) -> None:
        points = sorted((each.limit, each.objective) for each in traced.points if each.feasible)
        axes.plot(*np.array(points, float).T, "o-", color=INK)
        axes.set_xlabel(_labelled(f"{traced.side.capitalize()}imum of {traced.measure}", traced.unit))
        axes.set_ylabel(_labelled(result.objective, result.measures[str(result.objective)].unit))
        si_prefixes(axes.xaxis, axes.yaxis)

    return svg(draw)
