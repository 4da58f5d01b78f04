"""Sort the vectors of a noise summary by element and mechanism."""

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.engine.analyses import NoiseSource
from cuffspice.engine.ngspice.session import Session
from cuffspice.errors import SimulatorError
from cuffspice.netlist.circuit import Circuit, Element
from cuffspice.netlist.names import DeckNames

_PREFIX = "onoise"


def split_by_source(session: Session, circuit: Circuit, names: DeckNames, total: Floats) -> dict[NoiseSource, Floats]:
    """Return each source's power density from the current plot, and check that they sum to the total.

    The summary lists each device's total beside its parts, as onoise.M1.id for BSIM and as onoise_R1_thermal for others.
    """
    elements = {names.noise_maker(key): element for key, element in circuit.by_key.items()}
    parts: dict[str, list[tuple[str, str]]] = {}
    for vector in session.vector_names():
        if not vector.startswith(_PREFIX) or vector == "onoise_spectrum":
            continue
        separator, name = vector[len(_PREFIX)], vector[len(_PREFIX) + 1 :]
        device = name
        while device and device not in elements:  # an OSDI model's parts may have the separator in their names
            device = device.rpartition(separator)[0]
        if device:
            parts.setdefault(device, []).append((name[len(device) + 1 :], vector))
    densities: dict[NoiseSource, Floats] = {}
    for device, listed in parts.items():
        powers = {part: np.asarray(session.find(vector))[: len(total)] ** 2 for part, vector in listed}
        for part, power in _true_parts(powers).items():
            densities[NoiseSource(elements[device].name, _mechanism(elements[device], part), part)] = power
    # A negative resistance, or a closed switch's model, gives a power below 0, whose root is NaN. It counts in the total.
    are_all_finite = all(np.isfinite(density).all() for density in densities.values())
    densities = {source: np.nan_to_num(density) for source, density in densities.items()}
    if are_all_finite and not np.allclose(sum(densities.values()), total, rtol=1e-6, atol=0):
        raise SimulatorError("the noise of the devices does not sum to ngspice's total, so it cannot be attributed")
    return densities


def _true_parts(powers: dict[str, Floats]) -> dict[str, Floats]:
    """Drop the device's total, whose name is empty, and the stale sidewall noise of a diode with none in ngspice 46."""
    parts = {part: power for part, power in powers.items() if part} or powers
    bottom = {part: power for part, power in parts.items() if not part.endswith("sw")}
    bottom_is_all = len(bottom) < len(parts) and np.allclose(sum(bottom.values()), powers[""], rtol=1e-9, atol=0)
    return bottom if bottom_is_all else parts


def _mechanism(element: Element, part: str) -> str:
    if part.startswith("1overf") or "flicker" in part or part.startswith("fn"):
        return "flicker"
    is_channel = part in ("id", "idid", "igig") and element.device.transistor
    return "shot" if part.startswith("i") and not is_channel else "thermal"
