"""`cuffspice tissue`."""

from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.console import show
from cuffspice.cli.options import DesignArgument, JsonOption, OutOption, SetOption, settings

_TOPIC_HELP = "Only fibre, signal, filter, interference or sensitivity. Repeatable."


def tissue(
    design: DesignArgument,
    topics: Annotated[list[str] | None, typer.Option("--topic", metavar="NAME", help=_TOPIC_HELP)] = None,
    out: OutOption = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Survey the nerve, cuff and electrodes of a design's [tissue] table."""
    show(cuffspice.survey(design, set=settings(assignments), topics=topics or (), out=out), as_json)
