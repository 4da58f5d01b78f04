"""Let the measures of a sample share AC analyses, since ngspice finds the operating point afresh for each one."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.analyses import AcSweep, Drive, Output
from cuffspice.engine.ngspice import SampleEngine
from cuffspice.measures.smoothness import POINTS_PER_DECADE, filled_in, is_smooth, thinned

_Sources: TypeAlias = tuple[str, ...]
"""The sources that a drive uses. Their weights may differ from sample to sample."""
_POINTS_WORTH_AN_ANALYSIS = 80
_ON_THE_GRID = 1e-10


class SharedSweeps:
    """A stand-in for an engine that notes each request. After `merge`, one analysis answers as many as it can.

    It is merged once, on the nominal circuit, so that a sample's result does not depend on those before it.
    """

    def __init__(self, engine: SampleEngine) -> None:
        self._engine, self._is_merged = engine, False
        self._asked: dict[tuple[Drive, AcSweep], None] = {}
        self._outputs: dict[Output, None] = {}
        self._rows: dict[tuple[Output, ...], tuple[tuple[Output, ...], Any]] = {}
        self._smooth: set[tuple[_Sources, Output, AcSweep]] = set()
        self._within: dict[tuple[_Sources, AcSweep], tuple[AcSweep, slice]] = {}
        self.together: dict[AcSweep, tuple[Drive, ...]] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._engine, name)

    def ac(self, drive: Drive, outputs: Sequence[Output], sweep: AcSweep) -> Phasors:
        if not self._is_merged:
            self._asked[drive, sweep] = None
            self._outputs |= dict.fromkeys(outputs)
            return self._engine.ac(drive, outputs, sweep)
        read, rows = self._read(outputs)
        if drive in (drives := self.together.get(sweep, ())):
            return self._engine.spots(drives, read, sweep.start)[drives.index(drive), rows, None]
        wide, part = self._within.get((_sources(drive), sweep), (sweep, slice(None)))
        return self._engine.ac(drive, read, wide)[rows, part]

    def _read(self, outputs: Sequence[Output]) -> tuple[tuple[Output, ...], Any]:
        """Return every output that a measure reads, which costs less than another analysis; and the rows of `outputs`."""
        if (key := tuple(outputs)) not in self._rows:
            read = tuple({**self._outputs, **dict.fromkeys(key)})
            rows = [read.index(output) for output in key]
            self._rows[key] = read, slice(rows[0], rows[0] + 1) if len(rows) == 1 else rows
        return self._rows[key]

    def noise_and_gain(self, drive: Drive, output: Output, sweep: AcSweep) -> tuple[Floats, Floats]:
        path = _sources(drive), output, sweep
        if path in self._smooth:
            coarse = self._engine.gain_of_noise(drive, output, thinned(sweep))
            if coarse is not None and (filled := filled_in(coarse, sweep.points)) is not None:
                return filled[0], filled[1]
        found = self._engine.gain_of_noise(drive, output, sweep)
        if found is None:
            return self._engine.noise(output, sweep), np.abs(self.ac(drive, [output], sweep)[0]) ** 2
        if not self._is_merged and is_smooth(found, sweep):
            self._smooth.add(path)
        return found[0], found[1]

    def level(self, output: Output) -> float:
        """Return a DC level, from the operating point of an AC analysis if one is needed anyway."""
        if self._is_merged and self._asked:
            drive, sweep = next(iter(self._asked))
            self.ac(drive, [], sweep)
        return self._engine.level(output)

    def merge(self) -> set[str]:
        """Join the sweeps of one drive that share a grid, then the drives of one frequency. Return those drives' sources."""
        for sources in {_sources(drive) for drive, _ in self._asked}:
            self._join(sources, {sweep for drive, sweep in self._asked if _sources(drive) == sources})
        spots: dict[AcSweep, list[Drive]] = defaultdict(list)
        for drive, sweep in self._asked:
            if sweep.points == 1 and sweep.start and (_sources(drive), sweep) not in self._within:
                spots[sweep].append(drive)
        # With `hertz` in a formula, ngspice solves the operating point again at each frequency anyway.
        if not self._engine.circuit.follows_frequency:
            self.together = {sweep: tuple(drives) for sweep, drives in spots.items() if len(drives) > 1}
        self._is_merged = True
        return {source for drives in self.together.values() for drive in drives for source in _sources(drive)}

    def _join(self, sources: _Sources, sweeps: set[AcSweep]) -> None:
        groups: list[list[AcSweep]] = []
        for sweep in sorted(x for x in sweeps if x.start and (x.per_decade == POINTS_PER_DECADE or x.points == 1)):
            if group := next((group for group in groups if _joins(group, sweep)), None):
                group.append(sweep)
            else:
                groups.append([sweep])
        for group in (group for group in groups if len(group) > 1):
            wide = AcSweep.covering(group[0].start, max(sweep.stop for sweep in group), POINTS_PER_DECADE)
            for sweep in group:
                first = round(_steps(wide.start, sweep.start))
                self._within[sources, sweep] = wide, slice(first, first + sweep.points)


def _sources(drive: Drive) -> _Sources:
    return tuple(source for source, _ in drive)


def _steps(low: float, high: float) -> float:
    return POINTS_PER_DECADE * math.log10(high / low)


def _joins(group: list[AcSweep], sweep: AcSweep) -> bool:
    offset, gap = _steps(group[0].start, sweep.start), _steps(max(other.stop for other in group), sweep.start)
    return abs(offset - round(offset)) < _ON_THE_GRID and gap <= _POINTS_WORTH_AN_ANALYSIS
