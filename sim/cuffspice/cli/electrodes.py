"""`cuffspice electrodes`."""

from typing import Annotated

import typer

from cuffspice.cli.options import study


@study("out", "set", "fibre", "diameters", "seed")
def electrodes(
    design: Annotated[str, typer.Argument(metavar="[DESIGN]", help="Whose cuff and nerve to use.")] = "cuff",
    samples: Annotated[int, typer.Option(help="How many cuffs to draw.")] = 1000,
) -> None:
    """Compare tripoles, a ring array, a patch and a lattice on one nerve: SNR, SIR and selectivity."""
