"""What can be asked of an engine, as plain data."""

import math
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from cuffspice.arrays import Floats


class Current(NamedTuple):
    """The current into a voltage source's first node, by the source's key."""

    source: str


Analysis: TypeAlias = Literal["op", "dc", "ac", "noise", "transient"]
Output: TypeAlias = tuple[str, str] | Current
"""A current, or the voltage of one node against another, by their keys."""
Drive: TypeAlias = tuple[tuple[str, Any], ...]
"""The AC amplitude of each driven source, by its key. All others are at 0."""
STRETCH = 1e-12
"""How far ngspice's frequencies may lie above a logarithmic sweep's own."""


class AcSweep(NamedTuple):
    """Frequencies (Hz) that ngspice's ac and noise analyses both hit exactly. Linear unless `per_decade` is set."""

    start: float
    stop: float
    points: int
    per_decade: int = 0

    @classmethod
    def spot(cls, frequency: float) -> "AcSweep":
        """One frequency."""
        return cls(frequency, frequency, 1)

    @classmethod
    def covering(cls, start: float, stop: float, per_decade: int) -> "AcSweep":
        """A logarithmic sweep from `start` to its first point at or past `stop`."""
        steps = max(2, math.ceil(per_decade * math.log10(stop / start) - 1e-9))
        return cls(start, start * 10 ** (steps / per_decade), steps + 1, per_decade)

    @property
    def frequencies(self) -> Floats:
        """Its points, not to be written to."""
        return _frequencies(self)


@lru_cache(maxsize=256)
def _frequencies(sweep: AcSweep) -> Floats:
    frequencies = (np.geomspace if sweep.per_decade else np.linspace)(sweep.start, sweep.stop, sweep.points)
    frequencies.flags.writeable = False
    return frequencies


class DcSweep(NamedTuple):
    """Evenly spaced values of a source's level as its card has it, or of a parameter. `start` may lie above `stop`."""

    key: str
    of_source: bool
    start: float
    stop: float
    points: int

    @property
    def values(self) -> Floats:
        """In the order in which they are solved."""
        return np.linspace(self.start, self.stop, self.points)


class NoiseSource(NamedTuple):
    """One noise mechanism of one element."""

    element: str
    mechanism: str
    part: str
    """As ngspice names it, such as id, 1overf or rs."""
