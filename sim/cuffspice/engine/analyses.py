"""These plain types describe what can be asked of an engine."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cuffspice.arrays import Floats


class Gives(Enum):
    """An analysis gives one of these sorts of result."""

    LEVEL = auto()
    """One voltage or current."""
    SIGNAL = auto()
    """A voltage or current against time, or against a swept value."""
    RESPONSE = auto()
    """A complex gain against frequency."""
    NOISE = auto()
    """A power density against frequency."""


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """An analysis is one kind of simulation. No trait has a default, since a wrong one would drop a check."""

    gives: Gives
    at_operating_point: bool
    """Whether it is taken at the DC operating point, so that the checks of bias and of a second such point apply."""
    runs_in_time: bool
    """Whether it follows the sources' waveforms with a time step. It then shows any instability itself."""
    shows_latching: bool
    """Whether its result still holds where positive feedback latches a nonlinear circuit, as in hysteresis."""

    @property
    def is_small_signal(self) -> bool:
        """Whether it solves the linearised circuit over frequency."""
        return self.gives in (Gives.RESPONSE, Gives.NOISE)


OPERATING_POINT = Analysis(gives=Gives.LEVEL, at_operating_point=True, runs_in_time=False, shows_latching=False)
DC_SWEEP = Analysis(gives=Gives.SIGNAL, at_operating_point=False, runs_in_time=False, shows_latching=True)
AC = Analysis(gives=Gives.RESPONSE, at_operating_point=True, runs_in_time=False, shows_latching=False)
NOISE = Analysis(gives=Gives.NOISE, at_operating_point=True, runs_in_time=False, shows_latching=False)
TRANSIENT = Analysis(gives=Gives.SIGNAL, at_operating_point=False, runs_in_time=True, shows_latching=True)


class Current(NamedTuple):
    """This output is the current into a voltage source's first node. `source` is the source's key."""

    source: str


Output: TypeAlias = tuple[str, str] | Current
"""A current, or the voltage of one node against another, by their keys."""
Drive: TypeAlias = tuple[tuple[str, Any], ...]
"""The AC amplitude of each driven source, by its key. All others are at 0."""
STRETCH = 1e-12
"""How far ngspice's frequencies may lie above a logarithmic sweep's own, as a fraction of them."""


class AcSweep(NamedTuple):
    """A sweep lists frequencies (Hz) that ngspice's ac and noise both hit exactly. It is linear if `per_decade` is 0."""

    start: float
    stop: float
    points: int
    per_decade: int = 0

    @classmethod
    def spot(cls, frequency: float) -> "AcSweep":
        """Return a sweep of one frequency."""
        return cls(frequency, frequency, 1)

    @classmethod
    def covering(cls, start: float, stop: float, per_decade: int) -> "AcSweep":
        """Return a logarithmic sweep from `start` to its first point at or past `stop`."""
        steps = max(2, math.ceil(per_decade * math.log10(stop / start) - 1e-9))
        return cls(start, start * 10 ** (steps / per_decade), steps + 1, per_decade)

    @property
    def frequencies(self) -> Floats:
        """The sweep's frequencies in Hz, as a shared array that is read-only."""
        return _frequencies(self)


@lru_cache(maxsize=256)
def _frequencies(sweep: AcSweep) -> Floats:
    frequencies = (np.geomspace if sweep.per_decade else np.linspace)(sweep.start, sweep.stop, sweep.points)
    frequencies.flags.writeable = False
    return frequencies


class DcSweep(NamedTuple):
    """A DC sweep steps a parameter, or a source's level as its card has it, evenly. `start` may lie above `stop`."""

    key: str
    of_source: bool
    start: float
    stop: float
    points: int
    for_slopes: bool = False
    """Whether slopes are read from it, so that its levels should be solved more finely than others."""

    @property
    def values(self) -> Floats:
        """The swept values, in the order in which they are solved."""
        return np.linspace(self.start, self.stop, self.points)


class NoiseSource(NamedTuple):
    """A noise source is one noise mechanism of one element."""

    element: str
    mechanism: str
    part: str
    """ngspice's name for the mechanism, such as id, 1overf or rs."""
