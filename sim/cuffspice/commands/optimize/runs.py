"""Simulate points under scenarios: each pair once, within the budget, and kept for a run that carries on."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

from cuffspice.checks.second_point import at_rest
from cuffspice.checks.stability import instability_fails, stability_of
from cuffspice.commands.optimize.space import Point, Space
from cuffspice.design.design import Design
from cuffspice.engine.contract import Failure
from cuffspice.engine.ngspice import Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.engine.progress import Progress
from cuffspice.errors import InputError
from cuffspice.measures.bias import is_resistor, transistor_biases
from cuffspice.measures.evaluator import Evaluator
from cuffspice.measures.plan import Plan, plan_measures
from cuffspice.netlist.build import Circuits
from cuffspice.netlist.circuit import Circuit, matches
from cuffspice.netlist.deck import with_its_bins
from cuffspice.netlist.macro_models import paths_to
from cuffspice.store.run_log import RunLog
from cuffspice.variation.build import SCOPES, build_variation
from cuffspice.variation.corners import Corner
from cuffspice.variation.draws import Variation

STABILITY = "~stability"
_AMPLE_HEADROOM = 0.5
"""In V: as good as a margin of 100%."""
_TIGHT = {"reltol": 1e-7}


class Scenario(NamedTuple):
    """Where a point is simulated: at nominal, at a corner by its place, or at a worst-case point of the draws."""

    corner: int | None = None
    draws: tuple[tuple[str, float], ...] = ()
    """Normal numbers, by the variable's symbol."""
    about: str = ""
    """The measure that the draws are worst for."""
    is_near_stable: bool = False
    """Whether the point is a small step from a stable one. Stability, which takes most of a run, is then not looked at."""


class Outcome(NamedTuple):
    """One run."""

    values: Mapping[str, float] = {}
    rooms: Mapping[str, float] = {}
    """The margin of each transistor that must saturate, and that of STABILITY."""
    problem: str = ""
    """Why it could not be simulated."""


class OutOfRuns(Exception):
    """The runs allowed for this stage are used up."""


def is_tightened(circuit: Circuit, plan: Plan) -> bool:
    """From a .nodeset, ngspice stops up to 0.1% short of the solution, which would spoil a finite difference."""
    return bool(circuit.hints) and "reltol" not in circuit.options and not plan.in_time


