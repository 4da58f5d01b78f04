"""`cuffspice reproduce`."""

from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.console import progress_bars, show
from cuffspice.cli.options import JsonOption, OutOption, SeedOption, TimeoutOption, WorkersOption
from cuffspice.limits import DEFAULT_TIMEOUT

_ONLY = "A source (gouyet, soulier, sahin, lu or thesis), a claim's id, or a glob of ids. By default all claims run."


def reproduce(
    only: Annotated[list[str] | None, typer.Argument(metavar="[CLAIMS]...", help=_ONLY)] = None,
    out: OutOption = None,
    seed: SeedOption = 1,
    workers: WorkersOption = None,
    timeout: TimeoutOption = DEFAULT_TIMEOUT,
    as_json: JsonOption = False,
) -> None:
    """Compute the source papers' figures again. Exit status 1 means that one has stopped agreeing."""
    with progress_bars() as progress:
        result = cuffspice.reproduce(
            only or (), seed=seed, workers=workers, timeout=timeout, out=out, progress=progress
        )
    show(result, as_json)
    raise typer.Exit(result.exit_status)
