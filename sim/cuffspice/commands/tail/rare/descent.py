"""Move from a starting point to the likeliest failure near it, by the Hasofer-Lind iteration with a line search."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.rare.gradient import Gradient, Prediction, gradient_at
from cuffspice.commands.tail.rare.problem import REACH, Problem, Side
from cuffspice.run.budget import BudgetExhausted

_STEPS = 20
_HALVINGS = 5
_CLOSE = 0.1
_NEAR = 1.0
_SLIGHT_SLOPE = 3e-3
_SECANT_STEPS = 4
_JUST_PAST = 1e-4
FULL_TURN = np.exp(1j * np.radians(np.arange(0, 360, 10)))
_HALF_TURN = np.exp(1j * np.radians(np.arange(-90, 91, 10)))
_UNLIKELIER = 7.0
"""A difference in log density: a point a thousand times less likely than another adds nothing to it."""


@dataclass
class WorstPoint:
    """The likeliest failure in its region or, if there is none, the worst point within REACH."""

    side: Side
    point: Floats
    signal: complex
    settled: bool = False
    """Whether the search for it converged."""
    in_reach: bool = False
    """Whether the last gradient predicted a failure within REACH."""
    gradient: Gradient | None = None
    ring: list[Floats] = field(default_factory=list)
    """Failures nearly as likely, at other phases of a complex signal."""

    @property
    def distance(self) -> float:
        """The distance from nominal, in sigmas."""
        return float(np.linalg.norm(self.point))

    @property
    def excess(self) -> float:
        """How far the signal is past the limit. It is positive where it fails."""
        return float(self.side.excess(self.signal))

    @property
    def reached(self) -> bool:
        """Whether it fails, or its gradient predicts a failure within REACH."""
        return self.excess > 0 or self.in_reach

    def is_near(self, point: Floats) -> bool:
        """Return whether samples about this point, or about its ring, cover another."""
        return any(np.linalg.norm(point - centre) < _NEAR for centre in (self.point, *self.ring))


def descend(problem: Problem, worst: WorstPoint, known: Sequence[WorstPoint]) -> WorstPoint | None:
    """Move a point to the worst case near it, as far as the runs allow. Return None if it leads nowhere new."""
    side, among = worst.side, None
    known = [other for other in known if other.side == side]
    with suppress(BudgetExhausted):
        for _ in range(_STEPS):
            worst.gradient = gradient_at(problem, worst.point, worst.signal, among)
            # Later steps leave out the variables that do next to nothing here, where every run counts.
            slopes = np.abs(worst.gradient.slopes)
            among = slopes > _SLIGHT_SLOPE * slopes[~problem.uniform].max(initial=0)
            prediction = worst.gradient.predict(side, side.direction(worst.signal))
            if prediction is None:
                return worst if worst.excess > 0 else None
            if any(other.is_near(prediction.point) for other in known):
                return None
            worst.in_reach = prediction.reached
            stride = np.linalg.norm(prediction.point - worst.point)
            moved = _line_search(problem, worst, prediction)
            if stride < _CLOSE or not moved:
                worst.settled = bool(stride < _NEAR)
                break
    if worst.reached:
        with suppress(BudgetExhausted):
            _move_to_limit(problem, worst)
    if worst.gradient and side.fails == "outside" and worst.reached:
        # A gradient says little of the far side of the null, which has a search of its own.
        for point in ring_of(worst.gradient, side, side.direction(worst.signal) * _HALF_TURN):
            point = point * max(1, worst.distance / (np.linalg.norm(point) or 1))
            if not any(other.is_near(point) for other in (worst, *known)):
                worst.ring.append(point)
    return worst


def ring_of(gradient: Gradient, side: Side, directions: Phasors) -> list[Floats]:
    """Return the likely failures that a gradient predicts for a magnitude at these phases, likeliest first."""
    predictions = (gradient.predict(side, direction) for direction in directions)
    points = sorted((each.point for each in predictions if each and each.reached), key=lambda point: point @ point)
    return [point for point in points if (point @ point - points[0] @ points[0]) / 2 < _UNLIKELIER]


def _line_search(problem: Problem, worst: WorstPoint, prediction: Prediction) -> bool:
    """Move toward a prediction, as far as gives a likelier point or one nearer the limit. Return whether it moved."""

    def cost(point: Floats, signal: complex) -> float:
        return float(point @ point / 2 + 2 * prediction.multiplier * abs(worst.side.excess(signal)))

    for halvings in range(_HALVINGS):
        point = worst.point + (prediction.point - worst.point) / 2**halvings
        signal = problem.signal(point)
        outside = worst.distance > REACH + _CLOSE and not np.isnan(signal)
        if outside or cost(point, signal) <= cost(worst.point, worst.signal):
            worst.point, worst.signal = point, signal
            return True
    return False


def _move_to_limit(problem: Problem, worst: WorstPoint) -> None:
    """Move a point along its ray from nominal to just past the limit, by the secant method."""
    start = worst.point
    last_scale, last_excess = 1.0, worst.excess
    scale = 0.99 if worst.excess > 0 else 1.01
    for _ in range(_SECANT_STEPS):
        signal = problem.signal(scale * start)
        excess = float(worst.side.excess(signal))
        # A point that fails is preferred to one that passes, and then the one nearer the limit.
        if (excess <= 0, abs(excess)) < (worst.excess <= 0, abs(worst.excess)) and not np.isnan(excess):
            worst.point, worst.signal = scale * start, signal
        if np.isnan(excess) or excess == last_excess:
            return
        root = scale - excess * (scale - last_scale) / (excess - last_excess)
        if abs(root - 1) > _CLOSE or (excess > 0 and abs(scale - root) < 2 * _JUST_PAST):
            return
        last_scale, last_excess, scale = scale, excess, root + _JUST_PAST
