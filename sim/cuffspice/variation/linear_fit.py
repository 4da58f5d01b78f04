"""Model a measure as a linear function of the random variables, and choose the runs that test that model."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.variation.draws import BLOCK, Correlated, Variation

STEP, REACH = 0.1, 3.0
"""The step of a finite difference, and the distance of the runs that test the model, both in sigmas."""
_AT_BOUND = 6.0
"""The normal number that takes a uniform variable to its bound, to nine places."""
_FEWEST_TESTS, _VARIABLES_A_TEST = 8, 8
_ALIKE = 0.9
_SCATTER = (0.9, 1.5)
_DRAWS = 20 * BLOCK


def steps(variation: Variation) -> Floats:
    """Return, for each variable, the normal number that moves it by STEP of its own sigma."""
    return np.array([variable.normal_at(STEP) for variable in variation.variables])


def in_sigmas(variation: Variation, rows: Floats) -> Floats:
    """Return each variable's deviation (columns) over its sigma."""
    sigmas = [each.sigma for each in variation.variables]
    return np.asarray(np.transpose(list(variation.deviations(rows).values())) / [sigma or 1 for sigma in sigmas])


def loadings(variation: Variation, slopes: NDArray[Any]) -> NDArray[Any]:
    """Return the slopes against independent numbers of unit variance. Their squares sum to the measure's variance."""
    groups = []
    for members, correlation in variation.groups:
        if variation.variables[members[0]].uniform:  # uniform draws keep a little less of the correlation
            correlation = 6 / math.pi * math.asin(correlation / 2)
        groups.append(Correlated(members, correlation))
    return np.asarray(replace(variation, groups=tuple(groups)).correlated(slopes[None])[0])


def shares(variation: Variation, slopes: NDArray[Any]) -> dict[str, float]:
    """Return each device's or parameter's share of the variance, largest first."""
    powers, by_cause = np.abs(loadings(variation, slopes)) ** 2, dict[str, float]()
    for variable, share in zip(variation.variables, (powers / (powers.sum() or 1)).tolist(), strict=True):
        by_cause[variable.cause] = by_cause.get(variable.cause, 0.0) + share
    return dict(sorted(by_cause.items(), key=lambda item: -item[1])) if powers.any() else {}


def single_rows(variation: Variation) -> Floats:
    """Return rows that take each variable in turn out to REACH both ways, or to its bounds if it is uniform.

    Those that are correlated with it follow as far as they would on average, so that matched parts stay matched.
    """
    reaches = np.where([variable.uniform for variable in variation.variables], _AT_BOUND, REACH)
    rows = variation.correlated(np.diag(reaches))
    return np.vstack([rows, -rows])


def trial_rows(variation: Variation, all_slopes: list[NDArray[Any]], seed: int) -> Floats:
    """Return pairs of opposite rows, each pair pushed out to REACH along some measure's steepest direction.

    Every variable is well off nominal in each, so that a square or a product shows although it has no slope.
    """
    size, directions = len(variation.variables), list[Floats]()
    for slopes in all_slopes:
        own = loadings(variation, np.nan_to_num(slopes))
        own = (own / (np.sqrt(np.sum(own.astype(complex) ** 2)) or 1)).real  # the phase in which it moves most
        length = np.linalg.norm(own)
        if length and all(abs(own @ other) < _ALIKE * length for other in directions):
            directions.append(own / length)
    pairs = max(_FEWEST_TESTS, min(2 * len(directions), size // _VARIABLES_A_TEST + 2 * len(all_slopes))) // 2
    random = np.random.default_rng(seed)
    rows = random.uniform(*_SCATTER, (pairs, size)) * random.choice([-1, 1], (pairs, size))
    for row, direction in zip(rows, directions, strict=False):
        row += (REACH - row @ direction) * direction
    return np.vstack([rows, -rows])


def predicted_draws(variation: Variation, slopes: NDArray[Any], seed: int) -> NDArray[Any]:
    """Return the model's departure from nominal in many samples (rows), for each column of slopes."""
    blocks = (variation.normals(seed, start, start + BLOCK) for start in range(0, _DRAWS, BLOCK))
    return np.vstack([in_sigmas(variation, rows) @ slopes for rows in blocks])
