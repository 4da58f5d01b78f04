"""Each arrangement as a linear network, from its contacts' potentials to its outputs."""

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


class Conditions(NamedTuple):
    """The values of an [electrodes] table, and the temperature."""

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
    """Ohms [contact, contact]: the tissue's, with each interface's on the diagonal."""
    input_errors: Floats
    """[amplifier, contact]: of each input's weight, as a share of it."""
    common_gains: Floats
    """[amplifier]."""


@dataclass(frozen=True)
class Arrangement:
    """Amplifiers that read `inputs` [amplifier, contact], and `mixing` [output, amplifier, frequency] after them.

    The end rings of three are joined through the impedance `loop` at each frequency, if there is one. `step_up` is that
    of a transformer before the amplifier.
    """

    title: str
    contacts: tuple[Contact, ...]
    inputs: Floats
    mixing: Phasors
    loop: Phasors | None = None
    step_up: float = 1.0

    def weights(self, output: int, draws: Draws, conditions: Conditions, frequencies: Floats) -> Phasors:
        """[sample, frequency, contact]: the output for a volt at each contact."""
        # An amplifier's own inputs may be unequal, but they still reject the common mode.
        own = self.inputs * (1 + draws.input_errors)
        minus = np.minimum(own, 0)
        own = np.maximum(own, 0) - minus * (np.maximum(own, 0).sum(axis=-1) / minus.sum(axis=-1))[..., None]
        if self.loop is not None:
            own = self.inputs * np.ones_like(own)  # the ends are one node, so there is nothing to be unequal
        own = own + draws.common_gains[..., None] * abs(self.inputs) / 2
        weights = self.mixing[output].T @ own
        if self.loop is not None:
            driven = draws.resistances @ _END_TO_END
            current = (weights @ driven[..., None])[..., 0] / ((driven @ _END_TO_END)[:, None] + self.loop)
            weights = weights - current[..., None] * _END_TO_END
        loads = 2j * np.pi * frequencies[:, None] * conditions.input_capacitance * abs(self.inputs).sum(axis=0)
        return np.asarray(weights - (weights @ draws.resistances) * loads)  # to first order in the capacitance

    def noise(self, output: int, weights: Phasors, draws: Draws, conditions: Conditions) -> Floats:
        """V²/Hz [sample, frequency] at an output, from the contacts, the tissue and the amplifiers."""
        through = weights @ draws.resistances
        thermal = 4 * Boltzmann * conditions.kelvin * (through * weights.conj()).sum(axis=-1).real
        voltage = (conditions.amp_noise / self.step_up) ** 2 * (abs(self.mixing[output]) ** 2).sum(axis=0)
        current = (conditions.amp_current_noise * self.step_up) ** 2 * (abs(through @ self.inputs.T) ** 2).sum(axis=-1)
        return np.asarray(thermal + voltage + current)


def arrangements(
    preparation: Preparation, pitch: float, conditions: Conditions, velocities: Floats, frequencies: Floats
) -> dict[str, Arrangement]:
    """All six, on one cuff. The array is tuned to each of the `velocities` (m/s)."""

    def flat(mixing: Floats) -> Phasors:
        return np.asarray(mixing[..., None] * np.ones(len(frequencies), complex))

    tripole, one = preparation.tripole.contacts, flat(np.eye(1))
    lattice = HexagonalLattice(preparation.conductor.cuff, pitch)
    poles, row = lattice.poles, preparation.array(int(conditions.rings))
    channels = np.array(
        [
            [dict(zip(each.contacts, each.weights, strict=True)).get(pole, 0.0) for pole in poles]
            for each in lattice.channels
        ]
    )
    tuned = delay_and_add(row[1].position - row[0].position, len(row) - 1, 2, velocities, frequencies) / (
        2 * (len(row) - 2)
    )
    in_series = 4j * math.tau * frequencies * conditions.winding
    return {
        "quasi-tripole": Arrangement("Quasi-tripole", tripole, _TRIPOLE, one, 0 * in_series),
        "true-tripole": Arrangement(
            "True tripole", tripole, np.array([[-1.0, 1, 0], [0, 1, -1]]), flat(np.full((1, 2), 0.5))
        ),
        "transformer": Arrangement("Transformer", tripole, _TRIPOLE, one, in_series, conditions.turns),
        "velocity-array": Arrangement(f"Array of {len(row)} rings", row, np.diff(np.eye(len(row)), axis=0), tuned),
        "patch": Arrangement("Patch of 7 poles", poles[:7], channels[:1, :7], one),
        "lattice": Arrangement("Lattice of 19 poles", poles, channels, flat(np.eye(len(channels)))),
    }
