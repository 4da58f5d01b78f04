"""Lay out a reproduction's page, and draw its plots."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from markupsafe import Markup

from cuffspice.charts import LIMIT, Axes, svg
from cuffspice.nerve.survey.page import draw_curve
from cuffspice.papers.claim import RULES, read_paper
from cuffspice.papers.lab import PaperFigure
from cuffspice.papers.verdicts import MEANINGS, ReproductionRecord, Verdict
from cuffspice.papers.views.text import VERDICT_STYLES, claim_table, conclusion, tally
from cuffspice.report.blocks import Block, Gallery, Picture, Title, section
from cuffspice.report.columns import Cell, Column, Table, settings_table
from cuffspice.report.html import page_of

_HEADROOM = 0.06


def html_page(record: ReproductionRecord, plots: Mapping[str, Sequence[PaperFigure]]) -> str:
    return page_of(record, _blocks(record, plots))


def _blocks(record: ReproductionRecord, plots: Mapping[str, Sequence[PaperFigure]]) -> Iterator[Block]:
    yield Title("The papers, reproduced", colour="red" if record.exit_status else "")
    yield f"{tally(record)}. {conclusion(record)}"
    link = Markup('<a href="#{}">{}</a>')
    yield Markup(" · ").join(link.format(source, cited.label) for source, cited in record.sources.items())
    columns: list[Column[Verdict]] = [
        Column(text=lambda verdict: Cell(verdict, VERDICT_STYLES.get(verdict, ""))),
        Column(text=lambda verdict: str(record.counts[verdict])),
        Column(text=lambda verdict: MEANINGS[verdict]),
    ]
    yield Table(columns, list(MEANINGS), "verdicts")
    yield (
        "In the plots, lines are computed here and red diamonds are the published figures. Captions give the source's "
        "figure numbers. Our copies lack the figures themselves, so these follow their captions and text."
    )
    for source, cited in record.sources.items():
        claims = [claim for claim in record.claims if claim.source == source]
        yield from section(cited.label, cited.citation, claim_table(claims), _plots(source, plots[source]), id=source)
    yield from section("Tolerances", settings_table(*RULES.items())._replace(id="rules"))
    yield f"Monte Carlo draws are of seed {record.seed}."


def _plots(source: str, plots: Sequence[PaperFigure]) -> Gallery:
    published = {name: float(claim.published) for name, claim in read_paper(source).claims.items()}
    return Gallery([Picture(plot.curve.title, svg(partial(_draw, plot, published), size=(5, 3.5))) for plot in plots])


def _draw(plot: PaperFigure, published: Mapping[str, float], axes: Axes) -> None:
    points = [[published[claim] if given is None else given for given in (x, y)] for claim, x, y in plot.marks]
    # The published points are drawn first, so that the axes make room for them.
    for x, y in points:
        axes.plot(x, y, "D", color=LIMIT, markerfacecolor="none", markeredgewidth=1.4, zorder=3, clip_on=False)
    draw_curve(plot.curve, axes)
    if not plot.curve.y_axis.log:
        bottom, top = axes.get_ylim()
        axes.set_ylim(top=top + _HEADROOM * (top - bottom))
    for axis, meaning in ((axes.xaxis, plot.curve.x_axis), (axes.yaxis, plot.curve.y_axis)):
        if not meaning.unit:
            axis.set_major_formatter("{x:g}")
