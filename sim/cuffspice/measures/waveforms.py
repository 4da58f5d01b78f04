"""Read figures from a sampled waveform. These functions raise Unmeasurable."""

import math
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.design.quantity import Quantity
from cuffspice.engine.contract import Unmeasurable
from cuffspice.measures.measure import Count

Direction: TypeAlias = Literal["either", "rising", "falling"]
MEAS_EDGES = {"either": "cross", "rising": "rise", "falling": "fall"}
"""The word of ngspice's meas command for each direction."""
_HARMONICS = 9
_SETTLED_SHARE = 0.1
"""The share of the window for which an output must stay settled: any waveform is near its last value at the very end."""
_PULSE_RETURN = 0.1
_NO_STEP = 1e-9
"""A step too small to count, in V. It is below ngspice's own tolerance."""
_NOT_SETTLED = "the output has not come to rest by the end. Raise stop, or give target"
_OFF_TARGET = (
    "the output does not stay within {:.3g} of its target of {:.4g}, and ends at {:.4g}. Raise stop, or check target"
)


def mean(time: Floats, values: Floats) -> float:
    """Return the time average of a window, whose time starts at 0."""
    return float(np.trapezoid(values, time) / time[-1])


def window(time: Floats, voltage: Floats, start: float) -> tuple[Floats, Floats]:
    """Return the waveform from `start` on, with time counted from there."""
    later = time > start
    return np.append(0.0, time[later] - start), np.append(np.interp(start, time, voltage), voltage[later])


def between(time: Floats, values: Floats, index: int, level: float) -> float:
    """Return where the straight line from point `index` to the next is at a level."""
    share = (level - values[index]) / (values[index + 1] - values[index])
    return float(time[index] + share * (time[index + 1] - time[index]))


def passages(values: Floats, level: float, direction: Direction = "either") -> NDArray[np.intp]:
    """Return the index before each place at which values pass a level, or reach it."""
    sides = np.sign(values - level)
    rising, falling = (sides[:-1] < 0) & (sides[1:] >= 0), (sides[:-1] > 0) & (sides[1:] <= 0)
    return np.flatnonzero((rising & (direction != "falling")) | (falling & (direction != "rising")))


def nth_passage(values: Floats, level: float, direction: Direction, number: Count) -> int | None:
    """Return the index before the passage of a level that `direction` and `number` ask for; None if there is none."""
    found = passages(values, level, direction)
    if number == "last":
        return int(found[-1]) if found.size else None
    return int(found[number - 1]) if found.size >= number else None


def crossing(time: Floats, values: Floats, level: float, direction: Direction = "either", number: Count = 1) -> float:
    if values[0] == level and (direction, number) == ("either", 1):
        return 0.0
    index = nth_passage(values, level, direction, number)
    if index is None:
        how = {"either": "reach", "rising": "rise to", "falling": "fall to"}[direction]
        how_often = f" {number} times" if passages(values, level, direction).size else ""
        raise Unmeasurable(f"the output does not {how} {level:.4g}{how_often} by the end. Raise stop")
    return between(time, values, index, level)


def settling(time: Floats, voltage: Floats, target: float | None, within: Quantity) -> float:
    """Return the time after which the output stays near `target`, or without one near its last value."""
    error = voltage - (voltage[-1] if target is None else target)
    band = within.value
    if within.unit == "%":
        step, excursion = abs(error[0]), np.abs(error).max()
        band *= step if step > _PULSE_RETURN * excursion else excursion
    outside = np.flatnonzero(np.abs(error) > band)
    if not outside.size:
        return 0.0
    last = int(outside[-1])
    # Without a target, the last value stands for the final one only if the output has all but stopped moving.
    drifting = target is None and np.abs(error[time >= (1 - _SETTLED_SHARE) * time[-1]]).max() > band / 4
    if time[last] > (1 - _SETTLED_SHARE) * time[-1] or drifting:
        raise Unmeasurable(_NOT_SETTLED if target is None else _OFF_TARGET.format(band, target, voltage[-1]))
    return between(time, error, last, math.copysign(band, error[last]))


def arrival(time: Floats, voltage: Floats, target: float | None, within: Quantity) -> float:
    """Return the settling time of an output whose ripple never dies: when it first comes near its final mean."""
    span = 2 * _SETTLED_SHARE * time[-1]
    tail_time, tail = window(time, voltage, time[-1] - span)
    level = mean(tail_time, tail) if target is None else target
    step = level - voltage[0]
    band = within.value * (abs(step) if within.unit == "%" else 1)
    # A ripple passes through its mean again and again; an output that still drifts was never there before.
    before = np.append(voltage[(time >= time[-1] - 2 * span) & (time < time[-1] - span)], tail[0])
    if target is None and not before.min() - band / 4 <= level <= before.max() + band / 4:
        raise Unmeasurable(_NOT_SETTLED)
    if abs(step) <= max(band, _NO_STEP):
        return 0.0
    return crossing(time, voltage, level - math.copysign(band, step))


def step_progress(time: Floats, voltage: Floats, target: float | None) -> Floats:
    """Return the share of the way that the output has gone to `target`, or without one to its last value."""
    step = (voltage[-1] if target is None else target) - voltage[0]
    if abs(step) <= _PULSE_RETURN * np.ptp(voltage):
        raise Unmeasurable("the output makes no step between start and stop")
    progress = (voltage - voltage[0]) / step
    if target is None and np.ptp(progress[time >= (1 - _SETTLED_SHARE) * time[-1]]) > 0.005:
        raise Unmeasurable(_NOT_SETTLED)
    return np.asarray(progress)


def harmonics(time: Floats, voltage: Floats, frequency: float) -> Floats:
    """Return the harmonics' amplitudes, by least squares at ngspice's own time points, since resampling distorts."""
    periods = math.floor(time[-1] * frequency + 1e-6)
    inside = time >= time[-1] - periods / frequency
    time, voltage = time[inside], voltage[inside]
    phases = 2 * np.pi * frequency * np.outer(time, np.arange(1, _HARMONICS + 1))
    basis = np.hstack([np.cos(phases), np.sin(phases), np.ones((len(time), 1))])
    spans = np.diff(time)
    weighted = basis.T * (np.append(spans, 0) + np.append(0, spans))
    fit = np.linalg.solve(weighted @ basis, weighted @ voltage)
    return np.asarray(np.hypot(fit[:_HARMONICS], fit[_HARMONICS:-1]))
