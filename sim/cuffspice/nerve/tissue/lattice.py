"""The 19 poles of the seven-channel chip, wrapped on a cuff."""

import cmath
import math
from dataclasses import dataclass

from cuffspice.errors import InputError
from cuffspice.nerve.tissue.anatomy import Cuff
from cuffspice.nerve.tissue.checks import mm, require_length
from cuffspice.nerve.tissue.electrodes import Montage, Pole, require_fit

_INNER = [cmath.rect(1, math.tau * k / 6) for k in range(6)]
# In pitches: the real part is along the nerve, the imaginary part around it.
_SITES = [0j, *_INNER, *(site for k in range(6) for site in (2 * _INNER[k], _INNER[k] + _INNER[(k + 1) % 6]))]


@dataclass(frozen=True)
class HexagonalLattice:
    """Poles `width` across at `pitch` (m, along the wall) about the middle of a cuff, at angle zero.

    Pole 0 is the centre, 1 to 6 its neighbours, and 7 to 18 the outer ring. Each ring starts along the nerve, on the
    positive side, and turns towards positive angles.
    """

    cuff: Cuff
    pitch: float
    width: float = Pole.width

    def __post_init__(self) -> None:
        require_length("The lattice's pitch", self.pitch, 10e-6, 25e-3)
        span, circumference = 2 * math.sqrt(3) * self.pitch + self.width, math.tau * self.cuff.radius
        if span >= circumference:
            raise InputError(
                f"The lattice spans {mm(span)}, and laps itself on a cuff {mm(circumference)} around: lessen its pitch."
            )
        require_fit(self.poles, self.cuff)

    @property
    def poles(self) -> tuple[Pole, ...]:
        """The 19 poles, in order."""
        # Rounded, so that poles level with one another have the very same position and share their solves.
        return tuple(
            Pole(round(site.real, 6) * self.pitch, site.imag * self.pitch / self.cuff.radius, self.width)
            for site in _SITES
        )

    @property
    def channels(self) -> tuple[Montage, ...]:
        """Seven, of which channel n is pole n against the mean of its six neighbours."""
        poles = self.poles
        return tuple(
            Montage.laplacian(
                poles[n],
                [pole for pole, site in zip(poles, _SITES, strict=True) if math.isclose(abs(site - centre), 1)],
            )
            for n, centre in enumerate(_SITES[:7])
        )


def patch(surround: int, pitch: float, cuff: Cuff) -> tuple[Pole, ...]:
    """A pole at the cuff's middle, and then `surround` others evenly about it, `pitch` (m) away along the wall."""
    turns = (math.tau * index / surround for index in range(surround))
    return (Pole(), *(Pole(round(math.cos(turn), 6) * pitch, math.sin(turn) * pitch / cuff.radius) for turn in turns))
