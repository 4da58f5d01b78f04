"""Compare ngspice's curve of a measure with the linear model's."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.engine.analyses import Gives
from cuffspice.engine.linear.network import Network
from cuffspice.measures.small_signal import SmallSignal
from cuffspice.measures.traces import Trace

LINEAR, LINEAR_NOISE, LINEARISED = 1e-6, 1e-3, 1e-2
"""The relative tolerances: of a linear circuit's response, of its noise, and of a linearised circuit."""
AMPLIFIED = 1e-3
"""The tolerance for errors that an ideal amplifier's gain explains."""
_LEAST_LEAK = 1e-8
"""The floor of an unwanted response, over the wanted one. No device is measured well enough to tell over 160 dB."""


class Difference(NamedTuple):
    """The model's curves, and the worst distance from ngspice's at each frequency of the band that is judged."""

    curves: dict[str, NDArray[Any]]
    frequencies: Floats
    errors: Floats
    tolerance: float
    at_floor: bool
    ill_conditioned: bool
    """Whether rounding error is so large that it could explain every error beyond the tolerance."""
    amplifier: str | None
    """An E source whose gain is so high that ngspice's rounding could explain those errors."""

    def only(self, within: NDArray[np.bool_]) -> "Difference":
        """Return the difference over a part of the band."""
        return self._replace(frequencies=self.frequencies[within], errors=self.errors[within])


def compare(measure: SmallSignal, trace: Trace, network: Network, *, linearised: bool) -> Difference:
    """Compare magnitude and phase at once, as the distance between complex numbers. Raises Unmeasurable."""
    if_linear = LINEAR_NOISE if measure.traits(network.circuit).gives is Gives.NOISE else LINEAR
    tolerance = LINEARISED if linearised else if_linear
    estimates = measure.modelled(network, trace)
    judged = trace.x <= (measure.judged_up_to(trace) if linearised else math.inf)
    *parts, amplifiers = zip(*estimates.values(), strict=True)
    simulated, modelled, rounding, floor, amplified = (
        np.reshape(curves, (-1, len(trace.x)))[:, judged] for curves in ([trace.series[x] for x in estimates], *parts)
    )
    if linearised and "unwanted" in estimates:
        floor[-1] = np.maximum(floor[-1], _LEAST_LEAK * np.abs(simulated[0]))
    distance, size = np.abs(modelled - simulated), np.abs(simulated)
    errors = distance / np.maximum(np.maximum(size, floor / tolerance), np.finfo(float).tiny)
    errors[np.isnan(floor)] = 0
    at_floor = bool((size <= floor).all(axis=1).any())
    ill_conditioned = bool((distance <= rounding)[errors > tolerance].all())
    amplifier = amplifiers[-1] if (distance <= amplified)[errors > tolerance].all() else None
    if amplifier and errors.max() > tolerance:
        tolerance = max(tolerance, AMPLIFIED)
    curves = {name: estimate.values for name, estimate in estimates.items()}
    return Difference(curves, trace.x[judged], errors.max(axis=0), tolerance, at_floor, ill_conditioned, amplifier)
