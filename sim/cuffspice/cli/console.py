"""Results go to stdout; progress, warnings and errors to stderr."""

import codecs
import json
import logging
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from cuffspice.findings import with_code
from cuffspice.text import printable

if TYPE_CHECKING:
    from cuffspice.commands.result import Result

_REFRESH_SECONDS = 0.25


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(with_code(warning))}", file=sys.stderr)


def show_notes() -> None:
    """Print each of the library's notes once. They are about files and folders, and are no part of a result."""
    printed: set[str] = set()

    class Printer(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if (note := record.getMessage()) not in printed:
                printed.add(note)
                print(printable(note), file=sys.stderr)

    logger = logging.getLogger("cuffspice")
    logger.addHandler(Printer())
    logger.setLevel(logging.INFO)
    logger.propagate = False


def print_json(document: str) -> None:
    """Print JSON. Where the output is not UTF-8, it is written in ASCII with JSON's own escapes, which any reader takes."""
    if codecs.lookup(sys.stdout.encoding).name != "utf-8":
        document = re.sub(r"[^\x00-\x7f]+", lambda found: json.dumps(found[0])[1:-1], document)
    print(document)


def finish(result: "Result[Any]", as_json: bool) -> NoReturn:
    """Print a result, after its warnings, and end the command with its exit status."""
    warn(result.warnings)
    if as_json:
        print_json(result.to_json())
    else:
        from rich.console import Console

        Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 160).print(result)
    raise typer.Exit(result.exit_status)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Give a progress callback that draws a bar for each stage, where stderr is a terminal."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TaskID

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # With no thread of its own to refresh them, so that workers can be forked.
    with Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bars:
        stages: dict[str, TaskID] = {}
        due = 0.0

        def advance(stage: str, done: int, total: int) -> None:
            nonlocal due
            if stage not in stages:
                stages[stage] = bars.add_task(stage, total=total, completed=done)
            bars.update(stages[stage], completed=done, total=total)
            if done == total or time.monotonic() > due:
                bars.refresh()
                due = time.monotonic() + _REFRESH_SECONDS

        yield advance
