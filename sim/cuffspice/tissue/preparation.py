"""A whole recording set-up, as a design file describes one."""

from dataclasses import dataclass

from cuffspice.errors import InputError
from cuffspice.tissue.anatomy import Source
from cuffspice.tissue.checks import mm
from cuffspice.tissue.conductor import VolumeConductor
from cuffspice.tissue.electrodes import Montage, Ring, Screen, require_fit
from cuffspice.tissue.fibre import Fibre
from cuffspice.tissue.lattice import HexagonalLattice
from cuffspice.tissue.sensitivity import SpatialFilter


@dataclass(frozen=True)
class Preparation:
    """A cuff with its contacts on a nerve, one fibre in that nerve, and one source of interference.

    `rings` are three, or five of which the outer two are a screen joined through `screen_impedance` (ohms). A `lattice`
    is an alternative set of contacts for the same cuff, and `concentric` a surface sensor to compare with.
    """

    conductor: VolumeConductor
    rings: tuple[Ring, ...]
    fibre: Fibre
    source: Source
    lattice: HexagonalLattice | None = None
    screen_impedance: float = Screen.impedance
    concentric: SpatialFilter | None = None

    def __post_init__(self) -> None:
        positions = [ring.position for ring in self.rings]
        if positions != sorted(positions):
            raise InputError(f"The rings are at {', '.join(map(mm, positions))}: list them in order of position.")
        require_fit([*self.tripole.contacts, *(self.screen.rings if self.screen else ())], self.conductor.cuff)
        self.fibre.require_inside(self.conductor.nerve)

    @property
    def screen(self) -> Screen | None:
        """The outer two of five rings."""
        first, *inner, last = self.rings
        if len(inner) == 1:
            return None
        middle = (first.position + last.position) / 2
        return Screen(last.position - first.position, self.screen_impedance, first.width, middle)

    @property
    def tripole(self) -> Montage:
        """The three recording rings, weighted +1, -2 and +1, inside the screen if there is one."""
        return Montage(self.rings[1:-1] if self.screen else self.rings, (1.0, -2.0, 1.0), self.screen)

    @property
    def residual_per_offset(self) -> float:
        """Volts of interference in the unscreened tripole, for each metre that its middle ring is off centre."""
        bore = self.conductor.bore
        current = bore.emf(self.source) / bore.loop_resistance
        return 2 * current * bore.resistance_per_length(self.tripole.contacts[1])

    @property
    def end_effect(self) -> float:
        """Volts of interference in the unscreened tripole that a lumped network leaves out.

        They come from the field's curvature near the cuff's ends, and remain when the rings are placed perfectly.
        """
        bore, rings = self.conductor.bore, self.tripole.contacts
        z = bore.impedances(rings)
        lumped = bore.emf(self.source) * (z["zt1"] - z["zt2"]) / bore.loop_resistance
        return self.conductor.interference(Montage(rings, self.tripole.weights), self.source) - lumped
