"""Warn of slips in a design file that leave a limit easy to meet, or that measure the bench instead of the circuit."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from cuffspice.design.design import Design
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.design.quantity import format_quantity
from cuffspice.findings import Finding
from cuffspice.measures.measure import Figure
from cuffspice.measures.plan import Plan
from cuffspice.measures.traces import Trace, peak_to_peak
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
    """Yield warnings of a temperature in kelvin, of a loose limit, and of an edge that is only the stimulus's."""
    at_corners = (float(x) for corner in corners for key, x in corner.values.items() if key.lower() == TEMPERATURE)
    if (hottest := max(design.temperature, *at_corners, 0)) > _HOTTEST:
        yield Finding("unit", f"A temperature is {hottest:g} °C. If kelvin were meant, write {hottest - 273.15:.0f}.")
    for name, measure in measures.items():
        if not (measure.nominal and math.isfinite(measure.nominal)):
            continue
        if measure.passed and (doubt := _loose_limit(name, plan, measure)):
            yield Finding("loose-limit", doubt)
        figure = plan.traits[name].figure
        if figure in (Figure.RISE_TIME, Figure.SLEW_RATE) and name in traces:
            edge = measure.nominal / 0.8 if figure is Figure.RISE_TIME else peak_to_peak(traces[name]) / measure.nominal
            if alike := [source for source, own in _edges(circuit) if math.isclose(own, edge, rel_tol=_SAME_EDGE)]:
                text = f"{name} is that of the edge of {alike[0]}, which the circuit only follows"
                yield Finding("stimulus", f"{text}. Make the edge faster.")


def _loose_limit(name: str, plan: Plan, measure: MeasureResult) -> str:
    """Return why a limit looks like a slip, or "". One that is decades away has often lost its prefix, or its sign in dB."""
    written, samples, unit = plan.measures[name], measure.monte_carlo, measure.unit
    shown = f"{name} is {format_quantity(measure.nominal, unit)}"
    lone_max = None if written.min else written.max
    if plan.traits[name].figure is Figure.GAIN and lone_max and lone_max.unit == "dB" and lone_max.value > 0:
        if (measure.nominal or 0) < (-6 if unit == "dB" else 0.5):
            return f'{shown}, and its max allows a gain. For an attenuation, write "-{lone_max.value:g}dB".'
        return ""
    # Without mismatch, an offset or a residue is rightly far below its limit.
    may_cancel = unit != "A" and any(traits.cancels or traits.response for traits in plan.only([name]).traits.values())
    if unit in ("dB", "°", "") or (may_cancel and not (samples and samples.sigma)):
        return ""
    quantiles = samples.quantiles.values() if samples else ()
    sizes = [abs(value) for value in (measure.nominal, *(measure.corner_range or ()), *quantiles) if value]
    low, high = measure.min, measure.max
    if high and high > _SLACK * max(sizes) > 1e-9 * high and not (low and low > 0):
        return f"{shown}, and its max of {format_quantity(high, unit)} is decades above that. Check the limit's unit."
    if low and high is None and 0 < low * _SLACK < min(sizes) and unit == "Hz":
        return f"{shown}, and its min of {format_quantity(low, unit)} is decades below that. Check the limit's unit."
    return ""


def _edges(circuit: Circuit) -> Iterator[tuple[str, float]]:
    """Yield each ramp of a source's waveform, as the source's name and the ramp's duration in s."""
    for source in circuit.waveform_sources:
        assert source.waveform
        numbers = waveform_values(source, circuit.nominal)[: len(source.waveform.arguments)]
        if source.waveform.shape == "pulse":
            yield from ((source.name, edge) for edge in numbers[3:5])
        elif source.waveform.shape == "pwl":
            points = pairwise(zip(numbers[::2], numbers[1::2], strict=True))
            yield from ((source.name, end - start) for (start, before), (end, after) in points if before != after)
