"""The functions `deck` and `to_lcapy`. The first is behind the command `netlist`, whose name the parser's package has."""

from typing import Any

from cuffspice.commands.netlist.export import export_deck
from cuffspice.commands.netlist.options import DeckOptions, LcapyOptions
from cuffspice.commands.option import takes


@takes(DeckOptions)
def deck(options: DeckOptions) -> str:
    """Write a deck that `ngspice -b` runs as it is, and that prints each measure.

    Returns:
        The deck's text.

    Example:
        >>> ".control" in cuffspice.deck("true-tripole", sample=7)
        True
    """
    return export_deck(options)[0]


@takes(LcapyOptions)
def to_lcapy(options: LcapyOptions) -> Any:
    """Give lcapy the small-signal circuit, with each transistor linearised at ngspice's operating point.

    A letter and a number, as R1, stay a name. Any other gains its kind, since lcapy reads the kind from all its letters,
    and loses its dots: R_Rload, R_Xa_R1, G_gm_M1.

    Returns:
        An lcapy `Circuit`.

    Example:
        >>> circuit = cuffspice.to_lcapy("true-tripole", measure="residual_emg")
        >>> round(1e6 * float(circuit["out"].V.laplace().sympy), 6)
        12.5
    """
    from cuffspice.commands.netlist.lcapy_circuit import lcapy_circuit_of  # late: a deck needs no linear model

    return lcapy_circuit_of(options.load(options.design), options.measure, symbols=options.symbols)
