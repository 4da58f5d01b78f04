"""What every model of a fibre gives."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from cuffspice.arrays import Floats

STEPS_PER_DELAY = 8


@dataclass(frozen=True, eq=False)
class Spike:
    """The membrane potential above rest at one node, sampled `STEPS_PER_DELAY` times per `delay` (s, node to node)."""

    delay: float
    time: Floats
    volts: Floats


class Axon(NamedTuple):
    """Nodes `internode` (m) apart, joined by `conductance` (S), which fire the same `spike` one after another."""

    internode: float
    conductance: float
    spike: Spike


class Excitation(NamedTuple):
    """A pulse of `width` (s) whose current gives `ohms` times itself at `positions` (m) from the cathode.

    The anode has little say within `reach` (m) of the cathode.
    """

    positions: Floats
    ohms: Floats
    reach: float
    width: float


class FibreModel(Protocol):
    """Diameters are in metres."""

    @property
    def diameters(self) -> tuple[float, float]:
        """The thinnest and the thickest."""

    def axon(self, diameter: float) -> Axon:
        """One fibre."""

    def thresholds(self, diameters: Floats, excitation: Excitation) -> Floats:
        """The least current (A) that excites each fibre, with a node under the cathode."""
