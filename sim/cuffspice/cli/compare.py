"""`cuffspice compare`."""

from typing import Annotated, Any

import typer

import cuffspice
from cuffspice.cli.console import finish, progress_bars
from cuffspice.cli.options import JsonOption, names, shared_options

_DESIGNS = "Two or more. DESIGN:NAME=VALUE,NAME=VALUE gives one of them settings, or a process, of its own."


@shared_options("samples", "out", "set", "process", "seed", "vary", "workers", "scheduler", "timeout")
def compare(
    designs: Annotated[list[str], typer.Argument(metavar="DESIGN DESIGN...", help=_DESIGNS)],
    measure: Annotated[list[str] | None, typer.Option(metavar="NAMES", help="Show only these measures.")] = None,
    corners: Annotated[bool, typer.Option(help="Run each design's corners.")] = True,
    as_json: JsonOption = False,
    **shared: Any,
) -> None:
    """Verify several designs, and set their figures, spreads and yields side by side."""
    with progress_bars() as progress:
        result = cuffspice.compare(designs, measures=names(measure), corners=corners, progress=progress, **shared)
    finish(result, as_json)
