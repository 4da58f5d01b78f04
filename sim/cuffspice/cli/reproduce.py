"""`cuffspice reproduce`."""

from typing import Annotated

import typer

from cuffspice.cli.options import Arguments, study

_ONLY = "A source (gouyet, soulier, sahin, lu or thesis), a claim's id, or a glob of ids. By default all claims run."


@study("out", "seed", "workers", "timeout")
def reproduce(
    only: Annotated[list[str] | None, typer.Argument(metavar="[CLAIMS]...", help=_ONLY)] = None,
) -> Arguments:
    """Compute the source papers' figures again. Exit status 1 means that one has stopped agreeing."""
    return {"only": only or ()}
