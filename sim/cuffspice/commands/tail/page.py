"""A rare-failure estimate as one HTML page."""

import numpy as np
from matplotlib.axes import Axes

from cuffspice.arrays import Floats
from cuffspice.charts import INK, SAMPLE, svg
from cuffspice.commands.tail import text
from cuffspice.commands.tail.rare.estimate import weighted_estimate
from cuffspice.commands.tail.record import TailRun, WorstCase
from cuffspice.report.html import Picture, render
from cuffspice.report.ranking import ranked_bars

_CASES_PLOTTED = 2
_DRAWS_PLOTTED = 12
_STAGES = 120


def tail_page(run: TailRun) -> str:
    """The whole report."""
    pictures = [
        Picture(f"Worst case {number}: its largest draws", _draws(case))
        for number, case in enumerate(run.result.worst_cases[:_CASES_PLOTTED], 1)
        if case.distance is not None
    ]
    if run.terms.any():
        pictures.insert(0, Picture("The estimate as the samples come in", _convergence(run.terms)))
    return render(__file__, result=run.result, wording=text, pictures=pictures)


def _draws(case: WorstCase) -> str:
    sigmas = [(draw.name, draw.sigmas) for draw in text.moved(case)[:_DRAWS_PLOTTED]]
    return ranked_bars(sigmas, "Sigmas from nominal", "{:+.2f}")


def _convergence(terms: Floats) -> str:
    """A heavy sample shows as a step that the interval before it did not allow for."""
    first = max(int(np.flatnonzero(terms)[0]) + 1, len(terms) // 20)
    counts = np.unique(np.linspace(first, len(terms), _STAGES).astype(int))
    estimates, intervals = zip(*(weighted_estimate(terms[:count]) for count in counts), strict=True)

    def draw(axes: Axes) -> None:
        axes.fill_between(counts, *np.transpose(intervals), color=SAMPLE, alpha=0.5, lw=0, label="95% interval")
        axes.plot(counts, estimates, color=INK, label="Estimate")
        axes.set(xlabel="Samples", ylabel="Failure probability", xlim=(0, len(terms)), ylim=(0, None))
        axes.yaxis.set_major_formatter("{x:.3g}")
        axes.legend(loc="lower right")
        axes.figure.subplots_adjust(left=0.21)

    return svg(draw)
