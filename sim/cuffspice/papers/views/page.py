"""A reproduction as one HTML page."""

from collections.abc import Mapping, Sequence
from functools import partial

from matplotlib.axes import Axes

from cuffspice.charts import LIMIT, svg
from cuffspice.nerve.survey.page import draw_curve
from cuffspice.papers.claim import read_paper
from cuffspice.papers.lab import PaperFigure
from cuffspice.papers.tolerance import RULES
from cuffspice.papers.verdicts import MEANINGS, ReproductionRecord
from cuffspice.papers.views.text import cells, claims_of, conclusion, summary
from cuffspice.report.html import Picture, render

_HEADROOM = 0.06


def html_page(record: ReproductionRecord, plots: Mapping[str, Sequence[PaperFigure]]) -> str:
    """Each source's claims, then its plots."""
    return render(
        __file__,
        record=record,
        summary=summary(record),
        conclusion=conclusion(record),
        rows={source: [(claim, cells(claim)) for claim in claims_of(record, source)] for source in record.sources},
        pictures={source: _pictures(source, plots[source]) for source in record.sources},
        meanings=MEANINGS,
        rules=RULES,
    )


def _pictures(source: str, plots: Sequence[PaperFigure]) -> list[Picture]:
    published = {name: float(claim.published) for name, claim in read_paper(source).claims.items()}
    return [Picture(plot.curve.title, svg(partial(_draw, plot, published), size=(5, 3.5))) for plot in plots]


def _draw(plot: PaperFigure, published: Mapping[str, float], axes: Axes) -> None:
    points = [[published[claim] if given is None else given for given in (x, y)] for claim, x, y in plot.marks]
    # First, so that the axes make room for them.
    for x, y in points:
        axes.plot(x, y, "D", color=LIMIT, markerfacecolor="none", markeredgewidth=1.4, zorder=3, clip_on=False)
    draw_curve(plot.curve, axes)
    if not plot.curve.y_axis.log:
        bottom, top = axes.get_ylim()
        axes.set_ylim(top=top + _HEADROOM * (top - bottom))
    for axis, meaning in ((axes.xaxis, plot.curve.x_axis), (axes.yaxis, plot.curve.y_axis)):
        if not meaning.unit:
            axis.set_major_formatter("{x:g}")
