"""The measures of a batch of samples. A sample for which the quick method may be off is marked as doubtful."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cuffspice.design.formula import evaluate
from cuffspice.design.measures import (
    AreaMeasure,
    BandwidthMeasure,
    DcMeasure,
    GainMeasure,
    NoiseMeasure,
    RejectionMeasure,
)
from cuffspice.measures import crossing, quadrature
from cuffspice.measures.plan import Plan, Setting
from cuffspice.measures.responses import output_of
from cuffspice.measures.small_signal import ROUNDING_FLOOR
from cuffspice.measures.static import area_terms
from cuffspice.symbolic.batch import Batch

_Read = tuple[Any, Any]
"""The values, and the complex responses behind them if there are any."""
_SECANT_STEPS = 5
_CONVERGED = 1e-8


def read_batch(plan: Plan, batches: Mapping[Setting, Batch]) -> dict[str, _Read]:
    """As `Plan.read`, with an array for each measure."""
    found: dict[str, _Read] = {}
    with np.errstate(all="ignore"):
        for name in plan.order:
            measure: Any = plan.measures[name]
            batch = batches[plan.settings[name]]
            if measure.kind == "expression":
                used = {symbol: found[other][0][:, None] for symbol, other in plan.uses[name].items()}
                read = evaluate(measure.value, batch.parameters | used), np.nan
            else:
                read = _READERS.get(measure.kind, lambda *_: (np.nan, np.nan))(measure, batch)
            batch.doubt(~np.isfinite(read[0]))
            values, responses = (np.broadcast_to(part, (batch.count, 1))[:, 0] for part in read)
            found[name] = values, responses
    return found


def _dc(measure: DcMeasure, batch: Batch) -> _Read:
    if measure.output:
        return batch.level(batch.equations.across(output_of(measure.output))), np.nan
    current = batch.level({batch.equations.branches[str(measure.current).lower()]: 1})
    return current if measure.signed else np.abs(current), np.nan


def _area(measure: AreaMeasure, batch: Batch) -> _Read:
    return sum(evaluate(term, batch.parameters) for term in area_terms(measure, batch.equations.circuit)), np.nan


def _gain(measure: GainMeasure, batch: Batch) -> _Read:
    response = batch.response(measure.input, output_of(measure.output), np.array([measure.at]))
    return np.abs(response), response


def _rejection(measure: RejectionMeasure, batch: Batch) -> _Read:
    wanted, unwanted = (batch.response(x, output_of(measure.output), np.array([measure.at])) for x in measure.drives)
    return -20 * np.log10(np.maximum(np.abs(leak := unwanted / wanted), ROUNDING_FLOOR)), leak


def _noise(measure: NoiseMeasure, batch: Batch) -> _Read:
    output, sweep = output_of(measure.output), quadrature.first_sweep(*measure.band)
    frequencies = sweep.frequencies if batch.is_reactive else sweep.frequencies[:1]
    density = batch.density(output, frequencies)
    if measure.input:
        density = density / np.abs(batch.response(measure.input, output, frequencies)) ** 2
    if not batch.is_reactive:
        return np.sqrt(density * (measure.band[1] - measure.band[0])), np.nan
    weights, lower_order = quadrature.interval_weights(sweep, measure.band[1])
    power = density @ weights.sum(axis=0)[:, None]
    batch.doubt(np.abs(density @ (weights - lower_order).T) > quadrature.TOLERANCE * power)
    return np.sqrt(power), np.nan


def _bandwidth(measure: BandwidthMeasure, batch: Batch) -> _Read:
    output, upward = output_of(measure.output), measure.edge == "upper"
    level = np.abs(batch.response(measure.input, output, np.array([measure.at]))) / math.sqrt(2)
    brackets = np.full((batch.count, 2), np.nan)
    for sweep in crossing.search_sweeps(measure.at, upward=upward):
        frequencies = sweep.frequencies[:: 1 if upward else -1]
        values = batch.response(measure.input, output, frequencies) / level
        waiting, fallen = np.isnan(brackets[:, 0]), np.logical_or.accumulate(np.abs(values) <= 1, axis=1)
        batch.doubt(waiting[:, None] & crossing.kinks(values) & ~fallen[:, :-4])
        crossed = waiting & fallen[:, -1]
        brackets[crossed] = np.log(frequencies)[fallen[crossed].argmax(axis=1)[:, None] - [1, 0]]
        if not np.isnan(brackets).any():
            break
    batch.doubt(np.isnan(brackets))

    def excess(logs: Any) -> Any:
        return np.log(np.abs(batch.response(measure.input, output, np.exp(np.nan_to_num(logs)))) / level)

    older, newer = brackets[:, :1], brackets[:, 1:]
    before, after = excess(older), excess(newer)
    for _ in range(_SECANT_STEPS):
        older, newer = newer, newer - np.where(after == before, 0, after * (newer - older) / (after - before))
        before, after = after, excess(newer)
    batch.doubt((np.abs(after) > _CONVERGED) | ((newer - brackets[:, :1]) * (newer - brackets[:, 1:]) > 0))
    return np.exp(newer), np.nan


_READERS: dict[str, Callable[[Any, Batch], _Read]] = {
    "dc": _dc,
    "area": _area,
    "gain": _gain,
    "rejection": _rejection,
    "noise": _noise,
    "bandwidth": _bandwidth,
}
