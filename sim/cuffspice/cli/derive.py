"""`cuffspice derive`."""

from typing import Annotated, Any

import typer

import cuffspice
from cuffspice.cli.options import DesignArgument, JsonOption, shared_options
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.text import printable


@shared_options("set", "process")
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
    timeout: Annotated[float, typer.Option(help="Seconds that the derivation may take.")] = DEFAULT_TIMEOUT,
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
        timeout=timeout,
        **shared,
    )
    print(result.to_json() if as_json else printable(str(result), keep="\n"))
