"""`cuffspice report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import cuffspice
from cuffspice.cli.console import finish
from cuffspice.cli.options import JsonOption, shared_options


@shared_options("out")
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that verify --out wrote.")],
    as_json: JsonOption = False,
    **shared: Any,
) -> None:
    """Make a run's report again from its folder, without simulating."""
    result = cuffspice.reopen(folder)
    result.save(shared["out"] or folder)
    finish(result, as_json)
