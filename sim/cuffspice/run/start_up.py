"""Give each sample the operating point that a real chip could start up in.

A quick sample starts from the nominal operating point, so a bias circuit that would never start looks good. Here a
sample is also solved from cold, and from starts far from nominal. If it has several stable operating points, it is
judged at one that misses a limit, if any does. A design that waives that is judged at one that meets the limits.
Among equals, the point that the sample's exported deck finds comes first.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.checks.operating_points import (
    MOST_NODES,
    has_rails,
    is_another_point,
    node_levels,
    own_nodes,
    started_at,
    starting_engines,
)
from cuffspice.checks.second_point import may_have_second_point
from cuffspice.checks.simulator import changes
from cuffspice.checks.stability import is_passive, stability_of
from cuffspice.design.formula import Number
from cuffspice.engine.contract import Failure
from cuffspice.engine.linear.linearise import needs_operating_point
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.errors import SimulatorError
from cuffspice.findings import Finding
from cuffspice.measures.measure import Readings, SecondPointReadings
from cuffspice.measures.nominal import read_measures
from cuffspice.measures.plan import Plan, Setting, at_setting
from cuffspice.netlist.circuit import Circuit
from cuffspice.variation.draws import Variation
from cuffspice.variation.sampling import SampleJob, checked_job
from cuffspice.variation.trim import trimmed_variation

_PROBE_PAIRS = 16
_MOST_PARTS = 4
_LEAST_PROBE_SCALE = 0.3
_CHANCE_BEYOND_PROBES = 0.02
"""The chance that some sample of a run draws a given variable further out than the probes do."""
_ROWS_AT_ONCE = 8
"""Each start, and the tester, is a deck of its own, which is loaded once for this many samples."""
_OTHER_FIGURE = 2e-3
"""A figure that moves by less than this share is the same to the simulator's tolerance."""


class _Solved(NamedTuple):
    """A sample that is started at one of its operating points, and its measures there."""

    circuit: Circuit
    readings: Readings


def sample_job(variation: Variation, plan: Plan, pool: Pool, population: float) -> SampleJob:
    """Return the job for samples that stand for so many chips: the quick one, unless some chip may start up elsewhere.

    That is tried on probes, which lie further out in the draws than any of the samples is likely to.
    """
    circuit, reload = variation.circuit, checked_job(variation, plan, pool).reload
    quick = (TrimmingJob if plan.trims else SampleJob)(variation, plan, reload)
    if is_passive(circuit) or not any(map(needs_operating_point, circuit.elements)) or not plan.simulated:
        return quick
    careful = StartUpJob(variation, plan, reload)
    if population <= 2 * _PROBE_PAIRS:
        return careful
    found = dict(pool.map(Calls[bool](), _probe_tasks(careful, population, pool.width)))
    return quick if all(each is False for each in found.values()) else careful


def second_point_warning(count: int, samples: int, place: str = "") -> Finding:
    """Return the warning for samples that were judged at the worse of their operating points."""
    text = f"{place}{count:,} of {samples:,} samples have a second stable operating point, and miss a limit at one"
    cure = "Add a start-up circuit or strengthen it; or waive second-point, if the circuit is meant to have two states"
    return Finding("second-point", f"{text}. They may start up there, so they count as failures. {cure}.")


