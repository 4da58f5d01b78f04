"""Slips in a design file that leave a limit easy to meet, or a figure that is the bench's own."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from cuffspice.design.design import Design
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.design.quantity import format_quantity
from cuffspice.findings import Finding
from cuffspice.measures.plan import Plan
from cuffspice.measures.traces import Trace
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.timing import waveform_values
from cuffspice.store.verdict import CornerResult, MeasureResult

_SLACK = 1e4
_HOTTEST = 230.0
_SAME_EDGE = 0.1


def bench_findings(
    design: Design,
    circuit: Circuit,
    plan: Plan,
    measures: Mapping[str, MeasureResult],
    traces: Mapping[str, Trace],
    corners: list[CornerResult],
) -> Iterator[Finding]:
    """Of the temperatures, and of each measure."""
    at_corners = (
        float(value) for corner in corners for key, value in corner.values.items() if key.lower() == TEMPERATURE
    )
    if (hottest := max(design.temperature, *at_corners, 0)) > _HOTTEST:
        yield Finding("unit", f"A temperature is {hottest:g} °C. If kelvin were meant, write {hottest - 273.15:.0f}.")
    for name, measure in measures.items():
        if not (measure.nominal and math.isfinite(measure.nominal)):
            continue
        if measure.passed and (doubt := _slack(name, plan, measure)):
            yield Finding("loose-limit", doubt)
        if (take := getattr(plan.measures[name], "take", "")) in ("rise", "slew") and name in traces:
            swing = float(np.ptp(next(iter(traces[name].series.values()))))
            edge = measure.nominal / 0.8 if take == "rise" else swing / measure.nominal
            for source in (source for source, own in _edges(circuit) if math.isclose(own, edge, rel_tol=_SAME_EDGE)):
                yield Finding(
                    "stimulus",
                    f"{name} is that of the edge of {source}, which the circuit only follows. Make the edge faster.",
                )
                break


def _slack(name: str, plan: Plan, measure: MeasureResult) -> str:
    """A lone limit that is decades away has most often lost its prefix, or its sign in dB."""
    written, samples = plan.measures[name], measure.monte_carlo
    values = [
        abs(x)
        for x in (measure.nominal, *(measure.corner_range or ()), *(samples.quantiles.values() if samples else ()))
        if x
    ]
    shown = f"{name} is {format_quantity(measure.nominal, measure.unit)}"
    if (
        written.max
        and written.max.unit == "dB"
        and written.max.value > 0
        and not written.min
        and measure.kind in ("gain", "peak_gain")
    ):
        is_attenuated = (measure.nominal or 0) < (-6 if measure.unit == "dB" else 0.5)
        return (
            f'{shown}, and its max allows a gain. For an attenuation, write "-{written.max.value:g}dB".' * is_attenuated
        )
    # Without mismatch, an offset or a residue is rightly far below its limit.
    may_cancel = (
        any(traits.cancels or traits.response for traits in plan.only([name]).traits.values()) and measure.unit != "A"
    )
    if measure.unit in ("dB", "°", "") or (may_cancel and not (samples and samples.sigma)):
        return ""
    if (
        measure.max
        and measure.max > _SLACK * max(values) > 1e-9 * measure.max
        and not (measure.min and measure.min > 0)
    ):
        return f"{shown}, and its max of {format_quantity(measure.max, measure.unit)} is decades above that. Check the limit's unit."
    if measure.min and measure.max is None and 0 < measure.min * _SLACK < min(values) and measure.unit == "Hz":
        return f"{shown}, and its min of {format_quantity(measure.min, measure.unit)} is decades below that. Check the limit's unit."
    return ""


def _edges(circuit: Circuit) -> Iterator[tuple[str, float]]:
    """How long each of the sources' ramps takes."""
    for source in circuit.waveform_sources:
        assert source.waveform
        numbers = waveform_values(source, circuit.nominal)[: len(source.waveform.arguments)]
        if source.waveform.shape == "pulse":
            yield from ((source.name, edge) for edge in numbers[3:5])
        elif source.waveform.shape == "pwl":
            points = pairwise(zip(numbers[::2], numbers[1::2], strict=True))
            yield from ((source.name, end - start) for (start, before), (end, after) in points if before != after)
