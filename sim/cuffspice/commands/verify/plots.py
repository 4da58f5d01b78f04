"""Draw the plots of a verification."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.ticker import MaxNLocator

from cuffspice.arrays import Floats
from cuffspice.charts import INK, LIMIT, Axes, si_prefixes, svg
from cuffspice.commands.verify.page_data import plot_context
from cuffspice.commands.verify.text import noise_sources
from cuffspice.measures.kinds import KINDS
from cuffspice.report import wording
from cuffspice.report.blocks import Picture
from cuffspice.report.ranking import share_bars
from cuffspice.store.verdict import MeasureResult, Run

_MOST_NOISE_SOURCES = 10
_LEAST_RELATIVE_SIGMA = 1e-9


def curves(run: Run) -> list[Picture]:
    """Plot each measure's curve, and its sources of noise. Measures whose plots would be the same share one."""
    pictures: dict[object, tuple[list[str], str, str]] = {}
    for name, trace in run.traces.items():
        measure = run.verdict.measures[name]
        if plot := KINDS[measure.kind].plot(trace, plot_context(run, name)):
            key = (plot.title, *(series.tobytes() for series in trace.series.values()), plot.shared or name)
            if key not in pictures:
                pictures[key] = [], plot.title, svg(plot.draw, plot.rows)
            pictures[key][0].append(name)
        if measure.noise_sources:
            bars = share_bars(noise_sources(measure), _MOST_NOISE_SOURCES, "Share of the noise power")
            pictures[name] = [name], "contributors", bars
    return [Picture(f"{', '.join(names)}: {title}", picture) for names, title, picture in pictures.values()]


def histograms(run: Run) -> Iterator[Picture]:
    """Plot the samples of each measure that varies, with its limits."""
    for name, measure in run.verdict.measures.items():
        samples = measure.monte_carlo
        if run.table and samples and samples.sigma and samples.sigma > _LEAST_RELATIVE_SIGMA * abs(samples.mean or 0):
            draw = partial(_draw_histogram, run.table.values[name], measure)
            yield Picture(f"{name}: {wording.spread(measure)}", svg(draw))


def _draw_histogram(values: Floats, measure: MeasureResult, axes: Axes) -> None:
    measured = values[~np.isnan(values)]
    counts, edges = np.histogram(measured, bins=int(np.clip(np.sqrt(measured.size), 5, 60)))
    axes.stairs(counts, edges, fill=True, color=INK)
    axes.stairs(counts, edges, color=INK)  # an outline, or a spread that is narrow beside its limit would vanish
    along_x = axes.get_xaxis_transform()
    for label, limit in (("min", measure.min), ("max", measure.max)):
        if limit is not None:
            axes.axvline(limit, color=LIMIT, ls="--", gid=f"limit-{label}")
            axes.text(limit, 0.97, f"{label} ", color=LIMIT, rotation=90, ha="right", va="top", transform=along_x)
    axes.set(xlabel=measure.unit, ylabel="Samples")
    axes.xaxis.set_major_locator(MaxNLocator(6))
    if measure.unit in ("V", "A", "Hz", "s", "Ω", "F"):
        si_prefixes(axes.xaxis)
