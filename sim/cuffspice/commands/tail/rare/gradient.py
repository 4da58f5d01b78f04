"""Take the signal's gradient in the drawn values at one point, and predict the likeliest failure from it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import erfinv, wrightomega

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.rare.problem import GROUP, REACH, SCREENINGS, Problem, Side
from cuffspice.run.gradient import differences, stepped_rows
from cuffspice.variation.draws import to_uniform

_STEP = 0.05
"""The step of a finite difference, in sigmas or in tolerances. It is well above a simulator's noise."""
_SLIGHT_SHARE = 1e-4
"""The share of the variance below which a group of variables gets no slopes."""
_INSIDE = 1 - 1e-15
_UNIFORM_SLOPE = math.sqrt(2 / math.pi)
_LOG_MULTIPLIERS = (-30.0, REACH**2 + 30)


class Prediction(NamedTuple):
    """The likeliest point at which a gradient meets a limit, or else its worst point within REACH."""

    point: Floats
    multiplier: float
    """The Lagrange multiplier: what a unit of signal costs there, in half the squared distance."""
    reached: bool


class Gradient(NamedTuple):
    """A gradient's slopes are against the drawn values, not the normal numbers, so it knows where a tolerance ends."""

    point: Floats
    signal: complex
    slopes: Phasors
    uniform: NDArray[np.bool_]

    def predict(self, side: Side, direction: complex) -> Prediction | None:
        """Predict the failure in one direction of the complex plane. Return None if nothing moves the signal that way."""
        slopes = (self.slopes / direction).real
        steepness = float(np.linalg.norm(slopes))
        if not steepness:
            return None
        slopes = slopes / steepness
        needed = side.gap(self.signal, direction) / steepness + slopes @ _drawn(self.point, self.uniform)
        sign = math.copysign(1, needed)

        def point_at(log_multiplier: float) -> Floats:
            return _stationary_point(sign * math.exp(log_multiplier) * slopes, self.uniform)

        def overshoot(log_multiplier: float) -> float:
            return float(sign * (slopes @ _drawn(point_at(log_multiplier), self.uniform) - needed))

        least = _LOG_MULTIPLIERS[0]
        log_multiplier = brentq(lambda x: np.linalg.norm(point_at(x)) - REACH, *_LOG_MULTIPLIERS, xtol=1e-6)
        reached = overshoot(log_multiplier) > 0
        if reached:
            log_multiplier = brentq(overshoot, least, log_multiplier, xtol=1e-6) if overshoot(least) < 0 else least
        return Prediction(point_at(log_multiplier), math.exp(log_multiplier) / steepness, reached)


def gradient_at(problem: Problem, point: Floats, signal: complex, among: NDArray[np.bool_] | None = None) -> Gradient:
    """Make one run for each variable, or for each of `among`. The rest, and any whose run fails, get no slope."""
    if among is None and problem.active is not None:
        among = active_variables(problem, point, signal)
    chosen = np.arange(problem.size) if among is None else np.flatnonzero(among)
    steps = _steps(problem, point)
    slopes = np.zeros(problem.size, dtype=complex)
    rows = np.reshape(list(stepped_rows(point, _moved(problem, point, steps), chosen)), (-1, problem.size))
    slopes[chosen] = np.nan_to_num(differences(np.append(signal, problem.signals(rows))) / steps[chosen])
    return Gradient(point, signal, slopes, problem.uniform)


def active_variables(problem: Problem, point: Floats, signal: complex) -> NDArray[np.bool_]:
    """Return the variables of the groups that move the signal. Neighbours in a netlist tend to matter together.

    Each moves by a random part of a step, so that the two halves of a matched pair do not cancel.
    """
    groups = np.arange(problem.size) // GROUP
    members = np.tile(groups == np.arange(groups[-1] + 1)[:, None], (SCREENINGS, 1))
    moves = members * _steps(problem, point) * np.random.default_rng(0).uniform(-1, 1, members.shape)
    changes = problem.signals(_moved(problem, point, moves)) - signal
    powers = (np.abs(changes) ** 2).reshape(SCREENINGS, -1).sum(axis=0)
    return np.asarray(~(powers <= _SLIGHT_SHARE * np.nansum(powers))[groups])


def _steps(problem: Problem, point: Floats) -> Floats:
    """Return each variable's step. It is toward nominal, so that a tolerance stays within its bounds."""
    return np.where(_drawn(point, problem.uniform) > 0, -_STEP, _STEP)


def _moved(problem: Problem, point: Floats, moves: Floats) -> Floats:
    """Return a point's normal numbers after its drawn values have moved. `moves` may be one row or many."""
    drawn = _drawn(point, problem.uniform) + moves
    normals = np.where(problem.uniform, math.sqrt(2) * erfinv(np.clip(drawn, -_INSIDE, _INSIDE)), drawn)
    return np.where(moves != 0, normals, point)


def _drawn(point: Floats, uniform: NDArray[np.bool_]) -> Floats:
    return np.where(uniform, to_uniform(point), point)


def _stationary_point(multipliers: Floats, uniform: NDArray[np.bool_]) -> Floats:
    """Solve z = multiplier × d(drawn)/dz for each variable. If it is uniform, z² exp(z²) = (multiplier × slope at 0)²."""
    point = multipliers.copy()
    bounded = uniform & (multipliers != 0)
    squares = wrightomega(2 * np.log(np.abs(multipliers[bounded]) * _UNIFORM_SLOPE))
    point[bounded] = np.sign(multipliers[bounded]) * np.sqrt(squares)
    return point
