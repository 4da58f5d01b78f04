"""Search a response for the first frequency at which it falls to a level, or for its greatest magnitude in a band."""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.small_signal import Transfer
from cuffspice.measures.smoothness import (
    POINTS_PER_DECADE,
    ROUGHNESS,
    STENCIL,
    finer_sweep,
    first_sweep,
    rough_in_any_sample,
    rough_intervals,
    write_kinks,
)
from cuffspice.netlist.deck import number

LOWEST, HIGHEST = 1e-6, 1e12
"""The frequencies, in Hz, between which a crossing is looked for."""
_DECADES_AT_A_TIME = 3
_PARTS = 32
_TO_COEFFICIENTS = np.linalg.inv(np.vander(np.arange(STENCIL, dtype=float)))
_PEAK_DECK_POINTS_PER_DECADE = 500
_FLAT = 5e-4
"""The second difference, over the peak, at which a top counts as found. The peak then errs by an eighth of this."""
Response: TypeAlias = Callable[[Engine, AcSweep], Phasors]


def first_fall(engine: Engine, response: Response, start: float, level: Any, *, upward: bool) -> Any:
    """Return the frequency nearest `start`, on one side of it, at which the magnitude falls to `level`; NaN if none."""
    levels, order = np.reshape(level, (-1, 1)), slice(None, None, 1 if upward else -1)
    found = np.full(len(levels), np.nan)

    def search(sweep: AcSweep, waiting: NDArray[np.bool_], depth: int) -> None:
        frequencies, values = sweep.frequencies[order], response(engine, sweep)[..., order] / levels
        below = np.abs(values) <= 1
        found[waiting & below[:, 0]] = frequencies[0]
        rough = rough_intervals(values, ROUGHNESS * np.maximum(np.abs(values[:, 2:-2]), 1))
        if rough.any():
            rough &= waiting[:, None] & ~np.logical_or.accumulate(below[:, :-1], axis=1)
            for index in rough_in_any_sample(rough):
                unsure = rough[:, index] & np.isnan(found)
                if unsure.any() and (finer := finer_sweep(engine, frequencies, index, unsure, depth)):
                    search(finer, unsure, depth + 1)
        rows = np.flatnonzero(waiting & np.isnan(found) & below.any(axis=1))
        if rows.size:
            ends = below[rows].argmax(axis=1)
            share, _ = root(values[rows], ends - 1, lambda curve: np.abs(curve) - 1)
            found[rows] = between(sweep, frequencies[ends - 1], frequencies[ends], share)

    edge = max(start, LOWEST)
    while (edge < HIGHEST if upward else edge > LOWEST) and np.isnan(found).any():
        far = edge * 10.0 ** (_DECADES_AT_A_TIME if upward else -_DECADES_AT_A_TIME)
        search(AcSweep.covering(min(edge, far), max(edge, far), POINTS_PER_DECADE), np.isnan(found), 0)
        edge = far
    return found.reshape(np.shape(level))


def between(sweep: AcSweep, near: Floats, far: Floats, share: Floats) -> Floats:
    """Return the frequencies that lie some share of the way along a sweep's intervals."""
    return np.asarray(near * (far / near) ** share if sweep.per_decade else near + (far - near) * share)


def root(values: Phasors, indices: Any, excess: Callable[[Phasors], Floats]) -> tuple[Floats, Phasors]:
    """Return how far along each row's interval `excess` falls to 0, and the curve's value there, by a quintic."""
    first, rows = np.clip(indices - 2, 0, values.shape[1] - STENCIL), np.arange(len(values))
    coefficients = _TO_COEFFICIENTS @ values[rows, first + np.arange(STENCIL)[:, None]]

    def curve(shares: Floats) -> Phasors:
        places = (indices - first)[:, None] + shares
        return np.asarray(reduce(lambda value, coefficient: value * places + coefficient, coefficients[..., None]))

    low = np.zeros(len(values))
    for step in (1 / _PARTS, 1 / _PARTS**2):  # within the last bracket the curve is a straight line
        left = excess(curve(low[:, None] + step * np.arange(_PARTS + 1)))
        last = np.logical_and.accumulate(left[:, 1:-1] > 0, axis=1).sum(axis=1)
        low = low + step * last
    above, below = left[rows, last], left[rows, last + 1]
    share = low + np.divide(step * above, above - below, out=0 * low, where=(above > 0) & (below <= 0))
    return share, curve(share[:, None])[:, 0]


def greatest_gain(engine: Engine, response: Response, band: tuple[float, float]) -> Floats:
    """Return each sample's greatest magnitude in a band."""
    at_top = np.abs(response(engine, AcSweep.spot(band[1])).T[0])
    peak = np.atleast_1d(at_top).copy()

    def search(sweep: AcSweep, samples: NDArray[np.bool_], depth: int) -> None:
        values = np.atleast_2d(response(engine, sweep))
        sizes = np.abs(values) * (sweep.frequencies <= band[1])
        np.maximum(peak, sizes.max(axis=1) * samples, out=peak)
        # Refine beside the greatest point until the curve is flat there, and wherever a resonance may hide.
        top = (sizes[:, 1:] >= peak[:, None]) | (sizes[:, :-1] >= peak[:, None])
        bends = np.pad(np.abs(np.diff(np.abs(values), 2)), ((0, 0), (0, 1)), "edge")
        rough = rough_intervals(values, ROUGHNESS * peak[:, None]) | (top & (bends > _FLAT * peak[:, None]))
        rough &= samples[:, None] & (sweep.frequencies[:-1] < band[1])
        for index in rough_in_any_sample(rough):
            if finer := finer_sweep(engine, sweep.frequencies, index, rough[:, index], depth):
                search(finer, rough[:, index], depth + 1)

    search(first_sweep(*band), np.ones(len(peak), bool), 0)
    return peak.reshape(np.shape(at_top))


def write_greatest_gain(deck: ControlBlock, label: str, measure: Transfer, band: tuple[float, float]) -> None:
    """Make a deck leave the greatest magnitude of a measure's response in a band as the vector t_greatest."""
    sweep = first_sweep(*band, _PEAK_DECK_POINTS_PER_DECADE)
    with deck.refining(label, sweep):
        output = measure.write_response(deck, sweep)
        deck.add(f"let t_gain = {output}", f"let t_inside = real(frequency) le {number(band[1] * (1 + 1e-9))}")
        write_kinks(deck, "t_gain")
        deck.add("let t_greatest = vecmax(mag(t_gain) * t_inside)")
        deck.add(f"let t_coarse = vecmax(t_kinks * t_inside[0,t_last - 4]) gt {ROUGHNESS} * t_greatest")
    deck.add("set inside = $curplot")
    output = measure.write_response(deck, AcSweep.spot(band[1]))  # the grid may miss the band's upper edge
    deck.add(f"let t_top = mag({output})", "let t_grid_best = {$inside}.t_greatest")
    deck.add("let t_greatest = t_grid_best + (t_top - t_grid_best) * (t_top gt t_grid_best)")
