"""`cuffspice tissue`."""

from typing import Annotated, Any

import typer

import cuffspice
from cuffspice.cli.console import finish
from cuffspice.cli.options import DesignArgument, JsonOption, shared_options

_TOPIC_HELP = "Only fibre, signal, filter, interference or sensitivity. Repeatable."


@shared_options("out", "set", "fibre")
def tissue(
    design: DesignArgument,
    topics: Annotated[list[str] | None, typer.Option("--topic", metavar="NAME", help=_TOPIC_HELP)] = None,
    as_json: JsonOption = False,
    **shared: Any,
) -> None:
    """Survey the nerve, cuff and electrodes of a design's [tissue] table."""
    finish(cuffspice.survey(design, topics=topics or (), **shared), as_json)
