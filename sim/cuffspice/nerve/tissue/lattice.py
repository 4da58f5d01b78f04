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
    """The lattice is the 19 poles of Gouyet et al., centred on a cuff's middle at angle zero.

    Pole 0 is the centre, 1 to 6 its neighbours, and 7 to 18 the outer ring. Each ring starts along the nerve, on the
    positive side, and turns towards positive angles.

    Attributes:
        cuff: The cuff that it is wrapped on.
        pitch: The distance between neighbours, along the wall (m).
        width: Each pole's side (m).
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
        """The seven channels. Channel n is pole n against the mean of its six neighbours."""
        poles, channels = dict(zip(_SITES, self.poles, strict=True)), []
        for centre in _SITES[:7]:
            neighbours = [pole for site, pole in poles.items() if math.isclose(abs(site - centre), 1)]
            channels.append(Montage.laplacian(poles[centre], neighbours))
        return tuple(channels)


def patch(surround: int, pitch: float, cuff: Cuff) -> tuple[Pole, ...]:
    """Return a pole at the cuff's middle, then `surround` others evenly about it, `pitch` (m) away along the wall."""
    angles = (math.tau * index / surround for index in range(surround))
    return (
        Pole(),
        *(Pole(round(math.cos(angle), 6) * pitch, math.sin(angle) * pitch / cuff.radius) for angle in angles),
    )
