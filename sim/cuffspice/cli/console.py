"""Results go to stdout; progress, warnings and errors to stderr."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from cuffspice.findings import with_code
from cuffspice.text import printable

if TYPE_CHECKING:
    from cuffspice.api.result import Result


def warn(warnings: Iterable[str]) -> None:
    """Print warnings."""
    for warning in warnings:
        print(f"warning: {printable(with_code(warning))}", file=sys.stderr)


def finish(result: "Result[Any]", as_json: bool) -> NoReturn:
    """Print a result, after its warnings, and end the command with its exit status."""
    warn(result.warnings)
    if as_json:
        print(result.to_json())
    else:
        from rich.console import Console

        Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 160).print(result)
    raise typer.Exit(result.exit_status)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """A progress callback that draws a bar for each stage, where stderr is a terminal."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TaskID

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, refresh_per_second=4, disable=not console.is_terminal
    ) as bars:
        stages: dict[str, TaskID] = {}

        def advance(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage, total=total, completed=done)
            bars.update(stages[stage], completed=done, total=total)

        yield advance
