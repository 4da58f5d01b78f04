"""The signal as a linear function of the drawn values about one point, and the failure that this predicts."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import erfinv, wrightomega

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.rare.problem import GROUP, REACH, SCREENINGS, Problem, Side
from cuffspice.variation.draws import to_uniform

_STEP = 0.05
"""Of a finite difference, in sigmas or in tolerances: well above a simulator's noise."""
_SLIGHT_SHARE = 1e-4
"""Of the variance."""
_INSIDE = 1 - 1e-15
_UNIFORM_SLOPE = math.sqrt(2 / math.pi)
_LOG_PULLS = (-30.0, REACH**2 + 30)


class Aim(NamedTuple):
    """The likeliest point at which a tangent meets a limit; or else its worst point within REACH."""

    point: Floats
    price: float
    """What a unit of signal costs there in half the squared distance: the Lagrange multiplier."""
    reached: bool


class Tangent(NamedTuple):
    """Slopes are by drawn value, not by normal number, so that it knows where a tolerance ends."""

    point: Floats
    signal: complex
    slopes: Phasors
    uniform: NDArray[np.bool_]

    def aim(self, side: Side, heading: complex) -> Aim | None:
        """Where to go to fail in one direction of the complex plane; None if nothing moves the signal that way."""
        slopes = (self.slopes / heading).real
        if not (steepness := float(np.linalg.norm(slopes))):
            return None
        slopes = slopes / steepness
        needed = side.gap(self.signal, heading) / steepness + slopes @ _drawn(self.point, self.uniform)
        sign = math.copysign(1, needed)

        def point_at(log_pull: float) -> Floats:
            return _pulled(sign * math.exp(log_pull) * slopes, self.uniform)

        def overshoot(log_pull: float) -> float:
            return float(sign * (slopes @ _drawn(point_at(log_pull), self.uniform) - needed))

        least = _LOG_PULLS[0]
        pull = brentq(lambda log_pull: np.linalg.norm(point_at(log_pull)) - REACH, *_LOG_PULLS, xtol=1e-6)
        if reached := overshoot(pull) > 0:
            pull = brentq(overshoot, least, pull, xtol=1e-6) if overshoot(least) < 0 else least
        return Aim(point_at(pull), math.exp(pull) / steepness, reached)


def tangent_at(problem: Problem, point: Floats, signal: complex, among: NDArray[np.bool_] | None = None) -> Tangent:
    """One run for each variable, or for each of `among`. The rest, and any whose run fails, get no slope."""
    if among is None and problem.mattering is not None:
        among = screened(problem, point, signal)
    chosen = np.arange(problem.size) if among is None else np.flatnonzero(among)
    moves = np.zeros((len(chosen), problem.size))
    moves[np.arange(len(chosen)), chosen] = steps = _steps(problem, point)[chosen]
    slopes = np.zeros(problem.size, dtype=complex)
    slopes[chosen] = np.nan_to_num((_moved(problem, point, moves) - signal) / steps)
    return Tangent(point, signal, slopes, problem.uniform)


def screened(problem: Problem, point: Floats, signal: complex) -> NDArray[np.bool_]:
    """The variables of the groups that move the signal. Neighbours in a netlist tend to matter together.

    Each moves by a random part of a step, so that the two halves of a matched pair do not cancel.
    """
    groups = np.arange(problem.size) // GROUP
    members = np.tile(groups == np.arange(groups[-1] + 1)[:, None], (SCREENINGS, 1))
    moves = members * _steps(problem, point) * np.random.default_rng(0).uniform(-1, 1, members.shape)
    powers = (np.abs(_moved(problem, point, moves) - signal) ** 2).reshape(SCREENINGS, -1).sum(axis=0)
    return np.asarray(~(powers <= _SLIGHT_SHARE * np.nansum(powers))[groups])


def _steps(problem: Problem, point: Floats) -> Floats:
    """Inward, where a tolerance has room."""
    return np.where(_drawn(point, problem.uniform) > 0, -_STEP, _STEP)


def _moved(problem: Problem, point: Floats, moves: Floats) -> Phasors:
    """The signals after each row of moves in the drawn values."""
    rows = _drawn(point, problem.uniform) + moves
    rows[:, problem.uniform] = math.sqrt(2) * erfinv(np.clip(rows[:, problem.uniform], -_INSIDE, _INSIDE))
    return problem.signals(np.where(moves != 0, rows, point))


def _drawn(point: Floats, uniform: NDArray[np.bool_]) -> Floats:
    return np.where(uniform, to_uniform(point), point)


def _pulled(pulls: Floats, uniform: NDArray[np.bool_]) -> Floats:
    """The point z at which z = pull × d(drawn)/dz. For a uniform draw, z² exp(z²) = (pull × slope at 0)²."""
    point = pulls.copy()
    bent = uniform & (pulls != 0)
    point[bent] = np.sign(pulls[bent]) * np.sqrt(wrightomega(2 * np.log(np.abs(pulls[bent]) * _UNIFORM_SLOPE)))
    return point
