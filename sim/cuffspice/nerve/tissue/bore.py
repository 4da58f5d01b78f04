"""A cuff as a loop of resistance: through its bore, and back around the outside.

This is what the lumped tripole networks stand for. It comes from one solve, with a volt across the bore's middle.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from cuffspice.errors import InputError
from cuffspice.nerve.tissue.anatomy import Cuff, Source
from cuffspice.nerve.tissue.electrodes import Contact, Ring, require_fit
from cuffspice.nerve.tissue.mesh import Mesh

_LEAKIEST_WALL = 1e-5  # S/m
_CHAINS = {3: ("zt1", "zt2"), 5: ("zt1b", "zt1a", "zt2a", "zt2b")}


class Bore:
    """The path that interference takes through a cuff. `loop_resistance` (ohms) is that of the whole way round."""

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
        """Ohms per metre: how fast the impedances on either side of a ring change as it moves."""
        require_fit([ring], self._cuff)
        return float(self._mesh.band(ring.position, ring.width) @ np.gradient(self._resistance, self._mesh.x))

    def impedances(self, rings: Sequence[Contact]) -> dict[str, float]:
        """Ohms, by the names that the tripole networks use.

        Three rings give `zt1` and `zt2`. Five, the outer two being a screen, give `zt1b`, `zt1a`, `zt2a` and `zt2b`.
        `z0` is the rest of the loop: the fluid outside, and the bore beyond the outermost rings.
        """
        positions = [ring.position for ring in rings]
        inner = all(isinstance(ring, Ring) and not ring.outside for ring in rings)
        if len(rings) not in _CHAINS or positions != sorted(positions) or not inner:
            raise InputError("Tissue impedances need three or five rings on the inner wall, in order of position.")
        require_fit(rings, self._cuff)
        taps = [float(self._mesh.band(ring.position, ring.width) @ self._resistance) for ring in rings]
        chain = {name: b - a for name, (a, b) in zip(_CHAINS[len(rings)], itertools.pairwise(taps), strict=True)}
        return {"z0": self.loop_resistance - sum(chain.values()), **chain}

    def emf(self, source: Source) -> float:
        """Volts that a source drives round the loop, towards positive positions inside: a network's `i_emg * z0`."""
        line = self._mesh.at_radius(self._crossing, self._cuff.outer_radius + source.distance)
        return source.current * self.loop_resistance * float(np.interp(source.position, self._mesh.x, line))
