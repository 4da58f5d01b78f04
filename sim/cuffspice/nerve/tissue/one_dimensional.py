"""The one-dimensional cuff of Stein and Struijk: a uniform resistor whose two ends are grounded."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cuffspice.arrays import Floats
from cuffspice.errors import InputError
from cuffspice.nerve.tissue.checks import require_between
from cuffspice.nerve.tissue.conductor import VolumeConductor
from cuffspice.nerve.tissue.electrodes import Montage, Ring, require_fit
from cuffspice.nerve.tissue.fibre import Fibre
from cuffspice.nerve.tissue.waveform import Waveform


@dataclass(frozen=True)
class OneDimensionalCuff:
    """A volume conductor reduced to the length and the resistance of its bore. Rings count as having no width."""

    conductor: VolumeConductor

    @property
    def resistance_per_length(self) -> float:
        """Ohms per metre of the fascicle, perineurium and fluid side by side."""
        nerve = self.conductor.nerve
        areas = math.pi * np.diff(np.square([0, nerve.radius, nerve.outer_radius, self.conductor.cuff.radius]))
        conductivities = [nerve.axial_conductivity, nerve.perineurium_conductivity, self.conductor.fluid_conductivity]
        return float(1 / (areas @ conductivities))

    def response(self, montage: Montage, frequencies: ArrayLike, velocity: float) -> NDArray[np.complex128]:
        """The cuff as a filter of the membrane potential, at frequencies in Hz, for a wave at `velocity` (m/s).

        It leaves out the resistive divider that scales it. Phase is against the wave at the end where it enters.
        """
        require_between("The conduction velocity", velocity, 0.1, 200, "m/s")
        positions, weights = self._taps(montage)
        delays = (positions + self.conductor.cuff.length / 2) / velocity
        return np.asarray(np.exp(-2j * np.pi * np.multiply.outer(np.asarray(frequencies, float), delays)) @ weights)

    def action_potential(self, montage: Montage, fibre: Fibre) -> Waveform:
        """The single-fibre action potential, on the same time axis as the volume conductor's."""
        positions, weights = self._taps(montage)
        membrane = fibre.membrane_potential
        delays = fibre.direction * positions / fibre.velocity
        step = membrane.time[1] - membrane.time[0]
        time = np.arange(membrane.time[0] + delays.min(), membrane.time[-1] + delays.max(), step)
        divider = self.resistance_per_length / (self.resistance_per_length + fibre.axial_resistance)
        return Waveform(time, divider * weights @ membrane.at(time - delays[:, None]))

    def _taps(self, montage: Montage) -> tuple[Floats, Floats]:
        """The positions at which the montage samples the membrane potential, and their weights."""
        if montage.screen or not all(isinstance(ring, Ring) and not ring.outside for ring in montage.contacts):
            raise InputError("The one-dimensional model has only unscreened rings inside the cuff: use the conductor.")
        require_fit(montage.contacts, self.conductor.cuff)
        length = self.conductor.cuff.length
        positions, weights = np.array([ring.position for ring in montage.contacts]), np.array(montage.weights)
        ends = [weights @ (0.5 - positions / length), weights @ (0.5 + positions / length)]
        return np.concatenate([[-length / 2, length / 2], positions]), np.concatenate([ends, -weights])