def _probe_tasks(job: SampleJob, population: float, workers: int) -> Iterator[Callable[[Session], bool]]:
    """Yield the search of the probes in parts. The first `set` gets all the pairs, and the others share as many."""
    plan, variables = job.plan, len(job.variation.variables)
    for index, setting in enumerate(settings := plan.settings_simulated):
        own = replace(job, plan=plan.at(setting))
        pairs = max(2, _PROBE_PAIRS // (len(settings) - 1)) if index else _PROBE_PAIRS
        probes = _probes(variables, population, pairs)
        for rows in np.array_split(probes, min(workers, len(probes), _MOST_PARTS) if not index else 1):
            yield partial(_has_second_point, own, rows)


def _probes(variables: int, population: float, pairs: int) -> Floats:
    """Return rows in opposite pairs, with every variable far out on one side or the other.

    So each pair tries both extremes of every variable, and a boundary that several variables cross only together is
    met by some pair. Half of the pairs lie nearer, since the furthest may be no physical circuit.
    """
    reach = -NormalDist().inv_cdf(_CHANCE_BEYOND_PROBES / population)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (pairs, variables))
    scales = np.ones(pairs)
    scales[1::2] = np.linspace(0.9, _LEAST_PROBE_SCALE, pairs // 2)
    rows = reach * scales[:, None] * signs
    return np.unique(np.vstack([rows, -rows]), axis=0)


def _has_second_point(job: SampleJob, rows: Floats, session: Session) -> bool:
    search = _Search(job, session)
    return any(_differ(job.plan, search.read(each)) for each in search.circuits(rows))


@dataclass(frozen=True)
class TrimmingJob(SampleJob):
    """A job that trims each sample before it is measured."""

    def start(self, session: Session) -> Callable[[Sequence[Floats]], Iterator[Readings | Failure]]:
        run = SampleJob(trimmed_variation(self.variation, self.plan, session), self.plan, self.reload).start(session)
        return lambda rows: (result for some in _few_at_once(rows) for result in run(some))


def _few_at_once(rows: Sequence[Floats]) -> Iterator[Sequence[Floats]]:
    return (rows[first : first + _ROWS_AT_ONCE] for first in range(0, len(rows), _ROWS_AT_ONCE))


@dataclass(frozen=True)
class StartUpJob(TrimmingJob):
    """A job whose samples are each searched for other operating points. One that has none keeps its quick figures."""

    def start(self, session: Session) -> Callable[[Sequence[Floats]], Iterator[Readings | Failure]]:
        run_quickly, search = super().start(session), _Search(self, session)

        def run(rows: Sequence[Floats]) -> Iterator[Readings | Failure]:
            for some in _few_at_once(rows):
                for circuits, quick in zip(search.circuits(np.array(some)), run_quickly(some), strict=True):
                    found = search.read(circuits)
                    judged = self._judged(search.lasting(found)) if _differ(self.plan, found) else None
                    session.remarks.clear()  # they are not of the next quick sample
                    yield judged or quick

        return run

    def _judged(self, states: list[Readings]) -> Readings | None:
        chosen = [each for each in states if self.plan.holds(each) != self.plan.second_point_fails]
        return SecondPointReadings((chosen or states)[0]) if states else None


def _differ(plan: Plan, found: Sequence[_Solved]) -> bool:
    return any(changes(plan, found[0].readings, other.readings, _OTHER_FIGURE) for other in found[1:])


class _Search:
    """Finds the operating points of samples, under each measure's `set`."""

    def __init__(self, job: SampleJob, session: Session) -> None:
        self._variation, self._plan, self._session = (
            trimmed_variation(job.variation, job.plan, session),
            job.plan,
            session,
        )
        circuit = job.variation.circuit
        self._nodes, self._has_rails = own_nodes(circuit), has_rails(circuit)
        changing = {*(variable.symbol for variable in job.variation.variables), *job.plan.parameters_moved(circuit)}
        cold = NgspiceEngine(session, circuit, changing, reload=job.reload)
        quick = job.started_engine(session, about=())
        self._engines: dict[Setting, list[NgspiceEngine]] = {}
        for setting in job.plan.settings_simulated:
            self._engines[setting] = [cold, quick]
            if len(circuit.nodes) <= MOST_NODES and may_have_second_point(circuit, job.plan.at(setting)):
                (nominal,) = node_levels(cold, self._nodes, dict(setting))
                if not np.isnan(nominal).any():
                    known = dict(zip(self._nodes, nominal, strict=True))
                    self._engines[setting] += starting_engines(circuit, known, session, changing)

    def circuits(self, rows: Floats) -> list[list[Circuit]]:
        """Return for each row its circuit as a deck has it, and then started at each other point; or none if it has one point."""
        deviations, others = self._variation.deviations(rows), [list[Floats]() for _ in rows]
        for setting, engines in self._engines.items():
            given: dict[str, Number] = {**deviations, **dict(setting)}
            solutions = np.stack([node_levels(engine, self._nodes, given, len(rows)) for engine in engines], axis=1)
            for own, found in zip(others, solutions, strict=True):
                points: list[Floats] = []
                for levels in found:
                    if is_another_point(levels, points, within_rails=self._has_rails):
                        points.append(levels)
                if len(points) > 1:
                    own += (levels for levels in points if not np.array_equal(levels, found[0]))
        return [self._started(row, points) if points else [] for row, points in zip(rows, others, strict=True)]

    def _started(self, row: Floats, points: list[Floats]) -> list[Circuit]:
        circuit = at_setting(self._variation.circuit, tuple(self._variation.given(row).items()))
        return [circuit, *(started_at(circuit, dict(zip(self._nodes, levels, strict=True))) for levels in points)]

    def read(self, circuits: list[Circuit]) -> list[_Solved]:
        """Return each circuit that can be simulated, with its measures."""
        found = []
        for circuit in circuits:
            with suppress(SimulatorError):
                found.append(_Solved(circuit, read_measures(circuit, self._plan, self._session)))
        return found

    def lasting(self, found: list[_Solved]) -> list[Readings]:
        """Return the measures at each stable point, leaving out those between two, from which the circuit would latch.

        If it would oscillate at the deck's own point, there are none, and the check of stability fails the sample.
        """
        stabilities = [stability_of(each.circuit, self._plan, self._session) for each in found]
        if stabilities[0].invalid_measures and any(each.oscillates for each in stabilities[0].unstable.values()):
            return []
        return [
            each.readings for each, stability in zip(found, stabilities, strict=True) if not stability.invalid_measures
        ]
