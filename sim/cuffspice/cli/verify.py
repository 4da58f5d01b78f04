"""`cuffspice verify`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

import cuffspice
from cuffspice.cli.options import Arguments, DesignArgument, names, study


class EngineChoice(StrEnum):
    """What computes the samples."""

    ngspice = "ngspice"
    symbolic = "symbolic"


class AtCornersChoice(StrEnum):
    """The corners that get samples."""

    worst = "worst"
    all = "all"


def _say_reused(result: "cuffspice.Verification", _as_json: bool) -> None:
    if result.samples_reused:
        print(f"{result.samples_reused:,} samples were in the folder already.", file=sys.stderr)


@study("samples", "out", "set", "process", "seed", "vary", "workers", "scheduler", "timeout", remark=_say_reused)
def verify(
    design: DesignArgument,
    measures: Annotated[
        list[str] | None, typer.Option("--measure", metavar="NAMES", help="Run and judge only these. Repeatable.")
    ] = None,
    corners: Annotated[bool, typer.Option(help="Run the design's corners.")] = True,
    corner: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Run only the corners with this value. Repeatable.")
    ] = None,
    at_corners: Annotated[
        AtCornersChoice | None, typer.Option(case_sensitive=False, help="Run Monte Carlo at these corners too.")
    ] = None,
    engine: Annotated[
        EngineChoice,
        typer.Option(case_sensitive=False, help="What computes the samples; symbolic is for linear designs."),
    ] = EngineChoice.ngspice,
    stop_early: Annotated[
        bool, typer.Option("--stop-early", help="Stop once the yield is shown to be above or below yield_target.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on any warning that [waive] does not name.")] = False,
    junit: Annotated[
        str | None, typer.Option(metavar="FILE.xml", help="Also write each limit as a JUnit test.")
    ] = None,
) -> Arguments:
    """Judge a design at nominal, at its corners and over Monte Carlo samples."""
    return {"measures": names(measures) or None, "engine": engine.value, "at_corners": at_corners and at_corners.value}
