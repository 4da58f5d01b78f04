"""Hold the results of Monte Carlo samples in a table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.contract import Failure
from cuffspice.measures.measure import CoarseReadings, Reading, SecondPointReadings, Traits
from cuffspice.variation.draws import BLOCK

_CELLS_AT_A_TIME = 2**16


def row_ranges(size: int, columns: int) -> Iterator[tuple[int, int]]:
    """Yield the start and stop of each part of a table. The parts take little memory, and draw no block twice."""
    step = BLOCK * max(1, _CELLS_AT_A_TIME // (BLOCK * max(1, columns)))
    return ((start, min(size, start + step)) for start in range(0, size, step))


@dataclass
class SampleTable:
    """Each measure's value in each sample. What was not measured is NaN, never another sample's value."""

    values: dict[str, Floats]
    responses: dict[str, Phasors]
    """The signed or complex quantity behind a magnitude: see `Reading.response`."""
    size: int
    failures: dict[int, str] = field(default_factory=dict)
    """Why each sample that failed to simulate did so."""
    coarse: set[int] = field(default_factory=set)
    """The samples that converged only at looser tolerances."""
    unstable: dict[str, list[int]] = field(default_factory=dict)
    """For each measure, the samples in which it was taken at an unstable point. It is filled in once all have run."""
    second_point: set[int] = field(default_factory=set)
    """The samples that have several operating points."""

    @classmethod
    def empty(cls, traits: Mapping[str, Traits], size: int) -> "SampleTable":
        responses = {name: np.full(size, np.nan, dtype=complex) for name in traits if traits[name].response}
        return cls({name: np.full(size, np.nan) for name in traits}, responses, size)

    def put(self, sample: int, result: Mapping[str, Reading] | Failure) -> None:
        if isinstance(result, Failure):
            self.failures[sample] = result.reason
            return
        if isinstance(result, CoarseReadings):
            self.coarse.add(sample)
        if isinstance(result, SecondPointReadings):
            self.second_point.add(sample)
        for name, reading in result.items():
            self.values[name][sample] = reading.value
            if name in self.responses:
                self.responses[name][sample] = reading.response

    def part(self, start: int, stop: int) -> "SampleTable":
        """Return a view of samples start to stop - 1, numbered from 0."""
        return SampleTable(
            {name: column[start:stop] for name, column in self.values.items()},
            {name: column[start:stop] for name, column in self.responses.items()},
            stop - start,
            {sample - start: reason for sample, reason in self.failures.items() if start <= sample < stop},
            {sample - start for sample in self.coarse if start <= sample < stop},
            second_point={sample - start for sample in self.second_point if start <= sample < stop},
        )

    def stable(self, name: str) -> NDArray[np.bool_]:
        """Return whether each sample's value of a measure was taken at a stable operating point."""
        stable = np.ones(self.size, dtype=bool)
        stable[self.unstable.get(name, [])] = False
        return stable

    @property
    def simulated(self) -> NDArray[np.bool_]:
        """Whether each sample simulated."""
        simulated = np.ones(self.size, dtype=bool)
        simulated[list(self.failures)] = False
        return simulated
