"""Lay out the page of a rare-failure estimate, and draw its plots."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from markupsafe import Markup

from cuffspice.charts import INK, SAMPLE, Axes, svg
from cuffspice.commands.tail import text
from cuffspice.commands.tail.record import TailRun
from cuffspice.report.blocks import Gallery, Picture
from cuffspice.report.columns import Table
from cuffspice.report.html import page_of
from cuffspice.report.ranking import ranked_bars

_CASES_PLOTTED, _DRAWS_PLOTTED, _STAGES_PLOTTED = 2, 12, 120


def html_page(run: TailRun) -> str:
    blocks = [
        *text.opening(run.result),
        "The probability is that of the design's own distributions, carried as far out as it takes. It is no better than they are.",
        Gallery(list(_pictures(run))),
    ]
    for number, case in enumerate(run.result.worst_cases, 1):
        deck = Markup("Its deck, for <code>ngspice -b</code>, is <code>{}</code>.").format(text.deck_name(number))
        if len(case.moved) < len(case.draws):
            deck += " The other draws are all but nominal."
        table = Table(text.draw_columns(case.distance is None), case.moved)
        blocks += [text.case_heading(number, case, run.result), deck, table]
    return page_of(run.result, blocks)


def _pictures(run: TailRun) -> Iterator[Picture]:
    if run.terms.any():
        yield Picture("The estimate as the samples come in", svg(partial(_draw_convergence, run)))
    for number, case in enumerate(run.result.worst_cases[:_CASES_PLOTTED], 1):
        if case.distance is not None:
            sigmas = [(draw.name, draw.sigmas) for draw in case.moved[:_DRAWS_PLOTTED]]
            yield Picture(
                f"Worst case {number}: its largest draws", ranked_bars(sigmas, "Sigmas from nominal", "{:+.2f}")
            )


def _draw_convergence(run: TailRun, axes: Axes) -> None:
    """Draw the running estimate. A sample of large weight shows as a step out of the interval before it."""
    running = run.running_estimates(_STAGES_PLOTTED)
    estimates, intervals = zip(*running.values(), strict=True)
    axes.fill_between(list(running), *np.transpose(intervals), color=SAMPLE, alpha=0.5, lw=0, label="95% interval")
    axes.plot(list(running), estimates, color=INK, label="Estimate")
    axes.set(xlabel="Samples", ylabel="Failure probability", xlim=(0, len(run.terms)), ylim=(0, None))
    axes.yaxis.set_major_formatter("{x:.3g}")
    axes.legend(loc="lower right")
    axes.figure.subplots_adjust(left=0.21)
