"""Contacts on a cuff, and the weighted sums of them that an amplifier records. Lengths are in metres."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from cuffspice.errors import InputError
from cuffspice.nerve.tissue.anatomy import Cuff
from cuffspice.nerve.tissue.checks import ROUNDING, mm, require_between, require_finite, require_length

RING_WIDTH = 0.5e-3


@dataclass(frozen=True)
class Ring:
    """A ring is a band around the cuff's wall. It reads the mean potential under it.

    Attributes:
        position: Its middle's position along the nerve (m).
        width: Its width (m).
        outside: Whether it is on the outer wall, and not the inner one.
    """

    position: float = 0.0
    width: float = RING_WIDTH
    outside: bool = False

    def __post_init__(self) -> None:
        require_finite("A ring's position", self.position)
        require_length("A ring's width", self.width, 0, 10e-3)

    def __str__(self) -> str:
        return f"ring at {mm(self.position)} ({mm(self.width)} wide)"


@dataclass(frozen=True)
class Pole:
    """A pole is a square contact on the cuff's inner wall. It reads the mean potential under it.

    Attributes:
        position: Its middle's position along the nerve (m).
        angle: Its middle's angle around the axis (rad).
        width: The length of its side (m).
    """

    position: float = 0.0
    angle: float = 0.0
    width: float = 0.3e-3
    outside: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_finite("A pole's position", self.position)
        require_finite("A pole's angle", self.angle)
        require_length("A pole's width", self.width, 0, 10e-3)

    def __str__(self) -> str:
        return f"pole at {mm(self.position)} and {math.degrees(self.angle):.4g} degrees ({mm(self.width)} wide)"


Contact = Ring | Pole


@dataclass(frozen=True)
class Screen:
    """A screen is two rings joined by a wire, which lowers the interference between them.

    Attributes:
        separation: The distance between the rings (m).
        impedance: Both interfaces in series (Ω); 2 kΩ, as in the thesis, chapter 4.
        width: Each ring's width (m).
        position: The position midway between them (m).
    """

    separation: float
    impedance: float = 2e3
    width: float = RING_WIDTH
    position: float = 0.0

    def __post_init__(self) -> None:
        require_length("The screen's separation", self.separation, 0.1e-3, 100e-3)
        require_between("The screen's impedance", self.impedance, 0, 1e12, "ohm")
        require_length("The width of the screen's rings", self.width, 0.1e-3, 10e-3)

    @property
    def rings(self) -> tuple[Ring, Ring]:
        """The two rings, in order of position."""
        half = self.separation / 2
        return Ring(self.position - half, self.width), Ring(self.position + half, self.width)


@dataclass(frozen=True)
class Montage:
    """A montage is what one channel records: a weighted sum of its contacts' potentials.

    Attributes:
        contacts: The rings or poles.
        weights: A weight for each contact.
        screen: The screen around them, if any.
    """

    contacts: tuple[Contact, ...]
    weights: tuple[float, ...]
    screen: Screen | None = None

    def __post_init__(self) -> None:
        if not self.contacts or len(self.contacts) != len(self.weights):
            raise InputError(
                f"A montage has {len(self.contacts)} contacts and {len(self.weights)} weights: give it at least one "
                "contact, and one weight for each."
            )
        for weight in self.weights:
            require_finite("A montage's weight", weight)

    @classmethod
    def monopolar(cls, position: float = 0.0, width: float = RING_WIDTH) -> Self:
        """Return one ring of `width` (m) at `position` (m), against a distant reference."""
        return cls((Ring(position, width),), (1.0,))

    @classmethod
    def bipolar(cls, separation: float, width: float = RING_WIDTH) -> Self:
        """Return two rings `separation` (m) apart about the cuff's middle, weighted +1 and -1."""
        return cls(_pair(separation, width), (1.0, -1.0))

    @classmethod
    def tripolar(cls, separation: float, width: float = RING_WIDTH, screen: Screen | None = None) -> Self:
        """Return three rings weighted +1, -2 and +1, the end ones `separation` (m) apart."""
        first, last = _pair(separation, width)
        return cls((first, Ring(0.0, width), last), (1.0, -2.0, 1.0), screen)

    @classmethod
    def mobipolar(cls, width: float = RING_WIDTH) -> Self:
        """Return an inner ring against an outer one at mid-cuff, for a cuff with a sleeve (thesis, chapter 2)."""
        return cls((Ring(0.0, width), Ring(0.0, width, outside=True)), (1.0, -1.0))

    @classmethod
    def laplacian(cls, centre: Contact, surround: Sequence[Contact]) -> Self:
        """Return a contact against the mean of those around it."""
        return cls((centre, *surround), (1.0, *(-1 / len(surround) for _ in surround)))


def _pair(separation: float, width: float) -> tuple[Ring, Ring]:
    require_length("The separation of the end rings", separation, 0.1e-3, 100e-3)
    return Ring(-separation / 2, width), Ring(separation / 2, width)


def are_inner_rings(contacts: Sequence[Contact]) -> bool:
    return all(isinstance(contact, Ring) and not contact.outside for contact in contacts)


def require_fit(contacts: Sequence[Contact], cuff: Cuff) -> None:
    """Refuse contacts that reach past either end of the cuff, that lap it, or that overlap."""
    for contact in contacts:
        excess = abs(contact.position) + contact.width / 2 - cuff.length / 2
        if excess > ROUNDING:
            raise InputError(
                f"The {contact} is outside its cuff, which ends {mm(cuff.length / 2)} from the middle: move it inward "
                f"by {mm(excess)}, or lengthen the cuff."
            )
    for contact in contacts:
        if isinstance(contact, Pole) and contact.width > math.tau * cuff.radius:
            raise InputError(f"The {contact} is wider than the cuff's circumference: narrow it, or use a ring.")
    for one, other in itertools.combinations(contacts, 2):
        apart = abs(one.position - other.position)
        if isinstance(one, Pole) and isinstance(other, Pole):
            apart = max(apart, cuff.radius * abs(math.remainder(one.angle - other.angle, math.tau)))
        if one.outside == other.outside and apart < (one.width + other.width) / 2 + ROUNDING:
            raise InputError(f"The {one} touches the {other}: move them apart, or narrow them.")
