"""What cannot be built is refused by name."""

from math import nan, tau

import pytest

from cuffspice.errors import InputError
from cuffspice.tissue import (
    Cuff,
    Fibre,
    HexagonalLattice,
    Montage,
    Nerve,
    OneDimensionalCuff,
    Pole,
    Ring,
    Screen,
    Source,
    SpatialFilter,
    VolumeConductor,
)

CUFF = Cuff(6e-3)
CONDUCTOR = VolumeConductor(CUFF)

REFUSALS = {
    "nerve .* does not fit in its cuff": lambda: VolumeConductor(CUFF, Nerve(radius=0.96e-3)),
    "cuff's length is 20000 mm.*metres": lambda: Cuff(20),
    "cuff's radius is nan": lambda: Cuff(6e-3, radius=nan),
    "sleeve .* does not clear": lambda: Cuff(6e-3, sleeve_radius=1.4e-3),
    "fibre's diameter": lambda: Fibre(2e-6),
    "fibre's direction": lambda: Fibre(direction=0),
    "fibre, 0.6 mm .* outside its nerve": lambda: CONDUCTOR.action_potential(Montage.monopolar(), Fibre(offset=6e-4)),
    "ring at -3 mm .* outside its cuff.* by 0.25 mm": lambda: CONDUCTOR.interference(Montage.tripolar(6e-3), Source()),
    "ring at -4 mm .* outside its cuff": lambda: CONDUCTOR.lead_field([Ring()], Screen(8e-3)),
    "ring at 0 mm .* touches the ring at 0.4 mm": lambda: CONDUCTOR.lead_field([Ring(), Ring(0.4e-3)]),
    "pole .* touches the pole": lambda: CONDUCTOR.lead_field([Pole(), Pole(angle=tau - 0.1)]),
    "wider than the cuff's circumference": lambda: VolumeConductor(Cuff(9e-3)).lead_field([Pole(width=7e-3)]),
    "at least one contact": lambda: CONDUCTOR.lead_field([]),
    "outside the tissue": lambda: CONDUCTOR.lead_field([Ring()]).along([0.2]),
    "source's distance": lambda: Source(distance=-0.2e-3),
    "1 contacts and 2 weights": lambda: Montage((Ring(),), (1, -1)),
    "lattice .* laps itself": lambda: HexagonalLattice(Cuff(20e-3), pitch=2e-3),
    "pole at 3 mm .* outside its cuff": lambda: HexagonalLattice(CUFF, pitch=1.5e-3),
    "in order of position": lambda: CONDUCTOR.bore.impedances([Ring(1e-3), Ring(), Ring(2e-3)]),
    "leaks": lambda: VolumeConductor(Cuff(6e-3, conductivity=0.1)).bore,
    "only unscreened rings": lambda: OneDimensionalCuff(CONDUCTOR).response(Montage.mobipolar(), 1e3, 50),
    "3, 4 or 6": lambda: SpatialFilter.patch(5, 1e-3, 1e-3),
    "patch .* laps itself": lambda: SpatialFilter.patch(4, 4e-3, 1e-3),
    "dot .* touches its ring": lambda: SpatialFilter.concentric(dot_diameter=14e-3),
    "is on a contact": lambda: SpatialFilter.patch(6, 1e-3, 1e-3).node_response(y=1e-3),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refused(message):
    with pytest.raises(InputError, match=message):
        REFUSALS[message]()