class Runs:
    """A run is one point under one scenario, with all the `measures`."""

    def __init__(
        self,
        design: Design,
        space: Space,
        corners: Sequence[Corner],
        measures: list[str],
        budget: int,
        pool: Pool,
        log: RunLog,
        progress: Progress,
    ) -> None:
        self.design, self.space, self.corners, self.pool, self.log = design, space, corners, pool, log
        self._measures, self.budget, self._progress = measures, budget, progress
        self._known: dict[tuple[Point, Scenario], Outcome] = {}
        self._circuits, self._plans = Circuits(), dict[tuple[str, ...], Plan]()
        self.variation = lru_cache(maxsize=64)(self._variation)
        self.count, self._allowed = 0, budget
        self.was_short = False
        """Whether any stage has run out."""

    @property
    def left(self) -> int:
        """The runs that the present stage may still make."""
        return self._allowed - self.count

    @property
    def problems(self) -> list[str]:
        """Why each run that failed did, in an order that does not depend on the workers."""
        return sorted(each.problem for each in self._known.values() if each.problem)

    @contextmanager
    def share(self, part: float) -> Iterator[None]:
        """A stage that ends quietly once it has used this part of the runs that are left."""
        outer, self._allowed = self._allowed, self.count + math.ceil(part * self.left)
        try:
            with suppress(OutOfRuns):
                yield
        finally:
            self._allowed = outer

    def spend(self, count: int) -> None:
        """Every run goes through here, a stored one too, so that a run that carries on takes the same course."""
        if count > self.left:
            self.was_short = True
            raise OutOfRuns
        self.count += count

    def tell(self, pending: int = 0) -> None:
        """Show the progress."""
        self._progress("Sizing", self.count - pending, self.budget)

    def outcomes(self, pairs: Sequence[tuple[Point, Scenario]]) -> list[Outcome]:
        """All at once, on the pool. Raises OutOfRuns."""
        self.spend(len(new := [pair for pair in dict.fromkeys(pairs) if pair not in self._known]))
        sent: list[tuple[Point, Scenario]] = []

        def tasks() -> Iterator[Callable[[Session], Outcome]]:
            for pair in new:
                if stored := self.log.get(self._question(*pair)):
                    self._known[pair] = Outcome(*stored)
                    continue
                try:
                    task = self._task(*pair)
                except InputError as error:  # such as a size that the process lacks
                    self._known[pair] = Outcome(problem=str(error))
                else:
                    sent.append(pair)
                    yield task

        for done, (index, found) in enumerate(self.pool.map(Calls[Outcome](), tasks()), 1):
            self._known[sent[index]] = Outcome(problem=found.reason) if isinstance(found, Failure) else found
            if not (isinstance(found, Failure) and found.by_circumstance):
                self.log.add(self._question(*sent[index]), self._known[sent[index]])
            self.tell(len(new) - done)
        return [self._known[pair] for pair in pairs]

    def _question(self, point: Point, scenario: Scenario) -> object:
        corner = None if scenario.corner is None else self.corners[scenario.corner].values
        return self.space.named(point), corner, scenario.draws, scenario.is_near_stable

    def design_at(self, point: Point, corner: int | None = None) -> Design:
        """With the point's values."""
        design = self.design if corner is None else self.corners[corner].design
        return design.with_parameters(self.space.named(point), "[optimize]")

    def built(self, point: Point, corner: int | None = None, *, draws: bool = False) -> tuple[Circuit, Plan]:
        """Raises InputError."""
        design = self.design_at(point, corner)
        circuit = self._circuits.of(design, SCOPES if draws else ())
        if (structure := tuple(circuit.by_key)) not in self._plans:
            self._plans[structure] = plan_measures(design, circuit).only(self._measures)
        return circuit, self._plans[structure]

    def _variation(self, point: Point) -> Variation:
        drawn = self.built(point, draws=True)[0]
        return build_variation(self.design_at(point), drawn, has_its_draws=True)

    def _task(self, point: Point, scenario: Scenario) -> Callable[[Session], Outcome]:
        circuit, plan = self.built(point, scenario.corner, draws=bool(scenario.draws))
        if scenario.draws:
            variation, numbers = self.variation(point), dict(scenario.draws)
            given = variation.given([numbers.get(each.symbol, 0.0) for each in variation.variables])
            circuit = replace(variation.circuit, parameters={**variation.circuit.parameters, **given})
        if is_tightened(circuit, plan):
            circuit = replace(circuit, options={**circuit.options, **_TIGHT})
        circuit, file = with_its_bins(circuit, plan.parameters_moved(circuit)), self.design.file
        saturates = not scenario.draws and "saturation" not in file.waive and at_rest(plan).measures
        must_be_stable = instability_fails(self.design) and not scenario.is_near_stable
        return partial(_simulate, circuit, plan, file.switches if saturates else ("*",), must_be_stable)


def must_saturate(circuit: Circuit, name: str, switches: Sequence[str]) -> bool:
    """Whether a transistor is the design's own, and no switch."""
    return circuit.macro_models.keys().isdisjoint(paths_to(name)) and not any(matches(name, x) for x in switches)


def _simulate(circuit: Circuit, plan: Plan, switches: Sequence[str], must_be_stable: bool, session: Session) -> Outcome:
    evaluator, rooms = Evaluator.on_ngspice(session, circuit, plan), {}
    for bias in transistor_biases(evaluator.at(())) if "*" not in switches else ():
        if must_saturate(circuit, bias.name, switches) and not is_resistor(circuit, bias):
            rooms[bias.name] = -1.0 if bias.region == "off" else min(1.0, bias.headroom / _AMPLE_HEADROOM)
    values = {name: reading.value for name, reading in evaluator.read().items()}
    if must_be_stable:
        stability = stability_of(circuit, plan, session)
        # How fast it grows, so that a slope leads out of an oscillation.
        growths = [each.pole.real / abs(each.pole) if each.pole else 1.0 for each in stability.unstable.values()]
        rooms[STABILITY] = -0.01 - max(growths) if stability.invalid_measures else 1.0
    return Outcome(values, rooms)
