"""Describe a rare-failure estimate, in the terminal and on its page."""

from collections.abc import Iterator

from cuffspice.commands.tail.rare.problem import REACH
from cuffspice.commands.tail.record import Draw, TailResult, WorstCase
from cuffspice.design.quantity import format_quantity
from cuffspice.report.blocks import Block, Bullets, Heading, Line, Title
from cuffspice.report.columns import Column, Table, fields
from cuffspice.report.wording import process_notice, value, variables_line

_MOST_CASES, _MOST_DRAWS = 2, 8


def summary(result: TailResult) -> Iterator[Block]:
    """Yield the answer, and the likeliest worst cases."""
    yield from opening(result)
    for number, case in enumerate(result.worst_cases[:_MOST_CASES], 1):
        yield case_heading(number, case, result)
        yield Table(draw_columns(case.distance is None), case.moved[:_MOST_DRAWS])
    if count := len(result.worst_cases):
        yield Line(f"The report (--out DIR, or save) has every worst case ({count}), each with a deck.", "dim")


def opening(result: TailResult) -> Iterator[Block]:
    """Yield the question, the answer, any doubts of it, and the method."""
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


def case_heading(number: int, case: WorstCase, result: TailResult) -> Heading:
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
    """Return the name of the file that holds a worst case's deck."""
    return f"worst-case-{number}.cir"
