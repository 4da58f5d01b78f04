"""The nerve, its cuff and a source of interference. Positions count from the cuff's middle."""

from dataclasses import dataclass

from cuffspice.errors import InputError
from cuffspice.nerve.tissue.checks import mm, require_between, require_finite, require_length

THINNEST_LAYER = 1e-6  # m


@dataclass(frozen=True)
class Nerve:
    """A nerve is one round fascicle in a sheath. The defaults are those of the thesis, chapter 2.

    Attributes:
        radius: The fascicle's radius (m).
        perineurium: The sheath's thickness (m).
        axial_conductivity: The fascicle's conductivity along the fibres (S/m).
        radial_conductivity: Its conductivity across them (S/m).
        perineurium_conductivity: The sheath's conductivity (S/m).
    """

    radius: float = 0.5e-3
    perineurium: float = 50e-6
    axial_conductivity: float = 0.6
    radial_conductivity: float = 0.083
    perineurium_conductivity: float = 0.0034

    def __post_init__(self) -> None:
        require_length("The nerve's radius", self.radius, 50e-6, 10e-3)
        require_length("The perineurium's thickness", self.perineurium, THINNEST_LAYER, 1e-3)
        require_between("The nerve's axial conductivity", self.axial_conductivity, 1e-3, 10, "S/m")
        require_between("The nerve's radial conductivity", self.radial_conductivity, 1e-3, 10, "S/m")
        require_between("The perineurium's conductivity", self.perineurium_conductivity, 1e-5, 10, "S/m")

    @property
    def outer_radius(self) -> float:
        """The radius over the perineurium (m)."""
        return self.radius + self.perineurium


@dataclass(frozen=True)
class Cuff:
    """A cuff is a closed insulating tube. The defaults are those of the thesis, chapter 2.

    Attributes:
        length: Its length (m).
        radius: Its inner radius (m).
        wall: The wall's thickness (m).
        sleeve_radius: The inner radius (m) of a second tube around it, for a mobipolar recording.
        conductivity: The wall's conductivity (S/m).
    """

    length: float
    radius: float = 1e-3
    wall: float = 0.5e-3
    sleeve_radius: float | None = None
    conductivity: float = 1e-6

    def __post_init__(self) -> None:
        require_length("The cuff's length", self.length, 1e-3, 100e-3)
        require_length("The cuff's radius", self.radius, 0.1e-3, 12e-3)
        require_length("The cuff's wall", self.wall, 5e-6, 3e-3)
        require_between("The cuff's conductivity", self.conductivity, 1e-12, 10, "S/m")
        if self.sleeve_radius is not None:
            require_length("The sleeve's radius", self.sleeve_radius, 0.1e-3, 16e-3)
            if self.sleeve_radius < self.radius + self.wall + THINNEST_LAYER:
                raise InputError(
                    f"The sleeve (radius {mm(self.sleeve_radius)}) does not clear the cuff (outer radius "
                    f"{mm(self.radius + self.wall)}): widen the sleeve."
                )

    @property
    def tubes(self) -> list[tuple[float, float]]:
        """The inner and outer radius (m) of the cuff, and of its sleeve if it has one."""
        return [(inner, inner + self.wall) for inner in (self.radius, self.sleeve_radius) if inner is not None]

    @property
    def outer_radius(self) -> float:
        """The radius over the outermost wall (m)."""
        return self.tubes[-1][1]


@dataclass(frozen=True)
class Source:
    """A source is a point current in the fluid, which returns far away. It stands for a muscle.

    Attributes:
        position: Its position along the nerve (m).
        distance: Its distance beyond the cuff's outer wall (m); 1 mm, as in the thesis, chapter 3.
        angle: Its angle around the axis (rad).
        current: Its current (A); 1 mA, as in the thesis.
    """

    position: float = 0.0
    distance: float = 1e-3
    angle: float = 0.0
    current: float = 1e-3

    def __post_init__(self) -> None:
        require_length("The source's position", self.position, -100e-3, 100e-3)
        require_length("The source's distance from the cuff's outer wall", self.distance, 0.1e-3, 30e-3)
        require_finite("The source's angle", self.angle)
        require_finite("The source's current", self.current)
