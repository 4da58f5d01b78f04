"""The curves behind the measures, and what their plots share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, decibels
from cuffspice.charts import INK, LIMIT, ORANGE, Axes, frequency_axis, si_prefixes

LCAPY = "lcapy "
"""The prefix of a series' name that marks the linear model's version of it."""
POINTS_PER_DECADE = 25
ROUNDING_DB = 200
"""A ratio beyond this is rounding error, such as a perfectly balanced circuit's rejection."""
_POINTS_TO_A_CIRCLE = 6


class Trace(NamedTuple):
    """Named arrays over frequency (Hz) or time (s). docs/measures.md lists those of each kind."""

    x: Floats
    series: Mapping[str, NDArray[Any]]


class PlotContext(NamedTuple):
    """All that a plot may use beside its trace, since a run folder has no design: the measure's keys, and its result."""

    keys: Mapping[str, Any]
    unit: str
    min: float | None
    max: float | None
    nominal: float | None
    samples: Sequence[Trace]


class Plot(NamedTuple):
    """A measure's plot, whose `draw` takes the axes of each row. Measures of one curve show a `shared` plot once."""

    title: str
    draw: Callable[..., None]
    rows: int = 1
    shared: bool = True


def peak_to_peak(trace: Trace) -> float:
    return float(np.ptp(next(iter(trace.series.values()))))


def mark(axes: Axes, x: Any, y: Any) -> None:
    """Mark where a figure was read."""
    axes.plot(x, y, "s", ms=4, color=LIMIT)


def overlay(axes: Axes, trace: Trace, values: NDArray[Any]) -> None:
    """Draw the linear model's curve as circles."""
    every = slice(None, None, _POINTS_TO_A_CIRCLE)
    axes.plot(trace.x[every], values[every], "o", ms=4, mfc="none", color=ORANGE, label="Linear model")


def bode(trace: Trace, unit: str = "dB") -> Plot:
    size = decibels if unit == "dB" else abs

    def draw(magnitude: Axes, phase: Axes) -> None:
        response = trace.series["response"]
        magnitude.plot(trace.x, size(response), color=INK, label="ngspice")
        magnitude.set(ylabel=f"Magnitude ({unit})", yscale="linear" if unit == "dB" else "log")
        angles = trace.series.get("phase", np.degrees(np.unwrap(np.angle(response))))
        phase.plot(trace.x, angles, color=INK)
        if (modelled := trace.series.get(LCAPY + "response")) is not None:
            overlay(magnitude, trace, size(modelled))
            overlay(phase, trace, angles + np.angle(modelled * response.conj(), deg=True))
            magnitude.legend()
        if unit != "dB":
            low, high = magnitude.get_ylim()
            magnitude.set_ylim(low / 4, high * 4)
            si_prefixes(magnitude.yaxis)
        # A flat response would otherwise be drawn at the scale of its rounding error.
        for axes, least in ((magnitude, 2 if unit == "dB" else 0), (phase, 10)):
            low, high = axes.get_ylim()
            axes.set_ylim(min(low, (low + high - least) / 2), max(high, (low + high + least) / 2))
        phase.set_ylabel("Phase (°)")
        frequency_axis(phase)

    return Plot("Bode plot", draw, rows=2)


def signal_plot(trace: Trace, title: str, x_label: str) -> Plot:
    """Return a plot of a voltage or a current against time or a swept value, with the `marks` of its figure."""
    name = next(iter(trace.series))

    def draw(axes: Axes) -> None:
        axes.plot(trace.x, trace.series[name], color=INK)
        if "marks" in trace.series:
            mark(axes, *trace.series["marks"].T)
        axes.set(xlabel=x_label, ylabel="Output (V)" if name == "voltage" else "Current (A)")
        si_prefixes(axes.xaxis, axes.yaxis)

    return Plot(title, draw)
