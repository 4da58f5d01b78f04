"""A design for other tools. The function of `netlist` is `deck`, since `cuffspice.netlist` is the package that parses them."""

from typing import Any

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.netlist.export import export_deck
from cuffspice.variation.build import Vary
from cuffspice.variation.corners import Choice


@documented
def deck(
    design: DesignLike,
    *,
    set: Settings | None = None,
    process: PathLike | None = None,
    sample: int | None = None,
    seed: int = 1,
    vary: Vary = "all",
    corner: Choice | None = None,
) -> str:
    """A deck that `ngspice -b` runs as it is, and that prints each measure.

    Args:
        corner: The corner that it is at, as in {"process": "ss", "temperature": 85}.

    Example:
        >>> ".control" in cuffspice.deck("true-tripole", sample=7)
        True
    """
    return export_deck(load(design, set=set, process=process), sample, seed, vary, corner).text


@documented
def to_lcapy(
    design: DesignLike,
    *,
    measure: str | None = None,
    symbols: bool = False,
    set: Settings | None = None,
    process: PathLike | None = None,
) -> Any:
    """The small-signal circuit as an lcapy `Circuit`, with each transistor linearised at ngspice's operating point.

    A letter and a number, as R1, stay a name. Any other gains its kind, since lcapy reads the kind from all its letters,
    and loses its dots: R_Rload, R_Xa_R1, G_gm_M1.

    Args:
        measure: The sources take the weights of this measure's input, under its `set`. By default each is a symbol.
        symbols: Whether each element's value is a symbol of the element's name, and not a number in SI units.

    Example:
        >>> circuit = cuffspice.to_lcapy("true-tripole", measure="residual_emg")
        >>> round(1e6 * float(circuit["out"].V.laplace().sympy), 6)
        12.5
    """
    from cuffspice.commands.netlist.lcapy_circuit import lcapy_circuit_of  # late: a deck needs no linear model

    return lcapy_circuit_of(load(design, set=set, process=process), measure, symbols=symbols)
