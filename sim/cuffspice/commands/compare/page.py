"""A comparison as one HTML page."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from cuffspice.charts import INK, LIMIT, SAMPLE, si_prefixes, svg
from cuffspice.commands.compare.record import ComparisonRecord
from cuffspice.commands.compare.text import remarks, side_by_side
from cuffspice.measures.values import is_balanced
from cuffspice.report.html import Picture, render
from cuffspice.store.verdict import MeasureResult


def comparison_page(record: ComparisonRecord) -> str:
    """The table, and a plot of each measure that is in one unit throughout."""
    pictures = []
    for name in record.measures:
        results = {label: result for label, result in record.results(name).items() if _can_be_drawn(result)}
        if len({result.unit for result in results.values()}) == 1:
            pictures.append(Picture(name, svg(partial(_draw, results), size=(5, 0.9 + 0.6 * len(results)))))
    return render(__file__, record=record, rows=side_by_side(record), remarks=remarks(record), pictures=pictures)


def _can_be_drawn(result: MeasureResult) -> bool:
    typical = result.monte_carlo.quantiles.get("50") if result.monte_carlo else result.nominal
    return typical is not None and not is_balanced(result.unit, typical)


def _draw(results: Mapping[str, MeasureResult], axes: Axes) -> None:
    for row, (label, result) in enumerate(results.items()):
        axes.text(0.01, row - 0.27, label, transform=axes.get_yaxis_transform())
        if result.monte_carlo:
            lowest, low, median, high, highest = (
                result.monte_carlo.quantiles[q] for q in ("1", "25", "50", "75", "99")
            )
            axes.hlines([row, row], [lowest, low], [highest, high], color=SAMPLE, linewidth=[2, 11])
            axes.plot(median, row, "|", color=INK, markersize=11)
        if result.nominal is not None and not is_balanced(result.unit, result.nominal):
            axes.plot(result.nominal, row, "D", color=INK, markersize=5)
        limits = [limit for limit in (result.min, result.max) if limit is not None]
        axes.vlines(limits, row - 0.2, row + 0.35, color=LIMIT, linewidth=1.5)
        axes.set_xlabel(result.unit)
    if np.ptp(axes.get_xlim()) < 1e-6 * abs(middle := axes.get_xlim()[0]):
        axes.set_xlim(middle - 0.1 * abs(middle), middle + 0.1 * abs(middle))
    axes.set(ylim=(len(results) - 0.6, -0.65), yticks=[])
    if axes.get_xlabel() not in ("", "dB", "V/V"):
        si_prefixes(axes.xaxis)
