"""The directions in the draws along which each measure moves most, and how far out along them a limit must hold."""

import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, ndtri

from cuffspice.arrays import Floats
from cuffspice.commands.optimize.runs import Runs, Scenario
from cuffspice.commands.optimize.space import Point
from cuffspice.variation.sampling import TRIAL_RUNS, checked_job
from cuffspice.variation.table import SampleTable

Direction: TypeAlias = tuple[str, dict[str, float]]
"""A measure, and a unit vector of normal numbers by the variable's symbol."""
_STEP = 0.1
_OFF_NOMINAL = 0.5
"""In sigmas. Slopes are taken there, since a figure such as |offset| has a kink at nominal."""
_CONFIRMS = 0.98
_FOLDS, _SECOND_AXIS = 3.0, 0.5


def allowed_failures(target: float, samples: int) -> float:
    """The true rate of failure at which so many samples will all but surely show a yield that meets the target."""
    most = math.floor((1 - target) * samples + 1e-9)
    return max(float(betaincinv(most + 1, samples - most, 1 - _CONFIRMS)), (1 - target) / 10)


def reach_for(rate: float) -> float:
    """In sigmas, for one way of failing."""
    return float(-ndtri(min(rate, 0.4)))


def directions_at(runs: Runs, point: Point, measures: list[str], seed: int) -> list[Direction]:
    """From one run a variable. Raises OutOfRuns."""
    variation, plan = runs.variation(point), runs.built(point, draws=True)[1]
    size = len(variation.variables)
    runs.spend(TRIAL_RUNS + size + 1)
    question = runs.space.named(point), measures, seed
    if (stored := runs.log.get(question)) is not None:
        return [(name, vector) for name, vector in stored]
    base = _OFF_NOMINAL * variation.normals(seed, 0, 1)[0]
    rows = (base + _STEP * (np.arange(size) == index) for index in range(-1, size))
    table = SampleTable.empty(plan.traits, size + 1)
    batch = runs.pool.batch_for(size)
    for done, (index, result) in enumerate(runs.pool.map(checked_job(variation, plan, runs.pool), rows, batch)):
        table.put(index, result)
        runs.tell(size - done)
    symbols = [variable.symbol for variable in variation.variables]
    found = [
        (name, dict(zip(symbols, vector.round(6).tolist(), strict=True)))
        for name in measures
        for vector in _directions(table, name)
    ]
    runs.log.add(question, found)
    return found


def _directions(table: SampleTable, name: str) -> Iterator[Floats]:
    """A magnitude that folds about a null can grow in either of two directions of the complex plane."""
    curve: NDArray[Any] = table.values[name]
    if name in table.responses:
        response = table.responses[name]
        if abs(response[0]) < _FOLDS * np.linalg.norm(np.nan_to_num(response[1:] - response[0])) / _STEP:
            curve = response
    slopes = np.nan_to_num(curve[1:] - curve[0])
    _, sizes, vectors = np.linalg.svd([slopes.real, slopes.imag], full_matrices=False)
    if sizes[0] > 1e-11 * abs(curve[0]):
        yield from vectors[sizes > _SECOND_AXIS * sizes[0]]


def opposed(direction: Direction, reach: float) -> tuple[Scenario, Scenario]:
    """So many sigmas out along a direction, and as many against it."""
    name, vector = direction
    along, against = (tuple((key, round(far * x, 5)) for key, x in vector.items() if x) for far in (reach, -reach))
    return Scenario(None, along, name), Scenario(None, against, name)
