"""A rare-failure estimate in the terminal."""

from collections.abc import Iterator

from rich.console import Group, RenderableType

from cuffspice.report.console import plain, table_of
from cuffspice.report.tail import wording
from cuffspice.report.wording import process_line
from cuffspice.results.tail import TailResult

_CASES = 2
_DRAWS = 8


def tail_view(result: TailResult) -> Group:
    """The answer, any doubts of it, and the likeliest worst cases."""
    return Group(*_parts(result))


def _parts(result: TailResult) -> Iterator[RenderableType]:
    yield plain(f"{result.title}: {wording.question(result)}")
    if result.trusted:
        yield plain(wording.answer(result), "bold")
    else:
        yield plain(f"NOT TO BE TRUSTED  {wording.answer(result)}", "bold yellow")
    yield from (plain(f"  {doubt}", "yellow") for doubt in result.doubts)
    yield from (plain(f"  {failure}", "red") for failure in result.failures)
    yield from map(plain, wording.method(result))
    if result.process:
        yield plain(process_line(result.process), "dim")
    for number, case in enumerate(result.worst_cases[:_CASES], 1):
        yield plain(wording.case_title(number, case, result), "bold")
        yield table_of(wording.draw_columns(case, _DRAWS))
    if result.worst_cases:
        yield plain(
            f"The report (--out DIR, or save) has every worst case ({len(result.worst_cases)}), each with a deck.",
            "dim",
        )
