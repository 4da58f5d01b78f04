"""`cuffspice optimize`."""

import sys
from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.options import DesignArgument, study


def _say_reused(result: "cuffspice.Optimization", _as_json: bool) -> None:
    if result.runs_reused:
        print(f"{result.runs_reused:,} runs were in the folder already.", file=sys.stderr)


@study("out", "set", "process", "seed", "workers", "scheduler", "timeout", remark=_say_reused)
def optimize(
    design: DesignArgument,
    budget: Annotated[
        int | None, typer.Option(help="The most runs of the search.", show_default="the design's, or 3000")
    ] = None,
    trade_off: Annotated[
        str | None,
        typer.Option(metavar="MEASURE=VALUES", help="Also trace the objective against this measure's limit."),
    ] = None,
) -> None:
    """Size a circuit to meet its limits at every corner and its yield target, and make one measure best."""
