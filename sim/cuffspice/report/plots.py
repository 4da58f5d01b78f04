"""The plots of a verification, as SVG text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from cuffspice.measures.traces import LCAPY, Trace
from cuffspice.report.charts import INK, LIMIT, ORANGE, SAMPLE, decibels, frequency_axis, svg
from cuffspice.report.ranking import ranked_bars
from cuffspice.results.origin import Setup
from cuffspice.results.values import ROUNDING_DB
from cuffspice.results.verification import MeasureResult

_CONTRIBUTORS = 10
_POINTS_TO_A_CIRCLE = 6


def _overlay(axes: Axes, trace: Trace, values: NDArray[Any]) -> None:
    every = slice(None, None, _POINTS_TO_A_CIRCLE)
    axes.plot(trace.x[every], values[every], "o", ms=4, mfc="none", color=ORANGE, label="lcapy")


def bode(trace: Trace) -> str:
    """Magnitude and phase."""

    def draw(magnitude: Axes, phase: Axes) -> None:
        response = trace.series["response"]
        magnitude.plot(trace.x, decibels(response), color=INK, label="ngspice")
        magnitude.set_ylabel("Magnitude (dB)")
        angles = np.degrees(np.unwrap(np.angle(response)))
        phase.plot(trace.x, angles, color=INK)
        if (ours := trace.series.get(LCAPY + "response")) is not None:
            _overlay(magnitude, trace, decibels(ours))
            _overlay(phase, trace, angles + np.angle(ours * response.conj(), deg=True))
            magnitude.legend()
        # A flat response would otherwise be drawn at the scale of its rounding error.
        for axes, least in ((magnitude, 2), (phase, 10)):
            low, high = axes.get_ylim()
            axes.set_ylim(min(low, (low + high - least) / 2), max(high, (low + high + least) / 2))
        phase.set_ylabel("Phase (°)")
        frequency_axis(phase)

    return svg(draw, rows=2)


def rejection(trace: Trace, samples: Sequence[Trace], measure: Setup, result: MeasureResult) -> str:
    """Rejection against frequency: some samples, and the nominal circuit unless it is perfectly balanced."""

    def curve(one: Trace, engine: str = "") -> NDArray[Any]:
        return np.asarray(decibels(one.series[engine + "wanted"]) - decibels(one.series[engine + "unwanted"]))

    def draw(axes: Axes) -> None:
        for index, sample in enumerate(samples):
            axes.plot(
                sample.x, curve(sample), color=SAMPLE, lw=0.8, label=None if index else f"First {len(samples)} samples"
            )
        if curve(trace).min() < ROUNDING_DB:
            axes.plot(trace.x, curve(trace), color=INK, label="Nominal")
            if LCAPY + "wanted" in trace.series:
                _overlay(axes, trace, curve(trace, LCAPY))
        else:
            axes.text(
                0.5, 0.04, "Nominal: perfectly balanced, so all but infinite", ha="center", transform=axes.transAxes
            )
            axes.set_xlim(trace.x[0], trace.x[-1])
        if result.min is not None and (at := measure.at):
            axes.plot([at], [result.min], "^", color=LIMIT, label="Minimum")
            axes.margins(y=0.15)
        axes.set_ylabel("Rejection (dB)")
        frequency_axis(axes)
        if axes.lines:
            axes.legend(loc="upper right")

    return svg(draw)


def noise_spectrum(trace: Trace, measure: Setup, unit: str) -> str:
    """The density, by mechanism, with the band shaded."""

    def draw(axes: Axes) -> None:
        total = trace.series["total"]
        for label, density in trace.series.items():
            if label.startswith(LCAPY):
                _overlay(axes, trace, density)
                continue
            axes.plot(
                trace.x,
                density,
                label=label,
                color="black" if label == "total" else None,
                ls="-" if label == "total" else "--",
            )
        axes.axvspan(*measure.band, color=SAMPLE, alpha=0.2, label="band")
        axes.set(yscale="log", ylabel=f"Density ({unit}/√Hz)", ylim=(total[total > 0].min() / 10, total.max() * 3))
        frequency_axis(axes)
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.legend()

    return svg(draw)


def contributors(shares: Mapping[str, float]) -> str:
    """The largest shares of noise power, and the rest together."""
    ranked, rest = list(shares.items())[:_CONTRIBUTORS], list(shares.values())[_CONTRIBUTORS:]
    others = [(f"{len(rest)} more", sum(rest))] if rest else []
    return ranked_bars(ranked + others, "Share of the noise power", "{:.1%}", len(others))


def waveform(trace: Trace) -> str:
    """Voltage against time."""

    def draw(axes: Axes) -> None:
        axes.plot(trace.x, trace.series["voltage"], color=INK)
        axes.set(xlabel="Time (s)", ylabel="Output (V)")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(EngFormatter(sep=""))

    return svg(draw)


def response_matrix(trace: Trace, measure: Setup) -> str:
    """Each output's weights as simulated, and their departure from the ideal ones."""
    weights = trace.series["response"] / trace.series["gain"][:, None]
    ideal = trace.series["ideal"]

    def draw(upper: Axes, lower: Axes) -> None:
        for axes, cells, label in (
            (upper, weights.real, "Weight"),
            (lower, decibels((weights - ideal) / np.abs(ideal).max()), "Error (dB)"),
        ):
            mesh = axes.pcolormesh(range(cells.shape[1]), range(cells.shape[0]), cells, shading="nearest")
            axes.figure.colorbar(mesh, label=label).solids.set_rasterized(False)  # type: ignore[union-attr]
            axes.set_yticks(range(len(cells)), [plus for plus, _ in measure.outputs])
            axes.grid(False)
        lower.set_xticks(range(len(measure.inputs)), measure.inputs, rotation=90)

    return svg(draw, rows=2)


def histogram(values: NDArray[Any], result: MeasureResult) -> str:
    """The samples that have a value, with the limits drawn in."""

    def draw(axes: Axes) -> None:
        measured = values[~np.isnan(values)]
        counts, edges = np.histogram(measured, bins=int(np.clip(np.sqrt(measured.size), 5, 60)))
        axes.stairs(counts, edges, fill=True, color=INK)
        axes.stairs(counts, edges, color=INK)  # an outline, or a spread that is narrow beside its limit would vanish
        for label, limit in (("min", result.min), ("max", result.max)):
            if limit is not None:
                axes.axvline(limit, color=LIMIT, ls="--", gid=f"limit-{label}")
                axes.text(
                    limit,
                    0.97,
                    f"{label} ",
                    color=LIMIT,
                    rotation=90,
                    ha="right",
                    va="top",
                    transform=axes.get_xaxis_transform(),
                )
        axes.set(xlabel=result.unit, ylabel="Samples")
        axes.xaxis.set_major_locator(MaxNLocator(6))
        if result.unit in ("V", "A", "Hz", "s", "Ω", "F"):
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))

    return svg(draw)
