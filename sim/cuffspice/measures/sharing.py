"""Let the measures of a sample share AC analyses, since ngspice finds the operating point afresh for each one."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias

from cuffspice.arrays import Phasors
from cuffspice.engine.analyses import AcSweep, Drive, Output
from cuffspice.engine.contract import Engine
from cuffspice.measures.quadrature import POINTS_PER_DECADE

_Path: TypeAlias = tuple[tuple[str, ...], tuple[Output, ...]]
"""The driven sources and the outputs. The sources' weights may differ from sample to sample."""
_POINTS_WORTH_AN_ANALYSIS = 80
_ON_THE_GRID = 1e-10


class SharedSweeps:
    """An engine's stand-in that notes what is asked of it. After `merge`, one wide sweep answers the requests that lie on it.

    It is merged once, on the nominal circuit, so that a sample's result does not depend on those before it.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._asked: dict[_Path, set[AcSweep]] | None = defaultdict(set)
        self._within: dict[tuple[_Path, AcSweep], tuple[AcSweep, slice]] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._engine, name)

    def ac(self, drive: Drive, outputs: Sequence[Output], sweep: AcSweep) -> Phasors:
        path = tuple(source for source, _ in drive), tuple(outputs)
        if self._asked is not None:
            self._asked[path].add(sweep)
        wide, part = self._within.get((path, sweep), (sweep, slice(None)))
        return self._engine.ac(drive, outputs, wide)[..., part]

    def merge(self) -> None:
        """Join the logarithmic sweeps and single frequencies that share a grid, and lie near each other."""
        for path, sweeps in (self._asked or {}).items():
            groups: list[list[AcSweep]] = []
            for sweep in sorted(x for x in sweeps if x.start and (x.per_decade == POINTS_PER_DECADE or x.points == 1)):
                group = next((group for group in groups if _joins(group, sweep)), None)
                groups.append([sweep]) if group is None else group.append(sweep)
            for group in (group for group in groups if len(group) > 1):
                wide = AcSweep.covering(group[0].start, max(sweep.stop for sweep in group), POINTS_PER_DECADE)
                for sweep in group:
                    first = round(_steps(wide.start, sweep.start))
                    self._within[path, sweep] = wide, slice(first, first + sweep.points)
        self._asked = None


def _steps(low: float, high: float) -> float:
    return POINTS_PER_DECADE * math.log10(high / low)


def _joins(group: list[AcSweep], sweep: AcSweep) -> bool:
    offset, gap = _steps(group[0].start, sweep.start), _steps(max(other.stop for other in group), sweep.start)
    return abs(offset - round(offset)) < _ON_THE_GRID and gap <= _POINTS_WORTH_AN_ANALYSIS
