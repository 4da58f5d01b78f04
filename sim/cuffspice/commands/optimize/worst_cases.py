"""Find each measure's worst-case direction in the draws, and how many sigmas out along it a limit must hold."""

import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, ndtri

from cuffspice.arrays import Floats
from cuffspice.commands.optimize.runs import Runs, Scenario
from cuffspice.commands.optimize.space import Point
from cuffspice.run.gradient import differences, simulate_steps
from cuffspice.run.start_up import sample_job
from cuffspice.variation.sampling import TRIAL_RUNS
from cuffspice.variation.table import SampleTable

Direction: TypeAlias = tuple[str, dict[str, float]]
"""A measure, and a unit vector of normal numbers by the variable's symbol."""
_STEP = 0.1
_OFF_NOMINAL = 0.5
"""Slopes are taken this many sigmas from nominal, since a figure such as |offset| has a kink at nominal."""
_CONFIRMS = 0.98
_FOLDS, _SECOND_AXIS = 3.0, 0.5


def allowed_failures(target: float, samples: int) -> float:
    """Return the true rate of failure at which so many samples meet the yield target with 98% probability."""
    most = math.floor((1 - target) * samples + 1e-9)
    return max(float(betaincinv(most + 1, samples - most, 1 - _CONFIRMS)), (1 - target) / 10)


def reach_for(rate: float) -> float:
    """Return the number of sigmas beyond which one side of a normal distribution holds this rate of failure."""
    return float(-ndtri(min(rate, 0.4)))


def directions_at(runs: Runs, point: Point, measures: list[str], seed: int) -> list[Direction]:
    """Return each measure's worst-case directions, from one run for each random variable. Raises BudgetExhausted."""
    variation = runs.variation(point)
    plan = runs.built(point, draws=True)[1]
    runs.budget.spend(TRIAL_RUNS + len(variation.variables) + 1)
    journal_key = runs.space.named(point), measures, seed
    if (stored := runs.log.get(journal_key)) is not None:
        return [(name, vector) for name, vector in stored]
    base = _OFF_NOMINAL * variation.normals(seed, 0, 1)[0]
    table = simulate_steps(
        sample_job(variation, plan, runs.pool, len(base) + 1), base, base + _STEP, runs.pool, runs.budget.report
    )
    symbols = [variable.symbol for variable in variation.variables]
    found = [
        (name, dict(zip(symbols, vector.round(6).tolist(), strict=True)))
        for name in measures
        for vector in _directions(table, name)
    ]
    runs.log.add(journal_key, found)
    return found


def _directions(table: SampleTable, name: str) -> Iterator[Floats]:
    """Yield a measure's steepest direction. Near a null its complex response is used, which may grow in two directions."""
    curve: NDArray[Any] = table.values[name]
    if name in table.responses:
        response = table.responses[name]
        if abs(response[0]) < _FOLDS * np.linalg.norm(np.nan_to_num(differences(response))) / _STEP:
            curve = response
    slopes = np.nan_to_num(differences(curve))
    _, sizes, vectors = np.linalg.svd([slopes.real, slopes.imag], full_matrices=False)
    if sizes[0] > 1e-11 * abs(curve[0]):
        yield from vectors[sizes > _SECOND_AXIS * sizes[0]]


def opposed(direction: Direction, reach: float) -> tuple[Scenario, Scenario]:
    """Return the two scenarios that lie `reach` sigmas either side of nominal, along a direction."""
    name, vector = direction
    along, against = (tuple((key, round(far * x, 5)) for key, x in vector.items() if x) for far in (reach, -reach))
    return Scenario(None, along, name), Scenario(None, against, name)
