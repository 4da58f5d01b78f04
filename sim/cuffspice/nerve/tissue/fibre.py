"""A fibre, and the potential that its action potential gives through a lead field."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.tissue import FibreModelName
from cuffspice.errors import InputError
from cuffspice.nerve.tissue.anatomy import Nerve
from cuffspice.nerve.tissue.axon import STEPS_PER_DELAY, Axon
from cuffspice.nerve.tissue.checks import ROUNDING, microns, mm, require_finite, require_length
from cuffspice.nerve.tissue.models import model_of
from cuffspice.nerve.tissue.waveform import Waveform


@dataclass(frozen=True)
class Fibre:
    """A fibre is straight, and parallel to the nerve's axis.

    Attributes:
        diameter: Its diameter (m); 10 µm, that of the thesis's examples.
        offset: Its distance from the axis (m).
        angle: Its angle around the axis (rad).
        node: The position of any one node of Ranvier (m).
        direction: 1 if it conducts towards positive positions, or else -1.
        model: "cable" (alias "thesis"), which is McNeal's cable with Chiu's kinetics and needs no
            NEURON; or PyFibers' "mrg", "thin" or "unmyelinated".
    """

    diameter: float = 10e-6
    offset: float = 0.0
    angle: float = 0.0
    node: float = 0.0
    direction: Literal[1, -1] = 1
    model: FibreModelName = "cable"

    def __post_init__(self) -> None:
        low, high = model_of(self.model).diameters
        if not low - ROUNDING <= self.diameter <= high + ROUNDING:
            raise InputError(
                f"The fibre's diameter is {microns(self.diameter)}: the model '{self.model}' takes {microns(low)} to "
                f"{microns(high)}. Bare numbers are metres."
            )
        require_length("The fibre's offset from the axis", self.offset, 0, 20e-3)
        require_finite("The fibre's angle", self.angle)
        require_finite("The position of the fibre's node", self.node)
        if self.direction not in (1, -1):
            raise InputError(f"The fibre's direction is {self.direction!r}: it must be 1 or -1.")

    @staticmethod
    def usual_diameter(model: FibreModelName) -> float:
        """Return the diameter (m) for a design that names a model and no diameter."""
        return {"thin": 2e-6, "unmyelinated": 0.8e-6}.get(model, Fibre.diameter)

    @property
    def _axon(self) -> Axon:
        return model_of(self.model).axon(self.diameter)

    @property
    def internode(self) -> float:
        """The distance from node to node (m). An unmyelinated fibre is taken in steps of this length."""
        return self._axon.internode

    @property
    def velocity(self) -> float:
        """The conduction velocity (m/s)."""
        return self.internode / self._axon.spike.delay

    @property
    def axial_resistance(self) -> float:
        """The axon's resistance per length (Ω/m)."""
        return 1 / (self._axon.conductance * self.internode)

    @property
    def membrane_potential(self) -> Waveform:
        """The action potential across a node's membrane (V), above rest."""
        spike = self._axon.spike
        return Waveform(spike.time.copy(), spike.volts.copy())

    def require_inside(self, nerve: Nerve) -> None:
        """Refuse a fibre that is not in the nerve's fascicle."""
        if self.offset > nerve.radius + ROUNDING:
            raise InputError(
                f"The fibre, {mm(self.offset)} from the axis, is outside its nerve (radius {mm(nerve.radius)}): "
                "lessen its offset."
            )

    def nodes(self, reach: float) -> Floats:
        """Return the positions (m) of the nodes within `reach` (m) of zero, in the order in which they fire."""
        count = int(reach / self.internode) - 1
        return self.node % self.internode + self.direction * self.internode * np.arange(-count, count + 1.0)

    def seen_through(self, nodes: Floats, transfer: Floats, origin: float | None = None) -> Waveform:
        """Return the potential (V) at a contact that reads `transfer` (V/A, last axis) of each node's current.

        Time is zero when the action potential's rising edge passes position zero. Given an `origin` (m), it starts
        there at time zero, and runs both ways.
        """
        spike = self._axon.spike
        weights, start = self._in_firing_order(nodes, transfer, origin)
        comb = np.zeros((*weights.shape[:-1], weights.shape[-1] * STEPS_PER_DELAY))
        comb[..., ::STEPS_PER_DELAY] = weights
        length = comb.shape[-1] + len(spike.volts) - 1
        padded = next_fast_len(length, real=True)
        volts = irfft(rfft(comb, padded) * rfft(spike.volts, padded), padded)[..., :length]
        return Waveform(spike.time[0] + start + np.arange(length) * spike.delay / STEPS_PER_DELAY, volts)

    def spectrum_through(self, nodes: Floats, transfer: Floats, frequencies: Floats) -> Phasors:
        """Return the Fourier transform (V/Hz) of `seen_through`, with `frequencies` (Hz) as its last axis."""
        spike = self._axon.spike
        weights, start = self._in_firing_order(nodes, transfer, None)
        minus_s = -2j * np.pi * frequencies
        membrane = spike.volts @ np.exp(np.outer(spike.time, minus_s)) * spike.delay / STEPS_PER_DELAY
        firing_times = start + spike.delay * np.arange(weights.shape[-1])
        return np.asarray(weights @ np.exp(np.outer(firing_times, minus_s)) * membrane)

    def _in_firing_order(self, nodes: Floats, transfer: Floats, origin: float | None) -> tuple[Floats, float]:
        """Return the weight of the membrane potential at each delay, and the time (s) of the first."""
        # A node's current is the second difference of the membrane potential. Moving that difference onto the lead
        # field conserves charge exactly, and leaves no false spike where the modelled stretch of fibre ends.
        weights = self._axon.conductance * np.diff(transfer, 2)
        ahead = self.direction * (nodes[1:-1] - (origin or 0.0)) / self.internode
        if origin is None:
            return weights, float(ahead[0] * self._axon.spike.delay)
        delays = abs(round(ahead[0]) + np.arange(len(ahead)))
        folded = np.zeros((np.ptp(delays) + 1, *weights.shape[:-1]))
        np.add.at(folded, delays - delays.min(), np.moveaxis(weights, -1, 0))
        return np.moveaxis(folded, 0, -1), float(delays.min() * self._axon.spike.delay)
