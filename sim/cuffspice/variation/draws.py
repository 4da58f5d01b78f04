"""Define the random variables, and draw the standard normal numbers that drive them."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.formula import Formula, evaluate
from cuffspice.findings import Finding
from cuffspice.netlist.circuit import Circuit

BLOCK = 1024
"""The number of samples that are drawn at a time. It is part of what a seed means, so it never changes."""


class Variable(NamedTuple):
    """A random variable. Its deviation is a parameter of the varied circuit, and is 0 at nominal."""

    name: str
    cause: str
    """The device or parameter that it belongs to: a transistor has two variables."""
    scope: Literal["process", "mismatch"]
    symbol: str
    """The parameter that holds the deviation."""
    width: float
    """The deviation's sigma, or its bound if it is uniform."""
    uniform: bool
    shown: Formula
    """The drawn value itself, which a table of samples shows."""
    unit: str = ""
    """The unit of the drawn value, where it is known."""
    clip: float = math.inf
    """How many widths out a normal deviation is cut. No sample lies beyond, and none piles up there."""

    def in_widths(self, normal: Floats) -> Floats:
        """Return the deviations that standard normal numbers give, as multiples of the width."""
        if self.uniform:
            return to_uniform(normal)
        return normal if math.isinf(self.clip) else _truncated(normal, self.clip)

    def normal_at(self, sigmas: float) -> float:
        """Return the standard normal number that gives a deviation of so many of its own sigmas, within its bounds."""
        from scipy.special import erfinv  # see to_uniform

        if self.uniform:
            return float(math.sqrt(2) * erfinv(sigmas / math.sqrt(3)))
        if math.isinf(self.clip):
            return sigmas
        share = math.erf(sigmas * self.sigma / self.width / math.sqrt(2)) / math.erf(self.clip / math.sqrt(2))
        return float(math.sqrt(2) * erfinv(share))

    @property
    def sigma(self) -> float:
        """The deviation's standard deviation."""
        if self.uniform:
            return self.width / math.sqrt(3)
        if math.isinf(self.clip):
            return self.width
        from scipy.special import gammainc  # see to_uniform

        half_square = self.clip**2 / 2
        return self.width * math.sqrt(gammainc(1.5, half_square) / gammainc(0.5, half_square))


class Correlated(NamedTuple):
    """Variables, by position, whose underlying normal numbers are correlated pair by pair."""

    members: tuple[int, ...]
    correlation: float


@dataclass(frozen=True)
class Variation:
    """A circuit with its random variables. A sample is a row of independent standard normal numbers."""

    circuit: Circuit
    variables: tuple[Variable, ...]
    groups: tuple[Correlated, ...] = ()
    notes: tuple[Finding, ...] = ()

    def normals(self, seed: int, start: int, stop: int) -> Floats:
        """Return the rows of samples start to stop - 1. A variable's numbers depend only on the seed and its name."""
        first, last = start // BLOCK, math.ceil(stop / BLOCK)
        rows = np.empty((len(self.variables), (last - first) * BLOCK))
        for row, variable in zip(rows, self.variables, strict=True):
            stream = int.from_bytes(hashlib.sha256(variable.symbol.encode()).digest()[:16], "little")
            for block, part in enumerate(row.reshape(-1, BLOCK), first):
                np.random.Generator(np.random.PCG64([stream, block, seed])).standard_normal(out=part)
        return rows[:, start - first * BLOCK : stop - first * BLOCK].T

    @property
    def plainly_uniform(self) -> list[bool]:
        """Whether each variable is uniform and follows its own normal number alone."""
        mixed = {member for group in self.groups for member in group.members}
        return [variable.uniform and index not in mixed for index, variable in enumerate(self.variables)]

    def correlated(self, normals: Floats) -> Floats:
        """Return the rows with the correlations mixed in. Each column is still standard normal."""
        mixed = np.array(normals, order="F")
        for members, correlation in self.groups:
            # The symmetric square root of the correlation matrix, which favours no member.
            own, common = math.sqrt(1 - correlation), math.sqrt(max(0.0, 1 + (len(members) - 1) * correlation))
            columns = mixed[:, members]
            # numpy's own mean adds in an order that depends on the number of rows, which would change the last bit.
            mean = np.cumsum(columns, axis=1)[:, -1:] / len(members)
            mixed[:, members] = own * columns + (common - own) * mean
        return mixed

    def rows(self, seed: int, samples: Iterable[int]) -> Iterator[Floats]:
        """Yield the rows of some samples, given in rising order. They are drawn a block at a time, as needed."""
        for block, within in groupby(samples, lambda sample: sample // BLOCK):
            yield from self.normals(seed, block * BLOCK, (block + 1) * BLOCK)[[sample % BLOCK for sample in within]]

    def deviations(self, normals: Floats) -> dict[str, Floats]:
        """Return the parameter values that put the circuit in each row's state."""
        return {
            variable.symbol: variable.width * variable.in_widths(column)
            for variable, column in zip(self.variables, self.correlated(normals).T, strict=True)
        }

    def given(self, row: Sequence[float] | Floats) -> dict[str, float]:
        return {name: float(value[0]) for name, value in self.deviations(np.array([row])).items()}

    def drawn_values(self, normals: Floats) -> Mapping[str, Floats]:
        """Return each variable's drawn value in each row, by name."""
        values = self.circuit.values(self.deviations(normals))
        return {variable.name: np.asarray(evaluate(variable.shown, values)) for variable in self.variables}


def _truncated(normal: Floats, clip: float) -> Floats:
    """Map standard normal numbers to the same quantiles of a normal distribution that ends at -clip and clip."""
    from scipy.special import ndtr, ndtri  # see to_uniform

    beyond = ndtr(-clip)
    size = -ndtri(beyond + (1 - 2 * beyond) * ndtr(-np.abs(normal)))  # by the tail, which keeps its digits far out
    return np.asarray(np.sign(normal) * np.minimum(size, clip))


def to_uniform(normal: Floats) -> Floats:
    """Map standard normal numbers to uniform ones between -1 and 1."""
    from scipy.special import erf  # slow to import, and most workers never need it

    return np.asarray(erf(normal / math.sqrt(2)))
