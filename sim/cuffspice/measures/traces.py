"""The curves behind the measures, for plots."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.design.measures import AnyMeasure, MatrixMeasure, NoiseMeasure, RejectionMeasure, TransientMeasure
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.ngspice.bench import Bench
from cuffspice.measures import noise, small_signal, transient
from cuffspice.measures.plan import Plan
from cuffspice.measures.responses import Reading, Responses, output_of, transfer

LCAPY = "lcapy "
"""Before a series' name, it marks the same curve as the cross-check found it."""
_POINTS_PER_DECADE = 25
_MOST_TIME_POINTS = 4000


class Trace(NamedTuple):
    """Named arrays over frequency (Hz) or time (s).

    gain, bandwidth, phase_margin: `response`. rejection: `wanted`, `unwanted`. All are complex.
    noise: `total` and one for each mechanism, as densities per root hertz. transient: `voltage`.
    matrix: complex `response` and `ideal`, outputs by inputs, and each output's fitted `gain`; x is the one frequency.
    """

    x: Floats
    series: Mapping[str, NDArray[Any]]


def overview_sweep(plan: Plan, readings: Mapping[str, Reading]) -> AcSweep:
    """One sweep, in whole decades, that takes in every frequency that the measures name or find."""
    named = [getattr(measure, "at", 0.0) for measure in plan.measures.values()]
    named += [edge for measure in plan.measures.values() if isinstance(measure, NoiseMeasure) for edge in measure.band]
    named += [readings[name].value for name, measure in plan.measures.items() if measure.kind == "bandwidth"]
    exponents = [math.log10(frequency) for frequency in named if frequency > 0] or [3.0]
    low, high = math.floor(min(exponents)) - 1, math.ceil(max(exponents)) + 1
    return AcSweep.covering(10.0 ** min(low, high - 5), 10.0**high, _POINTS_PER_DECADE)


def trace_of(measure: AnyMeasure, bench: Bench, sweep: AcSweep) -> Trace | None:
    """The curve of a measure that has one."""
    if isinstance(measure, NoiseMeasure):
        return _noise_trace(measure, bench)
    if isinstance(measure, TransientMeasure):
        time, voltage = transient.waveform(measure, bench)
        kept = _envelope(voltage)
        return Trace(time[kept], {"voltage": voltage[kept]})
    if isinstance(measure, MatrixMeasure):
        matrix, ideal = small_signal.response_matrix(measure, bench)
        return Trace(
            np.array([measure.at]),
            {"response": matrix, "ideal": ideal, "gain": small_signal.fitted_gains(matrix, ideal)},
        )
    if not measure.drives:
        return None
    if measure.kind == "phase_margin":
        sweep = _past_unity(measure, bench, sweep)
    labels = ("wanted", "unwanted") if isinstance(measure, RejectionMeasure) else ("response",)
    curves = (transfer(bench, drive, measure.probed[0], sweep) for drive in measure.drives)
    return Trace(sweep.frequencies, dict(zip(labels, curves, strict=True)))


def _past_unity(measure: AnyMeasure, responses: Responses, sweep: AcSweep) -> AcSweep:
    wide = AcSweep.covering(sweep.start, max(sweep.stop, 1e10), _POINTS_PER_DECADE)
    above = wide.frequencies[np.abs(transfer(responses, measure.drives[0], measure.probed[0], wide)) >= 1]
    return AcSweep.covering(sweep.start, 30 * above[-1], _POINTS_PER_DECADE) if above.size else sweep


def _noise_trace(measure: NoiseMeasure, bench: Bench) -> Trace:
    sweep = AcSweep.covering(measure.band[0] / 10, measure.band[1] * 10, _POINTS_PER_DECADE)
    referral = noise.referral(measure, bench, sweep)
    powers = {"total": np.zeros(sweep.points)}
    for source, part in bench.noise_by_source(output_of(measure.output), sweep).items():
        for label in ("total", source.mechanism) if part.any() else ():
            powers[label] = powers.get(label, 0.0) + part * referral
    return Trace(sweep.frequencies, {label: np.sqrt(power) for label, power in powers.items()})


def _envelope(voltage: Floats) -> NDArray[np.intp]:
    """The points to draw: of a long waveform, each stretch's lowest and highest, so that no spike is lost."""
    if len(voltage) <= _MOST_TIME_POINTS:
        return np.arange(len(voltage))
    stretches = np.array_split(np.arange(len(voltage)), _MOST_TIME_POINTS // 2)
    return np.unique([stretch[pick(voltage[stretch])] for stretch in stretches for pick in (np.argmin, np.argmax)])
