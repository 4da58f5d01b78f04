"""A cuff is a loop of resistance: through its bore, and back around the outside.

The lumped tripole networks stand for this loop. It comes from one solve, with 1 V across the bore's middle.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from cuffspice.design.tissue import CHAINS
from cuffspice.errors import InputError
from cuffspice.nerve.tissue.anatomy import Cuff, Source
from cuffspice.nerve.tissue.electrodes import Contact, are_inner_rings, require_fit
from cuffspice.nerve.tissue.mesh import Mesh

_LEAKIEST_WALL = 1e-5  # S/m


class Bore:
    """The bore is the path that interference takes through a cuff.

    Attributes:
        loop_resistance: The resistance of the whole loop (Ω).
    """

    def __init__(self, mesh: Mesh, cuff: Cuff) -> None:
        if cuff.conductivity > _LEAKIEST_WALL:
            raise InputError(
                f"The cuff's conductivity is {cuff.conductivity:g} S/m: a wall that leaks so much has no lumped "
                f"impedances. Keep it to {_LEAKIEST_WALL:g} S/m or less."
            )
        self._mesh, self._cuff = mesh, cuff
        middle, wall = len(mesh.x) // 2, mesh.line_at(cuff.radius)
        # Half the volt goes on either side of the middle grid line, so that a symmetric tripole balances exactly.
        cut = mesh.axial[middle, : wall + 1] / 2
        drive = np.zeros((1, len(mesh.x), len(mesh.r)))
        drive[0, middle - 1, : wall + 1], drive[0, middle + 1, : wall + 1] = cut, -cut
        # By reciprocity this is also the share of a current, put in at each point, that crosses the cut.
        self._crossing = mesh.solve(drive)[0]
        self.loop_resistance = float(1 / (cut.sum() - np.sum(drive[0] * self._crossing)))
        self._resistance = self.loop_resistance * (self._crossing[:, wall] + np.heaviside(mesh.x, 0.5))

    def resistance_per_length(self, ring: Contact) -> float:
        """Return how fast (Ω/m) the impedances on either side of a ring change as it moves."""
        require_fit([ring], self._cuff)
        return float(self._mesh.band(ring.position, ring.width) @ np.gradient(self._resistance, self._mesh.x))

    def impedances(self, rings: Sequence[Contact]) -> dict[str, float]:
        """Return the tissue's impedances (Ω), by the names that the tripole networks use (thesis, chapter 4).

        Three rings give `zt1` and `zt2`. Five, the outer two being a screen, give `zt1b`, `zt1a`, `zt2a` and `zt2b`.
        `z0` is the rest of the loop: the fluid outside, and the bore beyond the outermost rings.
        """
        positions = [ring.position for ring in rings]
        if len(rings) not in CHAINS or positions != sorted(positions) or not are_inner_rings(rings):
            raise InputError("Tissue impedances need three or five rings on the inner wall, in order of position.")
        require_fit(rings, self._cuff)
        taps = [float(self._mesh.band(ring.position, ring.width) @ self._resistance) for ring in rings]
        chain = {name: b - a for name, (a, b) in zip(CHAINS[len(rings)], itertools.pairwise(taps), strict=True)}
        return {"z0": self.loop_resistance - sum(chain.values()), **chain}

    def emf(self, source: Source) -> float:
        """Return the EMF (V) that a source drives round the loop, towards +x inside: a network's `i_emg * z0`."""
        line = self._mesh.at_radius(self._crossing, self._cuff.outer_radius + source.distance)
        return source.current * self.loop_resistance * float(np.interp(source.position, self._mesh.x, line))
