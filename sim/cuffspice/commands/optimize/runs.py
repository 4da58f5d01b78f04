"""Simulate points under scenarios. Each pair runs once, within the budget, and is stored for a search that resumes."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

from cuffspice.checks.second_point import operating_point_plan
from cuffspice.checks.stability import instability_fails, stability_of
from cuffspice.commands.optimize.space import Point, Space
from cuffspice.design.design import Design
from cuffspice.engine.contract import Failure
from cuffspice.engine.ngspice import Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.errors import InputError
from cuffspice.measures.bias import is_resistor, transistor_biases
from cuffspice.measures.evaluator import Evaluator
from cuffspice.measures.plan import Plan, plan_measures
from cuffspice.netlist.build import Circuits
from cuffspice.netlist.circuit import Circuit, matches
from cuffspice.netlist.deck import with_its_bins
from cuffspice.netlist.macro_models import paths_to
from cuffspice.run.budget import Budget
from cuffspice.store.run_log import RunLog
from cuffspice.variation.build import SCOPES, build_variation
from cuffspice.variation.corners import Corner
from cuffspice.variation.draws import Variation
from cuffspice.variation.trim import trimmed_circuit

STABILITY = "~stability"
SIMULATES = "~simulates"
_AMPLE_HEADROOM = 0.5
"""The headroom, in V, that counts as a margin of 100%."""
_TIGHT = {"reltol": 1e-7}


class Scenario(NamedTuple):
    """Where a point is simulated: at nominal, at a corner by its index, or at a worst case of the draws."""

    corner: int | None = None
    draws: tuple[tuple[str, float], ...] = ()
    """Normal numbers, by the variable's symbol."""
    measure: str = ""
    """The measure that the draws are worst for."""
    is_near_stable: bool = False
    """Whether the point is a small step from a stable one. Stability, which takes most of a run, is then not checked."""


NOMINAL = Scenario()


class Outcome(NamedTuple):
    """The result of one run. optimize.journal stores its fields in this order."""

    values: Mapping[str, float] = {}
    margins: Mapping[str, float] = {}
    """The margin of each transistor that must saturate, and that of STABILITY."""
    error: str = ""
    """Why it could not be simulated."""

    def value(self, measure: str) -> float:
        return self.values.get(measure, math.nan)


def is_tightened(circuit: Circuit, plan: Plan) -> bool:
    """Return whether runs need a tighter reltol. From a .nodeset, ngspice stops up to 0.1% short, which spoils slopes."""
    return bool(circuit.hints) and "reltol" not in circuit.options and not plan.in_time


