"""`netlist`. Its function is `deck`, since `cuffspice.netlist` is the package that parses them."""

from cuffspice.api.arguments import DesignLike, PathLike, Settings
from cuffspice.api.designs import load
from cuffspice.studies.export import export_deck
from cuffspice.variation.build import Vary
from cuffspice.variation.corners import Choice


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
    """A deck that `ngspice -b` runs as it is: nominal or one Monte Carlo sample of `verify`, at any `corner`."""
    return export_deck(load(design, set=set, process=process), sample, seed, vary, corner).text
