"""`cuffspice derive`."""

from typing import Annotated, Any

import typer

import cuffspice
from cuffspice.cli.console import warn
from cuffspice.cli.options import DesignArgument, JsonOption, shared_options
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.text import printable


@shared_options("set", "process", "seed")
def derive(
    design: DesignArgument,
    measure: Annotated[str | None, typer.Option(metavar="NAME", help="Derive only this measure.")] = None,
    keep: Annotated[list[str] | None, typer.Option(metavar="NAMES", help="Keep only these symbols.")] = None,
    fix: Annotated[list[str] | None, typer.Option(metavar="NAMES", help="Give these symbols their values.")] = None,
    null: Annotated[str | None, typer.Option(metavar="NAME", help="Solve for the value that nulls the output.")] = None,
    approximate: Annotated[
        str | None, typer.Option(metavar="TOLERANCE", help="Keep only the dominant terms, such as to 5%; 0 for exact.")
    ] = None,
    band: Annotated[str | None, typer.Option(metavar="LOW,HIGH", help="Where an approximation must hold.")] = None,
    first_order: Annotated[
        bool, typer.Option("--first-order", help="To first order in each symbol's deviation.")
    ] = False,
    samples: Annotated[
        int, typer.Option(help="For the sigma of a balanced or first-order expression; 0 for none.")
    ] = 200,
    timeout: Annotated[float, typer.Option(help="Seconds that the derivation may take.")] = DEFAULT_TIMEOUT,
    latex: Annotated[bool, typer.Option("--latex", help="Print the formulas in LaTeX.")] = False,
    as_json: JsonOption = False,
    **shared: Any,
) -> None:
    """Give a design's small-signal measures as factored expressions."""
    result = cuffspice.derive(
        design,
        measure=measure,
        keep=keep or None,
        fix=fix or (),
        null=null,
        approximate=approximate,
        band=band,
        first_order=first_order,
        samples=samples,
        timeout=timeout,
        **shared,
    )
    warn(result.coded_warnings)
    print(result.to_json() if as_json else printable(result.to_text(latex=latex), keep="\n"))
