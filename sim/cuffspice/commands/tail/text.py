"""A rare-failure estimate in words, the same in the terminal and on the page."""

from collections.abc import Iterator

from rich.console import RenderableType, group

from cuffspice.commands.tail.rare.problem import REACH
from cuffspice.commands.tail.record import Draw, TailResult, WorstCase
from cuffspice.design.quantity import format_quantity
from cuffspice.report.console import plain, table_of
from cuffspice.report.wording import process_line, value, variables_line

_CASES = 2
_DRAWS = 8
_SLIGHT_SIGMAS = 0.05


@group()
def tail_view(result: TailResult) -> Iterator[RenderableType]:
    """The answer, any doubts of it, and the likeliest worst cases."""
    yield plain(f"{result.title}: {question(result)}")
    if result.trusted:
        yield plain(answer(result), "bold")
    else:
        yield plain(f"NOT TO BE TRUSTED  {answer(result)}", "bold yellow")
    yield from (plain(f"  {doubt}", "yellow") for doubt in result.doubts)
    yield from (plain(f"  {failure}", "red") for failure in result.failures)
    yield from map(plain, method(result))
    if result.process:
        yield plain(process_line(result.process), "dim")
    for number, case in enumerate(result.worst_cases[:_CASES], 1):
        yield plain(case_title(number, case, result), "bold")
        yield table_of(draw_columns(case, _DRAWS))
    if result.worst_cases:
        yield plain(
            f"The report (--out DIR, or save) has every worst case ({len(result.worst_cases)}), each with a deck.",
            "dim",
        )


def question(result: TailResult) -> str:
    """What counts as a failure."""
    limits = (("below", result.min), ("above", result.max))
    sides = (f"{word} {format_quantity(limit, result.unit, 6)}" for word, limit in limits if limit is not None)
    return f"{result.measure} {' or '.join(sides)}"


def answer(result: TailResult) -> str:
    """The probability and its interval."""
    low, high = result.interval
    if result.outcome == "impossible":
        return "It cannot fail within its tolerances"
    if not result.failure_probability or result.outcome == "out_of_reach":
        return f"Failure probability below {high:.2g}"
    sigma = "" if result.sigma is None else f", or {result.sigma:.2f} sigma"
    return f"Failure probability {result.failure_probability:.3g} ({low:.3g} to {high:.3g} at 95% confidence){sigma}"


def method(result: TailResult) -> Iterator[str]:
    """How the answer was reached."""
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


def case_title(number: int, case: WorstCase, result: TailResult) -> str:
    """One worst case in a line."""
    where = "a corner of the tolerances" if case.distance is None else f"{case.distance:.2f} sigma from nominal"
    verdict = "misses" if case.misses else "meets"
    return f"Worst case {number}, {where}: {format_quantity(case.value, result.unit, 5)} {verdict} the {case.limit}imum"


def moved(case: WorstCase) -> list[Draw]:
    """The draws that are noticeably off nominal."""
    return [draw for draw in case.draws if abs(draw.sigmas) >= _SLIGHT_SIGMAS]


def draw_columns(case: WorstCase, most: int | None = None) -> dict[str, list[str]]:
    """A table of those draws."""
    draws = moved(case)[:most]
    return {
        "Draw": [draw.name for draw in draws],
        "Sigmas": ["at its bound" if case.distance is None else f"{draw.sigmas:+.2f}" for draw in draws],
        "Nominal": [format_quantity(draw.nominal, draw.unit, 6) for draw in draws],
        "Worst case": [format_quantity(draw.value, draw.unit, 6) for draw in draws],
        "Change": [f"{draw.value / draw.nominal - 1:+.2%}" if draw.nominal else "" for draw in draws],
    }


def deck_name(number: int) -> str:
    """The file of a worst case's deck."""
    return f"worst-case-{number}.cir"
