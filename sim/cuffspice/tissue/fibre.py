"""A myelinated fibre, and the potential that its action potential gives through a lead field."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from cuffspice.arrays import Floats
from cuffspice.errors import InputError
from cuffspice.tissue import cable
from cuffspice.tissue.anatomy import Nerve
from cuffspice.tissue.checks import ROUNDING, mm, require_finite, require_length
from cuffspice.tissue.waveform import Waveform


@dataclass(frozen=True)
class Fibre:
    """A straight myelinated fibre, parallel to the nerve's axis. Lengths are in metres.

    It lies `offset` from the axis at `angle` (radians), has a node of Ranvier at the axial position `node`, and
    conducts towards positive (`direction` 1) or negative (-1) positions.
    """

    diameter: float = 10e-6
    offset: float = 0.0
    angle: float = 0.0
    node: float = 0.0
    direction: Literal[1, -1] = 1

    def __post_init__(self) -> None:
        require_length("The fibre's diameter", self.diameter, 4e-6, 20e-6)
        require_length("The fibre's offset from the axis", self.offset, 0, 20e-3)
        require_finite("The fibre's angle", self.angle)
        require_finite("The position of the fibre's node", self.node)
        if self.direction not in (1, -1):
            raise InputError(f"The fibre's direction is {self.direction!r}: it must be 1 or -1.")

    @property
    def internode(self) -> float:
        """Metres from node to node."""
        return cable.INTERNODE_PER_DIAMETER * self.diameter

    @property
    def velocity(self) -> float:
        """Conduction velocity, m/s."""
        return self.internode / cable.spike().delay

    @property
    def axial_resistance(self) -> float:
        """Ohms per metre along the axon."""
        return 1 / (cable.internode_conductance(self.diameter) * self.internode)

    @property
    def membrane_potential(self) -> Waveform:
        """The action potential across a node's membrane, above rest. It is the same for every diameter."""
        spike = cable.spike()
        return Waveform(spike.time.copy(), spike.volts.copy())

    def require_inside(self, nerve: Nerve) -> None:
        """Refuse a fibre that is not in the nerve's fascicle."""
        if self.offset > nerve.radius + ROUNDING:
            raise InputError(
                f"The fibre, {mm(self.offset)} from the axis, is outside its nerve (radius {mm(nerve.radius)}): "
                "lessen its offset."
            )

    def nodes(self, reach: float) -> Floats:
        """Axial positions of the nodes within `reach` of zero, in the order in which they fire."""
        count = int(reach / self.internode) - 1
        return self.node % self.internode + self.direction * self.internode * np.arange(-count, count + 1.0)

    def seen_through(self, nodes: Floats, transfer: Floats) -> Waveform:
        """The potential from `transfer` volts per ampere (last axis) leaving each of `nodes`.

        Time is zero when the action potential's rising edge passes position zero.
        """
        spike = cable.spike()
        # A node's current is the second difference of the membrane potential. Moving that difference onto the lead
        # field conserves charge exactly, and leaves no false spike where the modelled stretch of fibre ends.
        weights = cable.internode_conductance(self.diameter) * np.diff(transfer, 2)
        comb = np.zeros((*weights.shape[:-1], weights.shape[-1] * cable.STEPS_PER_DELAY))
        comb[..., :: cable.STEPS_PER_DELAY] = weights
        length = comb.shape[-1] + len(spike.volts) - 1
        padded = next_fast_len(length, real=True)
        volts = irfft(rfft(comb, padded) * rfft(spike.volts, padded), padded)[..., :length]
        start = spike.time[0] + self.direction * nodes[1] / self.velocity
        return Waveform(start + np.arange(length) * spike.delay / cable.STEPS_PER_DELAY, volts)
