"""Compare ngspice's curve of a measure with the linear model's."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.design.measures import AnyMeasure, MatrixMeasure, NoiseMeasure
from cuffspice.engine.analyses import Drive, Output, Unmeasurable
from cuffspice.engine.linear.network import Network
from cuffspice.measures.responses import drive_of, output_of
from cuffspice.measures.traces import Trace

LINEAR, LINEAR_NOISE, LINEARISED = 1e-6, 1e-3, 1e-2
"""The tolerances."""
AMPLIFIED = 1e-3
"""The tolerance for errors that an ideal amplifier's gain explains."""
_MOST_ROUNDING = 1e-6
"""Of the largest signal in the circuit. A higher floor would let any response pass."""
_QUIET = 1e-18
"""The floor of a noise density at the output, in V/√Hz."""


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


class _Pair(NamedTuple):
    ours: NDArray[Any]
    theirs: NDArray[Any]
    rounding: Floats
    floor: Floats
    amplified: Floats
    amplifier: str


def compare(measure: AnyMeasure, trace: Trace, network: Network, *, linearised: bool) -> Difference:
    """Magnitude and phase at once, as the distance between complex numbers. Raises Unmeasurable."""
    tolerance = LINEARISED if linearised else LINEAR_NOISE if isinstance(measure, NoiseMeasure) else LINEAR
    if isinstance(measure, NoiseMeasure):
        pairs = [_noise_pair(measure, trace, network)]
        curves = {"total": pairs[0].ours}
    elif isinstance(measure, MatrixMeasure):
        pairs, curves = list(_matrix_pairs(measure, trace, network)), {}
    else:
        output = output_of(measure.probed[0])
        pairs = [
            _response_pair(network, drive_of(weights, network.parameters), output, trace.x, theirs)
            for weights, theirs in zip(measure.drives, trace.series.values(), strict=True)
        ]
        curves = dict(zip(trace.series, (pair.ours for pair in pairs), strict=True))
    judged = trace.x <= (_band_edge(measure, trace) if linearised else math.inf)
    ours, theirs, rounding, floor, amplified = (np.array([pair[at] for pair in pairs])[:, judged] for at in range(5))
    distance, size = np.abs(ours - theirs), np.abs(theirs)
    errors = distance / np.maximum(np.maximum(size, floor / tolerance), np.finfo(float).tiny)
    errors[np.isnan(floor)] = 0
    if np.isnan(floor).all():
        raise Unmeasurable("the gain that the noise is referred through cancels to rounding error")
    at_floor = bool((size <= floor).all(axis=1).any())
    ill_conditioned = bool((distance <= rounding)[errors > tolerance].all())
    amplifier = pairs[-1].amplifier if (distance <= amplified)[errors > tolerance].all() else None
    if amplifier and errors.max() > tolerance:
        tolerance = max(tolerance, AMPLIFIED)
    return Difference(curves, trace.x[judged], errors.max(axis=0), tolerance, at_floor, ill_conditioned, amplifier)


def _response_pair(network: Network, drive: Drive, output: Output, frequencies: Floats, theirs: Any) -> _Pair:
    solution, column = network.at(frequencies), network.equations.drive(dict(drive))
    ours, rounding = network.responses(drive, [output], frequencies)[0], solution.rounding(column, output)
    amplified, amplifier = solution.amplified_rounding(column)
    floor = np.minimum(rounding + amplified * (np.abs(ours) <= rounding), _MOST_ROUNDING * solution.largest(column))
    return _Pair(ours, theirs, rounding, floor, amplified, amplifier)


def _matrix_pairs(measure: MatrixMeasure, trace: Trace, network: Network) -> Iterator[_Pair]:
    for nodes, row in zip(measure.outputs, trace.series["response"], strict=True):
        for source, theirs in zip(measure.inputs, row, strict=True):
            yield _response_pair(network, ((source.lower(), 1.0),), output_of(nodes), trace.x, np.array([theirs]))


def _noise_pair(measure: NoiseMeasure, trace: Trace, network: Network) -> _Pair:
    output, theirs = output_of(measure.output), trace.series["total"]
    ours, floor = np.sqrt(network.density(output, trace.x)), np.full(len(theirs), _QUIET)
    if measure.input:  # at a null of the gain, the noise that is referred through it can be anything, and is left out
        gain = _response_pair(network, drive_of(measure.input, network.parameters), output, trace.x, None)
        size = np.where(np.abs(gain.ours) > gain.floor, np.abs(gain.ours), np.nan)
        ours = ours / size
        floor = (floor + np.maximum(ours, theirs) * gain.floor) / size
    return _Pair(ours, theirs, floor, floor, floor, "")


def _band_edge(measure: AnyMeasure, trace: Trace) -> float:
    """The first frequency past the one named at which the response is down to half power, or a loop gain to 1."""
    if isinstance(measure, NoiseMeasure | MatrixMeasure):
        return math.inf
    magnitude, at = np.abs(next(iter(trace.series.values()))), getattr(measure, "at", 0.0)
    level = 1.0 if measure.kind == "phase_margin" else np.interp(at, trace.x, magnitude) / math.sqrt(2)
    return float(min(trace.x[(trace.x > at) & (magnitude <= level)], default=math.inf))
