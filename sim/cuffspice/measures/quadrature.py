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
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.smoothness import (
    DECK_POINTS_PER_DECADE,
    REFINED_POINTS,
    STENCIL,
    first_sweep,
    polynomial_weights,
    rough_in_any_sample,
    write_kinks,
)
from cuffspice.netlist.deck import comment, number

_TOLERANCE = 2e-5
_MOST_PANELS = 600
_NARROWEST = 1e-9
_DECK_ROUGHNESS = 1e-3
"""The mean fourth difference that a deck allows, over the mean. On a power law, its rms then errs by under 0.2%."""
_NO_CONVERGENCE = "the noise does not converge near {:.6g} Hz, where the gain has a null or a lossless peak"


def integration_rule(
    engine: Engine, density: Callable[[Engine, AcSweep], Floats], low: float, high: float
) -> tuple[Any, Iterable[tuple[AcSweep, Floats]]]:
    """Return the integral of a positive density, and the sweeps and weights that give it, to apply to its parts."""
    if engine.is_flat:
        return density(engine, AcSweep.spot(low)).T[0] * (high - low), [(AcSweep.spot(low), np.array([high - low]))]
    sweep = first_sweep(low, high)
    panels = [_Panel(sweep, high, density(engine, sweep), np.array(True), 0)]
    while True:
        total = sum((panel.areas * panel.kept).sum(axis=-1) for panel in panels)
        allowed, settled = _TOLERANCE * np.abs(total)[..., None], len(panels)
        for panel in panels[:settled]:
            rough = panel.kept & (panel.errors > allowed)
            panel.kept &= ~rough
            for index in rough_in_any_sample(rough):
                start, stop = np.minimum(panel.sweep.frequencies[index : index + 2], high).tolist()
                is_exhausted = panel.depth >= engine.max_refinements or len(panels) > _MOST_PANELS
                if is_exhausted or stop - start < _NARROWEST * stop:
                    engine.require(~rough[..., index], _NO_CONVERGENCE.format(start))
                else:
                    sweep = AcSweep(start, stop, REFINED_POINTS)
                    panels.append(_Panel(sweep, stop, density(engine, sweep), rough[..., index], panel.depth + 1))
        if len(panels) == settled:
            return total, ((panel.sweep, panel.weights[panel.kept].sum(axis=0)) for panel in panels)


def write_integral(
    deck: ControlBlock, label: str, amplitude: Callable[[AcSweep], str], low: float, high: float
) -> None:
    """Make a deck leave the integral of a density as t_integral. `amplitude` adds the analyses, and returns its root."""
    sweep = first_sweep(low, high, DECK_POINTS_PER_DECADE)
    with deck.refining(label, sweep):
        deck.add(f"let density = ({amplitude(sweep)})^2", "let t_hz = real(frequency)", "let t_power = density * t_hz")
        write_kinks(deck, "t_power")
        deck.add(
            f"let t_inside = t_hz le {number(high)}",
            f"let t_coarse = mean(t_kinks * t_inside[0,t_last - 4]) gt {_DECK_ROUGHNESS} * mean(t_power * t_inside)",
        )
    deck.add(
        comment("the trapezoid rule, over the share of each step that lies in the band"),
        "let t_step = t_hz[1,t_last] - t_hz[0,t_last - 1]",
        f"let t_share = ({number(high)} - t_hz[0,t_last - 1]) / t_step",
        "let t_share = (t_share ge 1) + t_share * (t_share gt 0) * (t_share lt 1)",
        "let t_height = density[0,t_last - 1] * (1 - t_share / 2) + density[1,t_last] * t_share / 2",
        "let t_integral = mean(t_height * t_share * t_step) * t_last",
    )


class _Panel:
    """A sweep's intervals, each integrated by a quintic through its neighbours, with a cubic to judge the error."""

    def __init__(self, sweep: AcSweep, high: float, values: Floats, samples: Any, depth: int) -> None:
        self.sweep, self.depth = sweep, depth
        self.weights, lower_order = _interval_weights(sweep, high)
        self.areas = values @ self.weights.T
        self.errors = np.abs(self.areas - values @ lower_order.T)
        self.kept = np.ones(self.areas.shape, bool) & samples[..., None]


@lru_cache(maxsize=128)
def _interval_weights(sweep: AcSweep, high: float) -> tuple[Floats, Floats]:
    """Return two matrices, of fifth and third order, that take a density at a sweep's points to each interval's area."""
    if sweep.per_decade:
        step = math.log(10) / sweep.per_decade
        scale, last_share = sweep.frequencies * step, 1 - math.log(sweep.stop / high) / step
    else:
        scale, last_share = np.full(sweep.points, (sweep.stop - sweep.start) / (sweep.points - 1)), 1.0
    return _unit_weights(sweep.points, STENCIL, last_share) * scale, _unit_weights(sweep.points, 4, last_share) * scale


@lru_cache(maxsize=128)
def _unit_weights(points: int, stencil: int, last_share: float) -> Floats:
    powers, widths = np.arange(1, stencil + 1), [1.0] * (points - 2) + [last_share]
    return np.array([polynomial_weights(points, index, width**powers / powers) for index, width in enumerate(widths)])
