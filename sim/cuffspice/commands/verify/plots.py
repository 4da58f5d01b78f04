"""The plots that every kind of measure may have in a verification, as SVG text."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from cuffspice.charts import INK, LIMIT, si_prefixes, svg
from cuffspice.report.ranking import ranked_bars
from cuffspice.store.verdict import MeasureResult

_CONTRIBUTORS = 10


def contributors(shares: Mapping[str, float]) -> str:
    """The largest shares of noise power, and the rest together."""
    ranked, rest = list(shares.items())[:_CONTRIBUTORS], list(shares.values())[_CONTRIBUTORS:]
    others = [(f"{len(rest)} more", sum(rest))] if rest else []
    return ranked_bars(ranked + others, "Share of the noise power", "{:.1%}", len(others))


def histogram(values: NDArray[Any], result: MeasureResult) -> str:
    """The samples that have a value, with the limits drawn in."""

    def draw(axes: Axes) -> None:
        measured = values[~np.isnan(values)]
        counts, edges = np.histogram(measured, bins=int(np.clip(np.sqrt(measured.size), 5, 60)))
        axes.stairs(counts, edges, fill=True, color=INK)
        axes.stairs(counts, edges, color=INK)  # an outline, or a spread that is narrow beside its limit would vanish
        for label, limit in (("min", result.min), ("max", result.max)):
            if limit is not None:
                axes.axvline(limit, color=LIMIT, ls="--", gid=f"limit-{label}")
                axes.text(
                    limit,
                    0.97,
                    f"{label} ",
                    color=LIMIT,
                    rotation=90,
                    ha="right",
                    va="top",
                    transform=axes.get_xaxis_transform(),
                )
        axes.set(xlabel=result.unit, ylabel="Samples")
        axes.xaxis.set_major_locator(MaxNLocator(6))
        if result.unit in ("V", "A", "Hz", "s", "Ω", "F"):
            si_prefixes(axes.xaxis)

    return svg(draw)
