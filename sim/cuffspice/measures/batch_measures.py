"""The measures of a batch of samples. A sample for which the quick method may be off is marked as doubtful."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from cuffspice.design.formula import evaluate
from cuffspice.design.measures import (
    AreaMeasure,
    BandwidthMeasure,
    DcMeasure,
    GainMeasure,
    NoiseMeasure,
    PhaseMarginMeasure,
    RejectionMeasure,
)
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.linear.batch import Batch
from cuffspice.measures import crossing, quadrature
from cuffspice.measures.plan import Plan, Setting
from cuffspice.measures.responses import output_of
from cuffspice.measures.small_signal import ROUNDING_FLOOR, loop_sign
from cuffspice.measures.static import area_terms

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
                read = _READERS[measure.kind](measure, batch)
            batch.doubt(~np.isfinite(read[0]))
            values, responses = (np.broadcast_to(part, (batch.count, 1))[:, 0] for part in read)
            found[name] = values, responses
    return found


def _finer(sweep: AcSweep, stop: float) -> AcSweep:
    """Twice as fine, since one sample of a batch cannot have a closer look of its own."""
    return AcSweep.covering(sweep.start, stop, 2 * sweep.per_decade) if sweep.per_decade else sweep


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
    output, sweep = output_of(measure.output), _finer(quadrature.first_sweep(*measure.band), measure.band[1])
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
    response = partial(batch.response, measure.input, output_of(measure.output))
    level = np.abs(response(np.array([measure.at]))) / math.sqrt(2)
    return _first_fall(lambda f: response(f) / level, measure.at, batch, upward=measure.edge == "upper")[0], np.nan


def _phase_margin(measure: PhaseMarginMeasure, batch: Batch) -> _Read:
    response = partial(batch.response, measure.input, output_of(measure.output))
    first = response(np.array([measure.at]))
    batch.doubt(np.abs(first) <= 1)
    _, turned = _first_fall(response, measure.at, batch, upward=True)
    return 180 + np.degrees(np.angle(loop_sign(first) * first) + turned), np.nan


def _first_fall(response: Callable[[Any], Any], start: float, batch: Batch, *, upward: bool) -> tuple[Any, Any]:
    """Where the magnitude first falls to 1, and how far the phase has turned by then."""
    brackets, turned = np.full((batch.count, 2), np.nan), np.zeros(batch.count)
    for sweep in crossing.search_sweeps(start, upward=upward):
        frequencies = _finer(sweep, sweep.stop).frequencies[:: 1 if upward else -1]
        values = response(frequencies)
        waiting, fallen = np.isnan(brackets[:, 0]), np.logical_or.accumulate(np.abs(values) <= 1, axis=1)
        batch.doubt(waiting[:, None] & crossing.kinks(values) & ~fallen[:, :-4])
        batch.doubt((waiting & fallen[:, 0])[:, None])
        turned += waiting * (np.angle(values[:, 1:] / values[:, :-1]) * ~fallen[:, 1:]).sum(axis=1)
        crossed = waiting & fallen[:, -1]
        brackets[crossed] = np.log(frequencies)[fallen[crossed].argmax(axis=1)[:, None] - [1, 0]]
        if not np.isnan(brackets).any():
            break
    batch.doubt(np.isnan(brackets))
    near, far = np.hsplit(np.nan_to_num(brackets), 2)
    older, newer, at_near, at_newer = near, far, response(np.exp(near)), response(np.exp(far))
    before, after = np.log(np.abs(at_near)), np.log(np.abs(at_newer))
    for _ in range(_SECANT_STEPS):
        older, newer = newer, newer - np.nan_to_num(after * (newer - older) / (after - before), posinf=0, neginf=0)
        before, after = after, np.log(np.abs(at_newer := response(np.exp(newer))))
    batch.doubt(~(np.abs(after) < _CONVERGED) | ((newer - near) * (newer - far) > 0))
    return np.exp(newer), turned[:, None] + np.angle(at_newer / at_near)


_READERS: dict[str, Callable[[Any, Batch], _Read]] = {
    "dc": _dc,
    "area": _area,
    "gain": _gain,
    "rejection": _rejection,
    "noise": _noise,
    "bandwidth": _bandwidth,
    "phase_margin": _phase_margin,
}
KINDS = (*_READERS, "expression")
