"""`cuffspice reproduce`."""

from typing import Annotated, Any

import typer

import cuffspice
from cuffspice.cli.console import finish, progress_bars
from cuffspice.cli.options import JsonOption, shared_options

_ONLY = "A source (gouyet, soulier, sahin, lu or thesis), a claim's id, or a glob of ids. By default all claims run."


@shared_options("out", "seed", "workers", "timeout")
def reproduce(
    only: Annotated[list[str] | None, typer.Argument(metavar="[CLAIMS]...", help=_ONLY)] = None,
    as_json: JsonOption = False,
    **shared: Any,
) -> None:
    """Compute the source papers' figures again. Exit status 1 means that one has stopped agreeing."""
    with progress_bars() as progress:
        result = cuffspice.reproduce(only or (), progress=progress, **shared)
    finish(result, as_json)
