"""`cuffspice verify`."""

import sys
from enum import StrEnum
from typing import Annotated, Any

import typer

import cuffspice
from cuffspice.cli.console import finish, progress_bars, warn
from cuffspice.cli.options import DesignArgument, JsonOption, names, shared_options
from cuffspice.errors import CuffspiceError


class EngineChoice(StrEnum):
    """What computes the samples."""

    ngspice = "ngspice"
    symbolic = "symbolic"


@shared_options("samples", "out", "set", "process", "seed", "vary", "workers", "scheduler", "timeout")
def verify(
    design: DesignArgument,
    measures: Annotated[
        list[str] | None, typer.Option("--measure", metavar="NAMES", help="Run and judge only these. Repeatable.")
    ] = None,
    corners: Annotated[bool, typer.Option(help="Run the design's corners.")] = True,
    engine: Annotated[
        EngineChoice,
        typer.Option(case_sensitive=False, help="What computes the samples; symbolic is for linear designs."),
    ] = EngineChoice.ngspice,
    stop_early: Annotated[
        bool, typer.Option("--stop-early", help="Stop once the yield is shown to be above or below yield_target.")
    ] = False,
    as_json: JsonOption = False,
    **shared: Any,
) -> None:
    """Judge a design at nominal, at its corners and over Monte Carlo samples."""
    try:
        with progress_bars() as progress:
            result = cuffspice.verify(
                design,
                measures=names(measures) or None,
                corners=corners,
                engine=engine.value,
                stop_early=stop_early,
                progress=progress,
                **shared,
            )
    except (CuffspiceError, KeyboardInterrupt) as error:
        warn(getattr(error, "__notes__", ()))  # they say what the folder has kept
        raise
    if result.samples_reused:
        print(f"{result.samples_reused:,} samples were in the folder already.", file=sys.stderr)
    finish(result, as_json)
