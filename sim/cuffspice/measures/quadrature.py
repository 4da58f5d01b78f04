"""Integrate a spectrum to the exact edges of a band, sampling more finely wherever it is not smooth.

ngspice's own totals are not used: they stop short of the edge, and are wrong where the gain varies.
"""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Engine

POINTS_PER_DECADE = 20
PANEL_POINTS = 17
_STENCIL = 6
_TOLERANCE = 2e-5
_MOST_PANELS = 600
_NARROWEST = 1e-9


def first_sweep(low: float, high: float) -> AcSweep:
    """The sweep that a band is sampled on before any refinement."""
    sweep = AcSweep.covering(low, high, POINTS_PER_DECADE)
    return sweep if sweep.points > _STENCIL else AcSweep(low, high, PANEL_POINTS)


def integration_rule(
    engine: Engine, density: Callable[[Engine, AcSweep], Floats], low: float, high: float
) -> tuple[Any, Iterable[tuple[AcSweep, Floats]]]:
    """The integral of a positive density, and the sweeps and weights that give it, to apply to the density's parts."""
    if engine.is_flat:
        return density(engine, AcSweep.spot(low)).T[0] * (high - low), [(AcSweep.spot(low), np.array([high - low]))]
    panels = [_Panel(sweep := first_sweep(low, high), high, density(engine, sweep), np.array(True), 0)]
    while True:
        total = sum((panel.areas * panel.kept).sum(axis=-1) for panel in panels)
        allowed, settled = _TOLERANCE * np.abs(total)[..., None], len(panels)
        for panel in panels[:settled]:
            rough = panel.kept & (panel.errors > allowed)
            panel.kept &= ~rough
            for index in np.flatnonzero(np.atleast_2d(rough).any(axis=0)).tolist():
                start, stop = np.minimum(panel.sweep.frequencies[index : index + 2], high).tolist()
                if (
                    panel.looks >= engine.max_refinements
                    or len(panels) > _MOST_PANELS
                    or stop - start < _NARROWEST * stop
                ):
                    why = (
                        f"the noise does not converge near {start:.6g} Hz, where the gain has a null or a lossless peak"
                    )
                    engine.require(~rough[..., index], why)
                else:
                    sweep = AcSweep(start, stop, PANEL_POINTS)
                    panels.append(_Panel(sweep, stop, density(engine, sweep), rough[..., index], panel.looks + 1))
        if len(panels) == settled:
            return total, ((panel.sweep, panel.weights[panel.kept].sum(axis=0)) for panel in panels)


class _Panel:
    """A sweep's intervals, each integrated by a quintic through its neighbours, with a cubic to judge the error."""

    def __init__(self, sweep: AcSweep, high: float, values: Floats, samples: Any, looks: int) -> None:
        self.sweep, self.looks = sweep, looks
        self.weights, lower_order = _interval_weights(sweep, high)
        self.areas = values @ self.weights.T
        self.errors = np.abs(self.areas - values @ lower_order.T)
        self.kept = np.ones(self.areas.shape, bool) & samples[..., None]


@lru_cache(maxsize=128)
def _interval_weights(sweep: AcSweep, high: float) -> tuple[Floats, Floats]:
    """Two matrices, of fifth and third order, that take a density at the sweep's points to each interval's area."""
    if sweep.per_decade:
        step = math.log(10) / sweep.per_decade
        scale, last_share = sweep.frequencies * step, 1 - math.log(sweep.stop / high) / step
    else:
        scale, last_share = np.full(sweep.points, (sweep.stop - sweep.start) / (sweep.points - 1)), 1.0
    return _unit_weights(sweep.points, _STENCIL, last_share) * scale, _unit_weights(sweep.points, 4, last_share) * scale


@lru_cache(maxsize=128)
def _unit_weights(points: int, stencil: int, last_share: float) -> Floats:
    weights = np.zeros((points - 1, points))
    powers = np.arange(1, stencil + 1)
    for interval in range(points - 1):
        first = min(max(interval + 1 - stencil // 2, 0), points - stencil)
        moments = (last_share if interval == points - 2 else 1.0) ** powers / powers
        places = np.arange(first, first + stencil) - interval
        weights[interval, first : first + stencil] = np.linalg.solve(np.vander(places, increasing=True).T, moments)
    return weights
