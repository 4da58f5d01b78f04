"""The one-dimensional cuff of Stein and Struijk: a uniform resistor whose two ends are grounded."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cuffspice.arrays import Floats, Phasors
from cuffspice.errors import InputError
from cuffspice.nerve.tissue.checks import require_between
from cuffspice.nerve.tissue.conductor import VolumeConductor
from cuffspice.nerve.tissue.electrodes import Montage, are_inner_rings, require_fit
from cuffspice.nerve.tissue.fibre import Fibre
from cuffspice.nerve.tissue.waveform import Waveform


@dataclass(frozen=True)
class OneDimensionalCuff:
    """This model (Stein and Struijk; thesis, chapter 2) reduces a cuff to its bore's length and resistance.

    Attributes:
        conductor: The volume conductor that it reduces. Rings count as having no width.
    """

    conductor: VolumeConductor

    @property
    def resistance_per_length(self) -> float:
        """The resistance (Ω/m) of the fascicle, the perineurium and the fluid in parallel."""
        nerve = self.conductor.nerve
        areas = math.pi * np.diff(np.square([0, nerve.radius, nerve.outer_radius, self.conductor.cuff.radius]))
        conductivities = [nerve.axial_conductivity, nerve.perineurium_conductivity, self.conductor.fluid_conductivity]
        return float(1 / (areas @ conductivities))

    def response(self, montage: Montage, frequencies: ArrayLike, velocity: float) -> Phasors:
        """Return the complex gain from the membrane potential, at `frequencies` (Hz), for a wave at `velocity` (m/s).

        It leaves out the resistive divider that scales it. Phase is against the wave at the end where it enters.
        """
        require_between("The conduction velocity", velocity, 0.1, 200, "m/s")
        positions, weights = self._taps(montage)
        delays = (positions + self.conductor.cuff.length / 2) / velocity
        return np.asarray(np.exp(-2j * np.pi * np.multiply.outer(np.asarray(frequencies, float), delays)) @ weights)

    def action_potential(self, montage: Montage, fibre: Fibre) -> Waveform:
        """Return one fibre's action potential (V), on the same time axis as the volume conductor's."""
        positions, weights = self._taps(montage)
        membrane = fibre.membrane_potential
        delays = fibre.direction * positions / fibre.velocity
        step = membrane.time[1] - membrane.time[0]
        time = np.arange(membrane.time[0] + delays.min(), membrane.time[-1] + delays.max(), step)
        divider = self.resistance_per_length / (self.resistance_per_length + fibre.axial_resistance)
        return Waveform(time, divider * weights @ membrane.at(time - delays[:, None]))

    def _taps(self, montage: Montage) -> tuple[Floats, Floats]:
        """Return the positions at which the montage samples the membrane potential, and their weights."""
        if montage.screen or not are_inner_rings(montage.contacts):
            raise InputError("The one-dimensional model has only unscreened rings inside the cuff: use the conductor.")
        require_fit(montage.contacts, self.conductor.cuff)
        length = self.conductor.cuff.length
        positions, weights = np.array([ring.position for ring in montage.contacts]), np.array(montage.weights)
        ends = [weights @ (0.5 - positions / length), weights @ (0.5 + positions / length)]
        return np.concatenate([[-length / 2, length / 2], positions]), np.concatenate([ends, -weights])
