"""Take out of the equations whatever a response hardly depends on, before they are solved in symbols."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from random import Random

import flint
import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.linear.equations import Equations, Term
from cuffspice.engine.linear.network import Network
from cuffspice.symbolic.values import Values

_PRIME = 2**31 - 1


def pruned(
    network: Network,
    values: Values,
    sensitivities: Phasors,
    error_of: Callable[[Floats], float],
    allowed: float,
    *,
    at_dc: bool,
) -> list[Term]:
    """Return the terms that must stay for the error to be within what is allowed.

    `sensitivities` has d ln H / d ln term in its columns. `error_of` takes a 1 or a 0 for each term. A small sensitivity
    only suggests a trial: a coupling capacitor has one too.
    """
    equations = network.equations
    groups = [(float(np.abs(sensitivities[:, each].sum(axis=1)).max()), each) for each in _groups(equations, values)]
    candidates = [group for effect, group in sorted(groups) if effect < allowed]
    present, generic = np.ones(len(equations.terms)), _generic_values(network, at_dc)

    def remove(some: Sequence[list[int]]) -> None:
        trial = present.copy()
        trial[[index for group in some for index in group]] = 0
        if _has_one_solution(equations, generic * trial.astype(int)) and error_of(trial) <= allowed:
            present[:] = trial
        elif len(some) > 1:
            remove(some[: len(some) // 2])
            remove(some[len(some) // 2 :])

    remove(candidates)
    return [term for term, stays in zip(equations.terms, present, strict=True) if stays]


def _generic_values(network: Network, at_dc: bool) -> NDArray[np.int64]:
    """Return each term modulo a prime, with a random number for s and for the root of each value."""
    random = Random(0)
    roots = {key: random.randrange(1, _PRIME) for key in network.circuit.by_key}
    s = 0 if at_dc else random.randrange(1, _PRIME)
    terms = (
        term.sign * s**term.order * math.prod(pow(roots[key], int(2 * power), _PRIME) for key, power in term.factors)
        for term in network.equations.terms
    )
    return np.where(network.values != 0, [term % _PRIME for term in terms], 0)


def _has_one_solution(equations: Equations, values: NDArray[np.int64]) -> bool:
    """Decide this exactly, since rounding can hide a floating node and SuperLU corrupts memory on a singular matrix."""
    matrix = flint.nmod_mat(equations.size, equations.size, _PRIME)
    for term, value in zip(equations.terms, values.tolist(), strict=True):
        if value:
            matrix[term.row, term.column] += value
    return bool(matrix.rank() == equations.size)


def _groups(equations: Equations, values: Values) -> list[list[int]]:
    """Return the terms that go together: those of elements that share a symbol, so that a balanced circuit stays so.

    An E source's equation holds its own output as well. Without that, its gain is infinite.
    """
    by_key, groups = equations.circuit.by_key, defaultdict[Hashable, list[int]](list)
    amplifiers = {row for key, row in equations.branches.items() if by_key[key].kind == "e"}
    for index, term in enumerate(equations.terms):
        if not term.factors:
            if term.row in amplifiers:
                groups[term.row].append(index)
            continue
        element = by_key[term.factors[0][0]]
        if element.device.is_resistor_or_capacitor or element.kind == "g":
            symbol = values.of_element(element).as_coeff_Mul()[1]
            groups[element.kind, symbol if symbol.free_symbols else element.key].append(index)
    return list(groups.values())
