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
"""The tolerances."""
AMPLIFIED = 1e-3
"""The tolerance for errors that an ideal amplifier's gain explains."""
_LEAST_LEAK = 1e-8
"""Of the wanted response. A device is not measured well enough to tell a rejection of over 160 dB."""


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
    """An E source whose gain is so high that ngspice's rounding could explain them."""


def compare(measure: SmallSignal, trace: Trace, network: Network, *, linearised: bool) -> Difference:
    """Magnitude and phase at once, as the distance between complex numbers. Raises Unmeasurable."""
    is_noise = measure.traits(network.circuit).gives is Gives.NOISE
    tolerance = LINEARISED if linearised else LINEAR_NOISE if is_noise else LINEAR
    estimates = measure.modelled(network, trace)
    judged = trace.x <= (measure.judged_up_to(trace) if linearised else math.inf)
    *parts, amplifiers = zip(*estimates.values(), strict=True)
    theirs, ours, rounding, floor, amplified = (
        np.reshape(curves, (-1, len(trace.x)))[:, judged] for curves in ([trace.series[x] for x in estimates], *parts)
    )
    if linearised and "unwanted" in estimates:
        floor[-1] = np.maximum(floor[-1], _LEAST_LEAK * np.abs(theirs[0]))
    distance, size = np.abs(ours - theirs), np.abs(theirs)
    errors = distance / np.maximum(np.maximum(size, floor / tolerance), np.finfo(float).tiny)
    errors[np.isnan(floor)] = 0
    at_floor = bool((size <= floor).all(axis=1).any())
    ill_conditioned = bool((distance <= rounding)[errors > tolerance].all())
    amplifier = amplifiers[-1] if (distance <= amplified)[errors > tolerance].all() else None
    if amplifier and errors.max() > tolerance:
        tolerance = max(tolerance, AMPLIFIED)
    curves = {name: estimate.values for name, estimate in estimates.items()}
    return Difference(curves, trace.x[judged], errors.max(axis=0), tolerance, at_floor, ill_conditioned, amplifier)
