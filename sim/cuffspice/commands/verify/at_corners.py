"""Monte Carlo at corners: at all of them, or at the worst."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.commands.verify.options import JudgingOptions
from cuffspice.commands.verify.sampling import Sampled, sample
from cuffspice.commands.verify.worst_corners import pilot_samples, worst_corners
from cuffspice.design.design import Design
from cuffspice.engine.contract import Failure
from cuffspice.engine.ngspice import Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.engine.progress import in_order
from cuffspice.errors import InputError
from cuffspice.measures.evaluator import Evaluator
from cuffspice.measures.measure import Readings
from cuffspice.measures.plan import Plan, plan_measures
from cuffspice.netlist.build import Circuits
from cuffspice.run.corners import JudgedCorner
from cuffspice.run.origin import origin_of
from cuffspice.run.summary import summarise_measure
from cuffspice.store.folder import RunFolder
from cuffspice.store.verdict import CornerMonteCarlo, SpreadCheck
from cuffspice.variation.build import SCOPES, build_variation
from cuffspice.variation.corners import Corner
from cuffspice.variation.draws import Variation
from cuffspice.variation.table import SampleTable
from cuffspice.variation.trim import trimmed_variation

_Results: TypeAlias = list[Readings | Failure]
_SAMPLES_WITHOUT_LIMITS = 20
"""At the worst corners, a measure that has no limit is taken in only this many samples of a long run."""
_LONG_RUN = 100


@dataclass
class CornerSampler:
    """Runs Monte Carlo at corners. Each gets the same random numbers, so that their yields differ by the corner alone."""

    design: Design
    corners: list[Corner]
    plan: Plan
    options: JudgingOptions
    pool: Pool
    _circuits: Circuits = field(default_factory=Circuits)

    @property
    def _choice(self) -> str:
        return self.options.at_corners or self.design.file.at_corners

    def is_wanted(self, variation: Variation) -> bool:
        """Return whether corners are to get samples. If the option asks for that and they cannot, raise InputError."""
        if self._choice == "none":
            return False
        obstacle = self._obstacle(variation)
        if obstacle and self.options.at_corners:
            raise InputError(f"--at-corners: {obstacle}.")
        return not obstacle

    def _obstacle(self, variation: Variation) -> str:
        design, options = self.design, self.options
        if not self.corners:
            return f"{design.path} has no corners. Add a [corners] table"
        if not options.sample_count(design):
            return "no samples are asked for. Give --samples a number above 0"
        if not variation.variables:
            return f"nothing varies in {design.path}. See [vary] and --vary"
        if design.process and options.vary != "process":
            for corner in self.corners:
                design.process.corner(corner.design.process_corner, ["mismatch"])  # raises if it has no mismatch models
        if not self._variation(self.corners[0].design).variables:
            return "a process corner takes the place of the global variation, and nothing else varies. See [vary] and --vary"
        return ""

    def sampled(
        self, judged: list[JudgedCorner], nominal: Sampled, ngspice: str, folder: RunFolder | None
    ) -> tuple[list[JudgedCorner], list[Sampled]]:
        """Return the corners with their yields, and their samples in full. A corner that failed to simulate gets none."""
        chosen = [index for index, each in enumerate(judged) if not each.result.error]
        if self._choice == "worst" and len(chosen) > 1:
            # A pilot would not see a chip that fails to start, so the first corner with that risk is sampled too.
            risky = [index for index in chosen if judged[index].second_point or judged[index].stability.unstable]
            chosen = sorted({*self._worst(chosen, nominal), *risky[:1]})
        judged, runs = list(judged), list[Sampled]()
        for count, index in enumerate(chosen):
            progress = partial(self._advance, count, len(chosen))
            found, run = self._sample(self.corners[index].design, ngspice, folder, progress)
            runs.append(found)
            result = judged[index].result
            result = result.model_copy(update={"monte_carlo": run, "passed": result.passed and (not run or run.passed)})
            judged[index] = judged[index]._replace(result=result)
        return judged, runs

    def _sample(
        self, design: Design, ngspice: str, folder: RunFolder | None, progress: Callable[[str, int, int], None]
    ) -> tuple[Sampled, CornerMonteCarlo | None]:
        options, variation = self.options, self._variation(design)
        plan = whole = plan_measures(design, variation.circuit).only(list(self.plan.measures))
        if self._choice == "worst" and options.sample_count(design) > _LONG_RUN:
            plan = _with_limits(whole)
        origin = origin_of(
            design, variation, plan, seed=options.seed, vary=options.vary, engine="ngspice", ngspice=ngspice
        )
        journal = partial(folder.corner_journal, str(origin.fingerprint)) if folder else None
        found = sample(design, variation, plan, None, options, self.pool, progress, journal)
        if not found.run:
            return found, None
        spreads, others = found.spreads, [name for name in whole.measures if name not in plan.measures]
        if others:
            rest, rows = whole.only(others), variation.normals(options.seed, 0, _SAMPLES_WITHOUT_LIMITS)
            ((_, results),) = self.pool.map(Calls[_Results](), [partial(_solve_each, variation, rest, rows)])
            table = _table(rest, results, len(rows))
            spreads = spreads | {name: summarise_measure(table, name, whole.criteria[name]) for name in others}
        limits = {name: criteria.max_3sigma for name, criteria in plan.criteria.items() if criteria.max_3sigma}
        return found, CornerMonteCarlo(
            **dict(found.run),
            measures={name: spreads[name] for name in whole.measures},
            fewer_samples=dict.fromkeys(others, _SAMPLES_WITHOUT_LIMITS),
            three_sigma={name: SpreadCheck.of(limit, spreads[name]) for name, limit in limits.items()},
            early_stop=found.early_stop,
            sample_command=origin.sample_command,
        )

    def _advance(self, count: int, corners: int, stage: str, done: int, total: int) -> None:
        if stage == "Monte Carlo":
            self.options.progress("Monte Carlo at corners", count * total + done, corners * total)

    def _variation(self, design: Design) -> Variation:
        vary = self.options.vary
        circuit = self._circuits.of(design, SCOPES if vary == "all" else (vary,))
        return build_variation(design, circuit, vary, has_its_draws=True)

    def _worst(self, candidates: list[int], nominal: Sampled) -> list[int]:
        plan = _with_limits(self.plan)
        assert nominal.table
        samples = pilot_samples(nominal.table, plan)

        def tasks() -> Iterator[Callable[[Session], _Results]]:
            for index in candidates:
                variation = self._variation(self.corners[index].design)
                rows = np.array(list(variation.rows(self.options.seed, samples)))
                yield partial(_solve_each, variation, plan, rows)

        finished = self.pool.map(Calls[_Results](), tasks())
        results = in_order(finished, len(candidates), "Finding the worst corners", self.options.progress)
        return worst_corners(
            {index: _table(plan, own, len(samples)) for index, own in zip(candidates, results, strict=True)},
            nominal.spreads,
            plan,
        )


def _with_limits(plan: Plan) -> Plan:
    """Return the plan of the measures that have limits, or the whole plan if none has."""
    names = [name for name, criteria in plan.criteria.items() if criteria.limited or criteria.max_3sigma]
    return plan.only(names) if names else plan


def _solve_each(variation: Variation, plan: Plan, rows: Floats, session: Session) -> _Results:
    """Simulate a few samples from cold, which for so few is quicker than preparing the short cuts. This runs in a worker."""
    evaluator = Evaluator.on_ngspice(session, variation.circuit, plan, [each.symbol for each in variation.variables])
    return list(evaluator.read_each(trimmed_variation(variation, plan, session).deviations(rows), len(rows)))


def _table(plan: Plan, results: _Results | Failure, size: int) -> SampleTable:
    table = SampleTable.empty(plan.traits, size)
    for index in range(size):
        table.put(index, results if isinstance(results, Failure) else results[index])
    return table
