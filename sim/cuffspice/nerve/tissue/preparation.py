"""A whole recording set-up, as a design file describes one."""

from dataclasses import dataclass, field

import numpy as np

from cuffspice.errors import InputError
from cuffspice.nerve.tissue.anatomy import Source
from cuffspice.nerve.tissue.checks import mm
from cuffspice.nerve.tissue.conductor import VolumeConductor
from cuffspice.nerve.tissue.electrodes import Montage, Ring, Screen, require_fit
from cuffspice.nerve.tissue.fibre import Fibre

CENTRE_AGAINST_ENDS = (-0.5, 1.0, -0.5)
"""The weights that take a tripole's centre ring against the mean of its end rings."""


@dataclass(frozen=True)
class Preparation:
    """A preparation is a whole recording set-up.

    Attributes:
        conductor: The nerve in its cuff.
        rings: Three rings in order of position, or five of which the outer two are a screen.
        source: The source of interference.
        screen_impedance: The screen's two interfaces in series (Ω).
        fibre: The one fibre that a survey follows.
    """

    conductor: VolumeConductor
    rings: tuple[Ring, ...]
    source: Source
    screen_impedance: float = Screen.impedance
    fibre: Fibre = field(default_factory=Fibre)

    def __post_init__(self) -> None:
        if len(self.rings) not in (3, 5):
            raise InputError(f"A preparation has {len(self.rings)} rings: give it three, or five with a screen.")
        self.fibre.require_inside(self.conductor.nerve)
        positions = [ring.position for ring in self.rings]
        if positions != sorted(positions):
            raise InputError(f"The rings are at {', '.join(map(mm, positions))}: list them in order of position.")
        require_fit([*self.tripole.contacts, *(self.screen.rings if self.screen else ())], self.conductor.cuff)

    @property
    def screen(self) -> Screen | None:
        """The outer two of five rings, or None if there are three."""
        first, *inner, last = self.rings
        if len(inner) == 1:
            return None
        middle = (first.position + last.position) / 2
        return Screen(last.position - first.position, self.screen_impedance, first.width, middle)

    @property
    def tripole(self) -> Montage:
        """The three recording rings, weighted +1, -2 and +1, inside the screen if there is one."""
        return Montage(self.rings[1:-1] if self.screen else self.rings, (1.0, -2.0, 1.0), self.screen)

    def array(self, count: int) -> tuple[Ring, ...]:
        """Return `count` rings, evenly spaced from the tripole's first to its last."""
        first, _, last = self.tripole.contacts
        return tuple(Ring(float(x), first.width) for x in np.linspace(first.position, last.position, count))

    @property
    def end_effect(self) -> float:
        """The interference (V) in the unscreened tripole that a lumped network leaves out.

        It comes from the field's curvature near the cuff's ends, and remains when the rings are placed perfectly.
        """
        bore, rings = self.conductor.bore, self.tripole.contacts
        z = bore.impedances(rings)
        lumped = bore.emf(self.source) * (z["zt1"] - z["zt2"]) / bore.loop_resistance
        return self.conductor.interference(Montage(rings, self.tripole.weights), self.source) - lumped
