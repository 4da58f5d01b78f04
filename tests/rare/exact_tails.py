"""Rare-failure problems whose probabilities are known from closed forms or quadrature. None needs a simulator."""

import math
from typing import NamedTuple

import numpy as np
from scipy import integrate, special, stats
from threadpoolctl import threadpool_limits

from cuffspice.commands.tail.rare.estimate import estimate
from cuffspice.commands.tail.rare.problem import Problem, Side
from cuffspice.run.budget import Budget

Q = stats.norm.sf


class Case(NamedTuple):
    signal: object
    size: int
    sides: list
    exact: float = math.nan
    uniform: int = 0
    """How many of the first variables are uniform."""

    def run(self, seed, budget=2000):
        """The estimate, and the number of rows that were really simulated."""
        rows = []

        def simulate(normals):
            rows.append(len(normals))
            drawn = normals.copy()
            drawn[:, : self.uniform] = special.erf(drawn[:, : self.uniform] / math.sqrt(2))
            return self.signal(drawn)

        problem = Problem(simulate, np.arange(self.size) < self.uniform, self.sides, Budget(budget))
        with threadpool_limits(1):
            return estimate(problem, problem.signal(np.zeros(self.size)), np.random.default_rng(seed)), sum(rows)


def above(level):
    return [Side("max", "above", level)]


def outside(level):
    return [Side("max", "outside", level)]


def mean_of(function, law, low, high):
    return integrate.quad(lambda x: function(x) * law.pdf(x), low, high, epsabs=0, epsrel=1e-6, limit=200)[0]


def turned(rows):
    """The same independent normal numbers, in axes along which no variable lies."""
    size = rows.shape[1]
    return rows @ np.linalg.qr(np.random.default_rng(0).standard_normal((size, size)))[0]


def parabola(bend, across, size, level):
    """Along one axis, plus `bend` times the squares of `across` others."""

    def signal(rows):
        z = turned(rows)
        return z[:, 0] + bend * np.sum(z[:, 1 : 1 + across] ** 2, axis=1)

    return Case(signal, size, above(level), mean_of(lambda r: Q(level - bend * r**2), stats.chi(across), 0, 20))


def ellipse(ratio, radius):
    def signal(rows):
        z = turned(rows)
        return (z[:, 0] + 1j * ratio * z[:, 1]) * np.exp(0.7j)

    # In polar form: the chance of passing the radius at each phase.
    phases = np.linspace(0, np.pi, 2000, endpoint=False)
    exact = np.mean(np.exp(-(radius**2) / (2 * (np.cos(phases) ** 2 + ratio**2 * np.sin(phases) ** 2))))
    return Case(signal, 20, outside(radius), exact)


def saturating_gain(rows):
    """It varies a little with one number, and collapses within 0.1 of ±6 in another, which has no slope at nominal."""
    z = turned(rows)
    return (1 + 0.01 * z[:, 0]) * special.expit((6 - np.abs(z[:, 1])) / 0.02)


def saturating_tail():
    return mean_of(lambda x: 2 * Q(6 - 0.02 * special.logit(0.6 / (1 + 0.01 * x))), stats.norm, -8, 8)


CASES = {
    "one variable": Case(lambda z: z[:, 0], 1, above(6), Q(6)),
    "common": Case(lambda z: z[:, 0] + z[:, 1], 2, above(1), Q(math.sqrt(0.5))),
    "30 variables": Case(lambda z: turned(z)[:, 0], 30, above(6), Q(6)),
    "200 variables": Case(lambda z: z @ np.ones(200) / math.sqrt(200), 200, above(6), Q(6)),
    "two sides": Case(lambda z: turned(z)[:, 0], 30, [Side("min", "below", -5.9), *above(6)], Q(5.9) + Q(6)),
    "log-normal": Case(lambda z: np.exp(turned(z)[:, 0]), 10, [Side("min", "below", math.exp(-6))], Q(6)),
    "bent away": parabola(-0.3, 2, 10, 5),
    "bent toward": parabola(0.06, 2, 10, 6),
    "bent in 29 directions": parabola(0.02, 29, 30, 6.5),
    "bent into two points": parabola(0.25, 1, 10, 8),
    "mirror": ellipse(0, 6),
    "ellipse": ellipse(0.9, 6),
    "ring": ellipse(1, 6.4),
    "offset ring": Case(lambda z: 1.5 + z[:, 0] + 1j * z[:, 1], 5, outside(7.5), stats.ncx2.sf(7.5**2, 2, 1.5**2)),
    "fold times gain": Case(
        lambda z: 1j * z[:, 0] * np.exp(0.1 * z[:, 1]),
        30,
        outside(7.5),
        mean_of(lambda x: 2 * Q(7.5 * math.exp(-0.1 * x)), stats.norm, -10, 12),
    ),
    "absolute value": Case(lambda z: np.abs(turned(z)[:, 0]), 30, above(6), 2 * Q(6)),
    "product": Case(lambda z: z[:, 0] * z[:, 1], 4, above(18), mean_of(lambda x: 2 * Q(18 / x), stats.norm, 0.1, 20)),
    "worst of four": Case(lambda z: turned(z)[:, :4].max(axis=1), 8, above(6), 4 * Q(6)),
    "worst of seven magnitudes": Case(lambda z: np.abs(turned(z)[:, :7]).max(axis=1), 30, above(6), 14 * Q(6)),
    "hidden at nominal": Case(lambda z: np.maximum(z[:, 0], 3 * z[:, 1] - 9), 30, above(6), Q(5) + Q(6)),
    "cliff on each side": Case(saturating_gain, 30, [Side("min", "below", 0.6)], saturating_tail()),
    "30 tolerances": Case(lambda u: u.sum(axis=1), 30, above(17), stats.irwinhall.cdf(6.5, 30), uniform=30),
    "corner of tolerances": Case(lambda u: u.sum(axis=1), 3, above(2.99), 0.01**3 / 48, uniform=3),
    "edge of one tolerance": Case(lambda u: u[:, 0], 1, above(1 - 2e-9), 1e-9, uniform=1),
    "tolerance and normal": Case(
        lambda u: 5 * u[:, 0] + u[:, 1], 2, above(10), mean_of(lambda x: Q(10 - 5 * x), stats.uniform(-1, 2), -1, 1), 1
    ),
}
