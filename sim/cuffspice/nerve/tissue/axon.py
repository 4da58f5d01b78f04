"""The interface that every fibre model provides."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from cuffspice.arrays import Floats

STEPS_PER_DELAY = 8


@dataclass(frozen=True, eq=False)
class Spike:
    """A spike is one node's potential above rest, sampled `STEPS_PER_DELAY` times per `delay` (s, node to node)."""

    delay: float
    time: Floats
    volts: Floats


class Axon(NamedTuple):
    """An axon is a row of nodes `internode` (m) apart, joined by `conductance` (S), that fire `spike` in turn."""

    internode: float
    conductance: float
    spike: Spike


class Excitation(NamedTuple):
    """A stimulus pulse of `width` (s) gives `ohms` volts per ampere at `positions` (m) from the cathode.

    The anode has little effect within `reach` (m) of the cathode.
    """

    positions: Floats
    ohms: Floats
    reach: float
    width: float


class FibreModel(Protocol):
    """A fibre model gives an axon and a threshold for each diameter (m)."""

    @property
    def diameters(self) -> tuple[float, float]:
        """The least and the greatest diameter that the model covers."""

    def axon(self, diameter: float) -> Axon:
        """Return the axon of one fibre."""

    def thresholds(self, diameters: Floats, excitation: Excitation) -> Floats:
        """Return the least current (A) that excites each fibre, with a node under the cathode."""
