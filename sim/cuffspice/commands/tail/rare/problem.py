"""A rare-failure problem is a signal of independent standard normal numbers, with the ways in which it can fail."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.run.budget import Budget

REACH = 9.0
"""How far the search goes, in sigmas. A normal distribution has a probability of 1e-19 beyond that, on one side."""
GROUP, SCREENINGS = 16, 2
"""Variables are screened this many at a time, this many times."""


class Side(NamedTuple):
    """One limit, as a level of the signal."""

    limit: Literal["min", "max"]
    fails: Literal["above", "below", "outside", "inside"]
    """`above` and `below` are for a real signal; `outside` and `inside` for the magnitude of a complex one."""
    level: float

    def excess(self, signals: Phasors | complex) -> Floats:
        """Return how far each signal is past the limit: positive where it fails, and NaN where there is no signal."""
        size = np.asarray(np.real(signals) if self.fails in ("above", "below") else np.abs(signals), dtype=float)
        return np.asarray(size - self.level if self.fails in ("above", "outside") else self.level - size)

    def direction(self, signal: complex) -> complex:
        """Return the direction in the complex plane in which the excess grows."""
        unit = signal / abs(signal) if signal and self.fails in ("outside", "inside") else 1.0
        return unit if self.fails in ("above", "outside") else -unit

    def gap(self, signal: complex, direction: complex) -> float:
        """Return how far a signal must move in a direction to reach the limit's tangent there."""
        return (self.level if self.fails in ("above", "outside") else -self.level) - (signal / direction).real


def screening_runs(variables: int) -> int:
    """Return how many runs it takes to find the variables that move the signal."""
    return SCREENINGS * math.ceil(variables / GROUP)


@dataclass
class Problem:
    """`simulate` takes rows of normal numbers to signals, with NaN where there is none. Each row is one run."""

    simulate: Callable[[Floats], Phasors]
    uniform: NDArray[np.bool_]
    """For each variable, whether the signal sees it through the map to a bounded uniform draw."""
    sides: Sequence[Side]
    budget: Budget
    active: NDArray[np.bool_] | None = None
    """The variables that move the signal at nominal, where the budget is too small to give every one a slope."""

    @property
    def gradient_runs(self) -> int:
        """About how many runs one gradient takes."""
        if self.active is None:
            return self.size + 1
        return screening_runs(self.size) + int(self.active.sum()) + 1

    @property
    def size(self) -> int:
        return len(self.uniform)

    def signals(self, rows: Floats) -> Phasors:
        """Simulate, or raise BudgetExhausted. Every run goes through here, so that none can pass the budget."""
        self.budget.spend(len(rows))
        return np.asarray(self.simulate(rows), dtype=complex)

    def signal(self, row: Floats) -> complex:
        return complex(self.signals(row[None])[0])

    def fails(self, signals: Phasors) -> NDArray[np.bool_]:
        """Return whether each signal misses a limit. A missing signal does, as in a Monte Carlo run."""
        return np.asarray(~np.all([side.excess(signals) <= 0 for side in self.sides], axis=0))
