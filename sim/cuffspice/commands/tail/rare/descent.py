"""From a starting point to the likeliest failure near it: the Hasofer-Lind iteration with a line search."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.rare.problem import REACH, BudgetExhausted, Problem, Side
from cuffspice.commands.tail.rare.tangent import Aim, Tangent, tangent_at

_STEPS = 20
_HALVINGS = 5
_CLOSE = 0.1
_NEAR = 1.0
_SLIGHT_SLOPE = 3e-3
_LANDING_RUNS = 4
_JUST_PAST = 1e-4
FULL_TURN = np.exp(1j * np.radians(np.arange(0, 360, 10)))
_HALF_TURN = np.exp(1j * np.radians(np.arange(-90, 91, 10)))
_UNLIKELIER = 7.0
"""In the logarithm of the density: a point a thousand times less likely than another adds nothing to it."""


@dataclass
class WorstPoint:
    """A worst-case point: the likeliest failure in its region or, if there is none, the worst point within REACH."""

    side: Side
    point: Floats
    signal: complex
    settled: bool = False
    """Whether the search for it came to rest."""
    in_reach: bool = False
    """Whether the last tangent met the limit within REACH."""
    tangent: Tangent | None = None
    ring: list[Floats] = field(default_factory=list)
    """Failures nearly as likely, at other phases of a complex signal."""

    @property
    def distance(self) -> float:
        """From nominal, in sigmas."""
        return float(np.linalg.norm(self.point))

    @property
    def excess(self) -> float:
        """See `Side.excess`."""
        return float(self.side.excess(self.signal))

    @property
    def reached(self) -> bool:
        """Whether it stands for a failure."""
        return self.excess > 0 or self.in_reach

    def is_near(self, point: Floats) -> bool:
        """Whether samples about it, or about its ring, cover a point."""
        return any(np.linalg.norm(point - centre) < _NEAR for centre in (self.point, *self.ring))


def descend(problem: Problem, worst: WorstPoint, known: Sequence[WorstPoint]) -> WorstPoint | None:
    """Move a point to the worst case near it, as far as the runs allow. None if it leads nowhere new."""
    with suppress(BudgetExhausted):
        among = None
        for _ in range(_STEPS):
            worst.tangent = tangent_at(problem, worst.point, worst.signal, among)
            # Later steps leave out the variables that do next to nothing here, where every run counts.
            slopes = np.abs(worst.tangent.slopes)
            among = slopes > _SLIGHT_SLOPE * slopes[~problem.uniform].max(initial=0)
            if (aim := worst.tangent.aim(worst.side, worst.side.heading(worst.signal))) is None:
                return worst if worst.excess > 0 else None
            if any(other.side == worst.side and other.is_near(aim.point) for other in known):
                return None
            worst.in_reach = aim.reached
            stride = np.linalg.norm(aim.point - worst.point)
            moved = _step(problem, worst, aim)
            if stride < _CLOSE or not moved:
                worst.settled = bool(stride < _NEAR)
                break
    if worst.reached:
        with suppress(BudgetExhausted):
            _land(problem, worst)
    if worst.tangent and worst.side.fails == "outside" and worst.reached:
        # A tangent says little of the far side of the null, which has a search of its own.
        for point in ring_of(worst.tangent, worst.side, worst.side.heading(worst.signal) * _HALF_TURN):
            point = point * max(1, worst.distance / (np.linalg.norm(point) or 1))
            if not any(other.side == worst.side and other.is_near(point) for other in (worst, *known)):
                worst.ring.append(point)
    return worst


def ring_of(tangent: Tangent, side: Side, headings: Phasors) -> list[Floats]:
    """The likely failures that a tangent predicts for a magnitude, at these phases, likeliest first."""
    aims = [aim for heading in headings if (aim := tangent.aim(side, heading)) and aim.reached]
    points = sorted((aim.point for aim in aims), key=lambda point: point @ point)
    return [point for point in points if (point @ point - points[0] @ points[0]) / 2 < _UNLIKELIER]


def _step(problem: Problem, worst: WorstPoint, aim: Aim) -> bool:
    """Go toward an aim, as far as makes for a likelier point or one nearer the limit. Say whether it moved."""

    def cost(point: Floats, signal: complex) -> float:
        return float(point @ point / 2 + 2 * aim.price * abs(worst.side.excess(signal)))

    for halvings in range(_HALVINGS):
        point = worst.point + (aim.point - worst.point) / 2**halvings
        signal = problem.signal(point)
        outside = worst.distance > REACH + _CLOSE and not np.isnan(signal)
        if outside or cost(point, signal) <= cost(worst.point, worst.signal):
            worst.point, worst.signal = point, signal
            return True
    return False


def _land(problem: Problem, worst: WorstPoint) -> None:
    """Slide along the ray from nominal, by secants, to just past the limit."""
    start = worst.point
    last_scale, last_excess = 1.0, worst.excess
    scale = 0.99 if worst.excess > 0 else 1.01
    for _ in range(_LANDING_RUNS):
        signal = problem.signal(scale * start)
        excess = float(worst.side.excess(signal))
        if (excess <= 0, abs(excess)) < (worst.excess <= 0, abs(worst.excess)) and not np.isnan(excess):
            worst.point, worst.signal = scale * start, signal
        if np.isnan(excess) or excess == last_excess:
            return
        root = scale - excess * (scale - last_scale) / (excess - last_excess)
        if abs(root - 1) > _CLOSE or (excess > 0 and abs(scale - root) < 2 * _JUST_PAST):
            return
        last_scale, last_excess, scale = scale, excess, root + _JUST_PAST