@dataclass
class Runs:
    """A run is one point under one scenario, with all the `measures`."""

    design: Design
    space: Space
    corners: Sequence[Corner]
    measures: list[str]
    budget: Budget
    pool: Pool
    log: RunLog

    def __post_init__(self) -> None:
        self._known: dict[tuple[Point, Scenario], Outcome] = {}
        self._circuits = Circuits()
        self._plans = dict[tuple[str, ...], Plan]()
        self.variation = lru_cache(maxsize=64)(self._variation)
        self.at_corners = [Scenario(index) for index in range(len(self.corners))]

    @property
    def errors(self) -> list[str]:
        """Why each run that failed did, in an order that does not depend on the workers."""
        return sorted(each.error for each in self._known.values() if each.error)

    def outcomes(self, pairs: Sequence[tuple[Point, Scenario]]) -> list[Outcome]:
        """Simulate those pairs that are new, all at once. Raises BudgetExhausted."""
        new = [pair for pair in dict.fromkeys(pairs) if pair not in self._known]
        # A stored run counts too, so that a search that resumes takes the same course.
        self.budget.spend(len(new))
        sent: list[tuple[Point, Scenario]] = []

        def tasks() -> Iterator[Callable[[Session], Outcome]]:
            for pair in new:
                if stored := self.log.get(self._journal_key(*pair)):
                    self._known[pair] = Outcome(*stored)
                    continue
                try:
                    task = self._task(*pair)
                except InputError as error:  # such as a size that the process lacks
                    self._known[pair] = Outcome(error=str(error))
                else:
                    sent.append(pair)
                    yield task

        for done, (index, found) in enumerate(self.pool.map(Calls[Outcome](), tasks()), 1):
            self._known[sent[index]] = Outcome(error=found.reason) if isinstance(found, Failure) else found
            if not (isinstance(found, Failure) and found.by_circumstance):
                self.log.add(self._journal_key(*sent[index]), self._known[sent[index]])
            self.budget.report(done, len(new))
        return [self._known[pair] for pair in pairs]

    def outcome(self, point: Point, scenario: Scenario) -> Outcome:
        return self.outcomes([(point, scenario)])[0]

    def _journal_key(self, point: Point, scenario: Scenario) -> object:
        corner = None if scenario.corner is None else self.corners[scenario.corner].values
        return self.space.named(point), corner, scenario.draws, scenario.is_near_stable

    def design_at(self, point: Point, corner: int | None = None) -> Design:
        design = self.design if corner is None else self.corners[corner].design
        return design.with_parameters(self.space.named(point), "[optimize]")

    def built(self, point: Point, corner: int | None = None, *, draws: bool = False) -> tuple[Circuit, Plan]:
        """Return a point's circuit and plan. Raises InputError."""
        design = self.design_at(point, corner)
        circuit = self._circuits.of(design, SCOPES if draws else ())
        if (structure := tuple(circuit.by_key)) not in self._plans:
            self._plans[structure] = plan_measures(design, circuit).only(self.measures)
        return circuit, self._plans[structure]

    def _variation(self, point: Point) -> Variation:
        drawn = self.built(point, draws=True)[0]
        return build_variation(self.design_at(point), drawn, has_its_draws=True)

    def _task(self, point: Point, scenario: Scenario) -> Callable[[Session], Outcome]:
        circuit, plan = self.built(point, scenario.corner, draws=bool(scenario.draws))
        if scenario.draws:
            variation = self.variation(point)
            numbers = dict(scenario.draws)
            given = variation.given([numbers.get(each.symbol, 0.0) for each in variation.variables])
            circuit = replace(variation.circuit, parameters={**variation.circuit.parameters, **given})
        if is_tightened(circuit, plan):
            circuit = replace(circuit, options={**circuit.options, **_TIGHT})
        circuit = with_its_bins(circuit, plan.parameters_moved(circuit))
        switches = self.design.file.switches if self.checks_saturation(plan) and not scenario.draws else ("*",)
        must_be_stable = instability_fails(self.design) and not scenario.is_near_stable
        return partial(_simulate, circuit, plan, switches, must_be_stable)

    def checks_saturation(self, plan: Plan) -> bool:
        return "saturation" not in self.design.file.waive and bool(operating_point_plan(plan).measures)


def must_saturate(circuit: Circuit, name: str, switches: Sequence[str]) -> bool:
    """Return whether a transistor is the design's own, and is not a switch."""
    return circuit.macro_models.keys().isdisjoint(paths_to(name)) and not any(matches(name, x) for x in switches)


def _simulate(circuit: Circuit, plan: Plan, switches: Sequence[str], must_be_stable: bool, session: Session) -> Outcome:
    circuit = trimmed_circuit(circuit, plan, session)
    evaluator = Evaluator.on_ngspice(session, circuit, plan)
    margins = {}
    if "*" not in switches:
        for bias in transistor_biases(evaluator.at(())):
            if must_saturate(circuit, bias.name, switches) and not is_resistor(circuit, bias):
                margins[bias.name] = -1.0 if bias.region == "off" else min(1.0, bias.headroom / _AMPLE_HEADROOM)
    values = {name: reading.value for name, reading in evaluator.read().items()}
    if must_be_stable:
        stability = stability_of(circuit, plan, session)
        # The margin follows the rate of growth, so that a slope leads out of an oscillation.
        growths = [each.pole.real / abs(each.pole) if each.pole else 1.0 for each in stability.unstable.values()]
        margins[STABILITY] = -0.01 - max(growths) if stability.invalid_measures else 1.0
    return Outcome(values, margins)
