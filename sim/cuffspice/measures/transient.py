"""Figures taken from a waveform."""

import math

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.formula import evaluate
from cuffspice.design.measures import TransientMeasure
from cuffspice.engine.analyses import Unmeasurable
from cuffspice.measures.responses import Reading, Responses, output_of

_HARMONICS = 9
_PROOF_OF_REST = 0.1
"""The share of the window for which an output must stay settled: any waveform is near its last value at the very end."""
_PULSE_RETURN = 0.1
_NO_STEP = 1e-9
"""Volts: below ngspice's own tolerance."""
_RESTLESS = "the output has not come to rest by the end. Raise stop, or give target"


def waveform(measure: TransientMeasure, responses: Responses) -> tuple[Floats, Floats]:
    """Times (s) and voltages over the whole analysis."""
    time, voltages = _simulate(measure.timed(responses.parameters), responses)
    return time, voltages[0]


def _simulate(measure: TransientMeasure, responses: Responses) -> tuple[Floats, Floats]:
    return responses.transient([output_of(nodes) for nodes in measure.probed], measure.stop, measure.largest_step)


def read_transient(measure: TransientMeasure, responses: Responses) -> Reading:
    """The figure that the measure takes."""
    measure = measure.timed(responses.parameters)
    times, voltages = _simulate(measure, responses)
    time, voltage = _window(times, voltages[0], measure.start)
    target = float(voltage[-1] if measure.target is None else evaluate(measure.target, responses.parameters))
    match measure.take:
        case "max":
            value = voltage.max()
        case "min":
            value = voltage.min()
        case "peak":
            value = np.abs(voltage).max()
        case "peak_to_peak":
            value = np.ptp(voltage)
        case "final":
            value = voltage[-1]
        case "mean":
            value = _mean(time, voltage)
        case "rms":
            value = math.sqrt(_mean(time, voltage**2))
        case "crossing":
            value = _first_crossing(time, voltage, target)
        case "settling" if measure.ripple:
            value = _arrival(measure, time, voltage, target)
        case "settling":
            value = _settling(measure, time, voltage, target)
        case "rise" | "overshoot":
            value = _step_figure(measure, time, voltage, target)
        case "amplitude" | "thd":
            value = _harmonic_figure(measure, time, voltage)
        case "correlated" | "uncorrelated":
            _, reference = _window(times, voltages[1], measure.start)
            power = _mean(time, reference**2)
            fitted = reference * (_mean(time, voltage * reference) / power if power else 0.0)
            value = math.sqrt(_mean(time, (fitted if measure.take == "correlated" else voltage - fitted) ** 2))
    return Reading(float(value))


def _mean(time: Floats, values: Floats) -> float:
    return float(np.trapezoid(values, time) / time[-1])


def _window(time: Floats, voltage: Floats, start: float) -> tuple[Floats, Floats]:
    later = time > start
    return np.append(0.0, time[later] - start), np.append(np.interp(start, time, voltage), voltage[later])


def _between(time: Floats, values: Floats, index: int, level: float) -> float:
    share = (level - values[index]) / (values[index + 1] - values[index])
    return float(time[index] + share * (time[index + 1] - time[index]))


def _first_crossing(time: Floats, voltage: Floats, level: float) -> float:
    if voltage[0] == level:
        return 0.0
    passed = np.flatnonzero((voltage - level) * np.sign(voltage[0] - level) <= 0)
    if not passed.size:
        raise Unmeasurable(f"the output does not reach {level:.4g} V by the end. Raise stop")
    return _between(time, voltage, int(passed[0]) - 1, level)


def _settling(measure: TransientMeasure, time: Floats, voltage: Floats, target: float) -> float:
    error = voltage - target
    band = measure.within.value
    if measure.within.unit == "%":
        step, excursion = abs(error[0]), np.abs(error).max()
        band *= step if step > _PULSE_RETURN * excursion else excursion
    outside = np.flatnonzero(np.abs(error) > band)
    if not outside.size:
        return 0.0
    last = int(outside[-1])
    # Without a target, the last value stands for the final one only if the output has all but stopped moving.
    drifting = measure.target is None and np.abs(error[time >= (1 - _PROOF_OF_REST) * time[-1]]).max() > band / 4
    if time[last] > (1 - _PROOF_OF_REST) * time[-1] or drifting:
        raise Unmeasurable(_RESTLESS)
    return _between(time, error, last, math.copysign(band, error[last]))


def _arrival(measure: TransientMeasure, time: Floats, voltage: Floats, target: float) -> float:
    """The settling of an output whose ripple never dies: when it first comes near the level that it ripples about."""
    span = 2 * _PROOF_OF_REST * time[-1]
    tail_time, tail = _window(time, voltage, time[-1] - span)
    level = _mean(tail_time, tail) if measure.target is None else target
    step = level - voltage[0]
    band = measure.within.value * (abs(step) if measure.within.unit == "%" else 1)
    # A ripple passes through its mean again and again; an output that still drifts was never there before.
    before = np.append(voltage[(time >= time[-1] - 2 * span) & (time < time[-1] - span)], tail[0])
    if measure.target is None and not before.min() - band / 4 <= level <= before.max() + band / 4:
        raise Unmeasurable(_RESTLESS)
    if abs(step) <= max(band, _NO_STEP):
        return 0.0
    return _first_crossing(time, voltage, level - math.copysign(band, step))


def _step_figure(measure: TransientMeasure, time: Floats, voltage: Floats, target: float) -> float:
    step = target - voltage[0]
    if abs(step) <= _PULSE_RETURN * np.ptp(voltage):
        raise Unmeasurable("the output makes no step between start and stop")
    progress = (voltage - voltage[0]) / step
    if measure.target is None and np.ptp(progress[time >= (1 - _PROOF_OF_REST) * time[-1]]) > 0.005:
        raise Unmeasurable(_RESTLESS)
    if measure.take == "overshoot":
        return max(0.0, float(progress.max()) - 1)
    return _first_crossing(time, progress, 0.9) - _first_crossing(time, progress, 0.1)


def _harmonic_figure(measure: TransientMeasure, time: Floats, voltage: Floats) -> float:
    """A least-squares fit at ngspice's own time points, since resampling would add distortion of its own."""
    assert measure.frequency
    periods = math.floor(time[-1] * measure.frequency + 1e-6)
    inside = time >= time[-1] - periods / measure.frequency
    time, voltage = time[inside], voltage[inside]
    phases = 2 * np.pi * measure.frequency * np.outer(time, np.arange(1, _HARMONICS + 1))
    basis = np.hstack([np.cos(phases), np.sin(phases), np.ones((len(time), 1))])
    spans = np.diff(time)
    weighted = basis.T * (np.append(spans, 0) + np.append(0, spans))
    fit = np.linalg.solve(weighted @ basis, weighted @ voltage)
    amplitudes = np.hypot(fit[:_HARMONICS], fit[_HARMONICS:-1])
    if measure.take == "amplitude":
        return float(amplitudes[0])
    if amplitudes[0] <= 1e-12 * np.abs(voltage).max():
        raise Unmeasurable("the output has nothing at that frequency")
    return float(np.linalg.norm(amplitudes[1:]) / amplitudes[0])
