"""Show a rare-failure estimate, in the terminal and on a page."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from markupsafe import Markup

from cuffspice.arrays import Floats
from cuffspice.charts import INK, SAMPLE, Axes, svg
from cuffspice.commands.tail.rare.estimate import weighted_estimate
from cuffspice.commands.tail.rare.problem import REACH
from cuffspice.commands.tail.record import Draw, TailResult, WorstCase
from cuffspice.design.quantity import format_quantity
from cuffspice.report.blocks import Block, Bullets, Gallery, Heading, Line, Picture, Title
from cuffspice.report.columns import Column, Table, fields
from cuffspice.report.html import page_of
from cuffspice.report.ranking import ranked_bars
from cuffspice.report.wording import process_notice, value, variables_line

_MOST_CASES, _MOST_DRAWS = 2, 8
_CASES_PLOTTED, _DRAWS_PLOTTED, _STAGES_PLOTTED = 2, 12, 120


def summary(result: TailResult) -> Iterator[Block]:
    yield from _opening(result)
    for number, case in enumerate(result.worst_cases[:_MOST_CASES], 1):
        yield _case_heading(number, case, result)
        yield Table(draw_columns(case.distance is None), case.moved[:_MOST_DRAWS])
    if count := len(result.worst_cases):
        yield Line(f"The report (--out DIR, or save) has every worst case ({count}), each with a deck.", "dim")


def _opening(result: TailResult) -> Iterator[Block]:
    yield Title(f"{result.title}: {_question(result)}", colour="red" if result.failures or not result.trusted else "")
    if result.trusted:
        yield Line(_answer(result), "bold", "answer")
    else:
        yield Line(f"NOT TO BE TRUSTED  {_answer(result)}", "bold yellow", "answer")
    yield Bullets(result.doubts, "yellow")
    yield Bullets(result.failures, "red")
    yield from _method(result)
    yield from process_notice(result.process)


def _question(result: TailResult) -> str:
    limits = (("below", result.min), ("above", result.max))
    sides = (f"{word} {format_quantity(limit, result.unit, 6)}" for word, limit in limits if limit is not None)
    return f"{result.measure} {' or '.join(sides)}"


def _answer(result: TailResult) -> str:
    low, high = result.interval
    if result.outcome == "impossible":
        return "It cannot fail within its tolerances"
    if not result.failure_probability or result.outcome == "out_of_reach":
        return f"Failure probability below {high:.2g}"
    sigma = "" if result.sigma is None else f", or {result.sigma:.2f} sigma"
    return f"Failure probability {result.failure_probability:.3g} ({low:.3g} to {high:.3g} at 95% confidence){sigma}"


def _method(result: TailResult) -> Iterator[str]:
    nominal = value(result.nominal, result)
    yield f"Nominal: {nominal}. {variables_line(result.variables, result.vary, result.corner)}"
    yield {
        "estimated": f"Importance sampling: the failures count for {result.effective_failures:.0f} of equal weight.",
        "counted": "Plain Monte Carlo, with an exact interval.",
        "out_of_reach": f"No failure was found within {REACH:g} sigma. The bound is the chance of passing the worst case below.",
        "impossible": "Only bounded tolerances move it, and their worst corner passes. This takes the measure to be "
        "monotonic in each, and no run was worse than that corner.",
    }[result.outcome]
    if len(result.by_limit) > 1 and result.failure_probability:
        yield f"Below the minimum: {result.by_limit['min']:.3g}. Above the maximum: {result.by_limit['max']:.3g}."
    yield f"{result.simulations:,} runs of ngspice, of which {result.samples:,} are samples. Seed {result.seed}."


def _case_heading(number: int, case: WorstCase, result: TailResult) -> Heading:
    where = "a corner of the tolerances" if case.distance is None else f"{case.distance:.2f} sigma from nominal"
    verdict = "misses" if case.misses else "meets"
    reading = format_quantity(case.value, result.unit, 5)
    return Heading(f"Worst case {number}, {where}: {reading} {verdict} the {case.limit}imum")


def draw_columns(at_bounds: bool = False) -> list[Column[Draw]]:
    """Return the columns of a worst case's draws, which are `at_bounds` in a corner of the tolerances."""
    return [
        Column("Draw", lambda draw: draw.name, fields("name", "device")),
        Column("Sigmas", lambda draw: "at its bound" if at_bounds else f"{draw.sigmas:+.2f}", fields("sigmas")),
        Column("Nominal", lambda draw: format_quantity(draw.nominal, draw.unit, 6), fields("nominal")),
        Column("Worst case", lambda draw: format_quantity(draw.value, draw.unit, 6), fields("value", "unit")),
        Column("Change", lambda draw: f"{draw.value / draw.nominal - 1:+.2%}" if draw.nominal else ""),
    ]


def deck_name(number: int) -> str:
    return f"worst-case-{number}.cir"


def html_page(result: TailResult, terms: Floats) -> str:
    """`terms` is what each sample adds to the estimate: its weight if it fails, else 0."""
    blocks = [
        *_opening(result),
        "The probability is that of the design's own distributions, carried as far out as it takes. It is no better than they are.",
        Gallery(list(_pictures(result, terms))),
    ]
    for number, case in enumerate(result.worst_cases, 1):
        deck = Markup("Its deck, for <code>ngspice -b</code>, is <code>{}</code>.").format(deck_name(number))
        if len(case.moved) < len(case.draws):
            deck += " The other draws are all but nominal."
        table = Table(draw_columns(case.distance is None), case.moved)
        blocks += [_case_heading(number, case, result), deck, table]
    return page_of(result, blocks)


def _pictures(result: TailResult, terms: Floats) -> Iterator[Picture]:
    if terms.any():
        yield Picture("The estimate as the samples come in", svg(partial(_draw_convergence, terms)))
    for number, case in enumerate(result.worst_cases[:_CASES_PLOTTED], 1):
        if case.distance is not None:
            sigmas = [(draw.name, draw.sigmas) for draw in case.moved[:_DRAWS_PLOTTED]]
            yield Picture(
                f"Worst case {number}: its largest draws", ranked_bars(sigmas, "Sigmas from nominal", "{:+.2f}")
            )


def _draw_convergence(terms: Floats, axes: Axes) -> None:
    """Draw the running estimate from the first failure on. A heavy sample shows as a step out of the interval."""
    first = max(int(np.flatnonzero(terms)[0]) + 1, len(terms) // 20)
    counts = np.unique(np.linspace(first, len(terms), _STAGES_PLOTTED).astype(int))
    estimates, intervals = zip(*(weighted_estimate(terms[:count]) for count in counts), strict=True)
    axes.fill_between(counts, *np.transpose(intervals), color=SAMPLE, alpha=0.5, lw=0, label="95% interval")
    axes.plot(counts, estimates, color=INK, label="Estimate")
    axes.set(xlabel="Samples", ylabel="Failure probability", xlim=(0, len(terms)), ylim=(0, None))
    axes.yaxis.set_major_formatter("{x:.3g}")
    axes.legend(loc="lower right")
    axes.figure.subplots_adjust(left=0.21)
