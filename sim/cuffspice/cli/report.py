"""`cuffspice report`."""

from pathlib import Path
from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.console import show
from cuffspice.cli.options import JsonOption, OutOption


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that verify --out wrote.")],
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make a run's report again from its folder, without simulating."""
    result = cuffspice.reopen(folder)
    result.save(out or folder)
    show(result, as_json)
    raise typer.Exit(result.exit_status)
