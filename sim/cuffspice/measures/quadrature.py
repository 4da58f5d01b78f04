"""Integrate a spectrum to the exact edges of a band, sampling more finely wherever it is not smooth.

ngspice's own totals are not used: they stop short of the edge, and are wrong where the gain varies.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.engine.analyses import AcSweep, Unmeasurable

POINTS_PER_DECADE = 20
PANEL_POINTS = 17
_STENCIL = 6
TOLERANCE = 2e-5
_MOST_PANELS = 600
_NARROWEST_PANEL = 1e-9


def first_sweep(low: float, high: float) -> AcSweep:
    """The sweep that a band is sampled on before any refinement."""
    sweep = AcSweep.covering(low, high, POINTS_PER_DECADE)
    return sweep if sweep.points > _STENCIL else AcSweep(low, high, PANEL_POINTS)


def integration_rule(
    density: Callable[[AcSweep], Floats], low: float, high: float
) -> tuple[float, list[tuple[AcSweep, Floats]]]:
    """The integral of a positive density, and the sweeps and weights that give it, to apply to the density's parts."""
    panels = [_Panel(first_sweep(low, high), high, density)]
    while True:
        total = sum(float(panel.areas[panel.kept].sum()) for panel in panels)
        rough = [(panel, index) for panel in panels for index in panel.rough_intervals(TOLERANCE * abs(total))]
        if not rough:
            return total, [(panel.sweep, panel.weights[panel.kept].sum(axis=0)) for panel in panels]
        for panel, index in rough:
            start, stop = panel.sweep.frequencies[index : index + 2]
            stop = min(stop, high)
            if len(panels) > _MOST_PANELS or stop - start < _NARROWEST_PANEL * stop:
                raise Unmeasurable(
                    f"the noise does not converge near {start:.6g} Hz, where the gain has a null or a lossless peak"
                )
            panel.kept[index] = False
            panels.append(_Panel(AcSweep(float(start), float(stop), PANEL_POINTS), float(stop), density))


class _Panel:
    """A sweep's intervals, each integrated by a quintic through its neighbours, with a cubic to judge the error."""

    def __init__(self, sweep: AcSweep, high: float, density: Callable[[AcSweep], Floats]) -> None:
        self.sweep = sweep
        self.weights, lower_order = interval_weights(sweep, high)
        values = density(sweep)
        self.areas = self.weights @ values
        self._errors = np.abs(self.areas - lower_order @ values)
        self.kept = np.ones(len(self.areas), dtype=bool)

    def rough_intervals(self, allowed: float) -> Iterator[int]:
        return iter(np.flatnonzero(self.kept & (self._errors > allowed)).tolist())


@lru_cache(maxsize=128)
def interval_weights(sweep: AcSweep, high: float) -> tuple[Floats, Floats]:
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
