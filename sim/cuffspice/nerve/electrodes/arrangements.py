"""Model each arrangement as a linear network, from its contacts' potentials to its outputs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.constants import Boltzmann

from cuffspice.arrays import Floats, Phasors
from cuffspice.nerve.signals.delay_and_add import delay_and_add
from cuffspice.nerve.tissue import HexagonalLattice, Preparation
from cuffspice.nerve.tissue.electrodes import Contact
from cuffspice.nerve.tissue.preparation import CENTRE_AGAINST_ENDS

_END_TO_END = np.array([1.0, 0.0, -1.0])
_TRIPOLE = np.array([CENTRE_AGAINST_ENDS])
_CENTRE_AGAINST_EACH_END = np.array([[-1.0, 1, 0], [0, 1, -1]])


class Conditions(NamedTuple):
    """The values of an [electrodes] table in SI units, and the temperature."""

    amp_noise: float
    amp_current_noise: float
    cmrr: float
    gain_error: float
    input_capacitance: float
    contact_resistance: float
    contact_spread: float
    placement: float
    rings: float
    winding: float
    turns: float
    kelvin: float


class Draws(NamedTuple):
    """What differs from one cuff to the next. The first axis of each is the sample."""

    resistances: Floats
    """The tissue's resistances in ohms [contact, contact], with each interface's added on the diagonal."""
    input_errors: Floats
    """The relative error of each input's weight [amplifier, contact]."""
    common_gains: Floats
    """The common-mode gain of each amplifier."""


@dataclass(frozen=True)
class Arrangement:
    """Amplifiers weight the contacts by `inputs` [amplifier, contact]; `mixing` [output, amplifier, frequency] follows.

    If there is a `loop`, that impedance (Ω, by frequency) joins a tripole's end rings. `step_up` is the turns ratio
    of a transformer before the amplifier.
    """

    title: str
    contacts: tuple[Contact, ...]
    inputs: Floats
    mixing: Phasors
    loop: Phasors | None = None
    step_up: float = 1.0

    def weights(self, output: int, draws: Draws, conditions: Conditions, frequencies: Floats) -> Phasors:
        """Return the gain from each contact to an output, as [sample, frequency, contact]."""
        inputs = self.inputs
        if self.loop is None:  # joined end rings are one node, so they cannot be mismatched
            # An amplifier's own inputs may be mismatched, but they still reject the common mode.
            mismatched = inputs * (1 + draws.input_errors)
            plus, minus = np.maximum(mismatched, 0), np.minimum(mismatched, 0)
            inputs = plus - minus * (plus.sum(axis=-1) / minus.sum(axis=-1))[..., None]
        weights = self.mixing[output].T @ (inputs + draws.common_gains[..., None] * abs(self.inputs) / 2)
        if self.loop is not None:
            driven = draws.resistances @ _END_TO_END
            current = (weights @ driven[..., None])[..., 0] / ((driven @ _END_TO_END)[:, None] + self.loop)
            weights = weights - current[..., None] * _END_TO_END
        loads = 2j * np.pi * frequencies[:, None] * conditions.input_capacitance * abs(self.inputs).sum(axis=0)
        return np.asarray(weights - (weights @ draws.resistances) * loads)  # to first order in the capacitance

    def noise(self, output: int, weights: Phasors, draws: Draws, conditions: Conditions) -> Floats:
        """Return an output's noise in V²/Hz [sample, frequency], from the contacts, the tissue and the amplifiers."""
        through = weights @ draws.resistances
        thermal = 4 * Boltzmann * conditions.kelvin * (through * weights.conj()).sum(axis=-1).real
        voltage = (conditions.amp_noise / self.step_up) ** 2 * (abs(self.mixing[output]) ** 2).sum(axis=0)
        current = (conditions.amp_current_noise * self.step_up) ** 2 * (abs(through @ self.inputs.T) ** 2).sum(axis=-1)
        return np.asarray(thermal + voltage + current)


def arrangements(
    preparation: Preparation, pitch: float, conditions: Conditions, velocities: Floats, frequencies: Floats
) -> dict[str, Arrangement]:
    """Return the six arrangements on one cuff. The array is tuned to each of the `velocities` (m/s)."""

    def flat(mixing: Floats) -> Phasors:
        return np.asarray(mixing[..., None] * np.ones(len(frequencies), complex))

    tripole, one = preparation.tripole.contacts, flat(np.eye(1))
    lattice = HexagonalLattice(preparation.conductor.cuff, pitch)
    poles, row = lattice.poles, preparation.array(int(conditions.rings))
    channels = np.zeros((len(lattice.channels), len(poles)))
    for weights, montage in zip(channels, lattice.channels, strict=True):
        weights[[poles.index(pole) for pole in montage.contacts]] = montage.weights
    ring_pitch = row[1].position - row[0].position
    tuned = delay_and_add(ring_pitch, len(row) - 1, 2, velocities, frequencies) / (2 * (len(row) - 2))
    in_series = 4j * math.tau * frequencies * conditions.winding
    return {
        "quasi-tripole": Arrangement("Quasi-tripole", tripole, _TRIPOLE, one, 0 * in_series),
        "true-tripole": Arrangement("True tripole", tripole, _CENTRE_AGAINST_EACH_END, flat(np.full((1, 2), 0.5))),
        "transformer": Arrangement("Transformer", tripole, _TRIPOLE, one, in_series, conditions.turns),
        "velocity-array": Arrangement(f"Array of {len(row)} rings", row, np.diff(np.eye(len(row)), axis=0), tuned),
        "patch": Arrangement("Patch of 7 poles", poles[:7], channels[:1, :7], one),
        "lattice": Arrangement("Lattice of 19 poles", poles, channels, flat(np.eye(len(channels)))),
    }
