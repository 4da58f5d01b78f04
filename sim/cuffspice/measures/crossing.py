"""Find the first frequency at which a response falls to a level."""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.measures.quadrature import PANEL_POINTS, POINTS_PER_DECADE

LOWEST, HIGHEST = 1e-6, 1e12
_DECADES_AT_A_TIME = 3
_STENCIL = 6
_ROUGHNESS = 2e-3
_FINEST_SPAN = 1e-7
_PARTS = 32
_TO_COEFFICIENTS = np.linalg.inv(np.vander(np.arange(_STENCIL, dtype=float)))
Response: TypeAlias = Callable[[Engine, AcSweep], Phasors]


def deck_search(start: float, decades: int) -> AcSweep:
    """The one sweep on which an exported deck looks for a crossing."""
    return AcSweep.covering(start, start * 10.0**decades, POINTS_PER_DECADE)


def first_fall(engine: Engine, response: Response, start: float, level: Any, *, upward: bool) -> Any:
    """The frequency nearest `start`, above or below it, at which the magnitude falls to `level`; NaN if it never does."""
    levels, order = np.reshape(level, (-1, 1)), slice(None, None, 1 if upward else -1)
    found = np.full(len(levels), np.nan)

    def search(sweep: AcSweep, waiting: NDArray[np.bool_], looks: int) -> None:
        frequencies, values = sweep.frequencies[order], response(engine, sweep)[..., order] / levels
        below = np.abs(values) <= 1
        found[waiting & below[:, 0]] = frequencies[0]
        rough = roughness(values, _ROUGHNESS * np.maximum(np.abs(values[:, 2:-2]), 1))
        if is_rough := rough.any():
            rough &= waiting[:, None] & ~np.logical_or.accumulate(below[:, :-1], axis=1)
        for index in np.flatnonzero(rough.any(axis=0)).tolist() if is_rough else ():
            if (unsure := rough[:, index] & np.isnan(found)).any() and (
                finer := closer(engine, frequencies, index, unsure, looks)
            ):
                search(finer, unsure, looks + 1)
        if (rows := np.flatnonzero(waiting & np.isnan(found) & below.any(axis=1))).size:
            ends = below[rows].argmax(axis=1)
            share, _ = root(values[rows], ends - 1, lambda curve: np.abs(curve) - 1)
            found[rows] = between(sweep, frequencies[ends - 1], frequencies[ends], share)

    edge = max(start, LOWEST)
    while (edge < HIGHEST if upward else edge > LOWEST) and np.isnan(found).any():
        far = edge * 10.0 ** (_DECADES_AT_A_TIME if upward else -_DECADES_AT_A_TIME)
        search(AcSweep.covering(min(edge, far), max(edge, far), POINTS_PER_DECADE), np.isnan(found), 0)
        edge = far
    return found.reshape(np.shape(level))


def roughness(values: Phasors, allowed: Any) -> NDArray[np.bool_]:
    """Whether each interval of each row lies among five points with a kink: a notch between two shows only as that."""
    kinks = np.abs(np.diff(values, 4)) > allowed
    rough = np.zeros((len(values), values.shape[1] - 1), bool)
    for shift in range(4) if kinks.any() else ():
        rough[:, shift : shift + kinks.shape[1]] |= kinks
    return rough


def closer(engine: Engine, frequencies: Floats, index: int, unsure: Any, looks: int) -> AcSweep | None:
    """A finer sweep of one interval for the samples that are `unsure`, if the engine can give one that is of use."""
    low, high = sorted(frequencies[index : index + 2].tolist())
    if looks >= engine.max_refinements:
        engine.require(~unsure, "the response is too sharp to follow")
    return (
        AcSweep(low, high, PANEL_POINTS) if looks < engine.max_refinements and high / low - 1 > _FINEST_SPAN else None
    )


def between(sweep: AcSweep, near: Floats, far: Floats, share: Floats) -> Floats:
    """The frequencies that lie some share of the way along a sweep's intervals."""
    return np.asarray(near * (far / near) ** share if sweep.per_decade else near + (far - near) * share)


def root(values: Phasors, indices: Any, excess: Callable[[Phasors], Floats]) -> tuple[Floats, Phasors]:
    """For each row, how far along an interval the quintic through its neighbours has no `excess` left; and its value there."""
    first, rows = np.clip(indices - 2, 0, values.shape[1] - _STENCIL), np.arange(len(values))
    coefficients = _TO_COEFFICIENTS @ values[rows, first + np.arange(_STENCIL)[:, None]]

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
