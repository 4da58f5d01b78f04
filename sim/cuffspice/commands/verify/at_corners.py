"""Monte Carlo at corners: at all of them, or at those where a short pilot run comes nearest to failing."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from cuffspice.commands.verify.options import JudgingOptions
from cuffspice.commands.verify.sampling import Sampled, sample
from cuffspice.design.design import Design
from cuffspice.engine.pool import Pool
from cuffspice.engine.progress import silent
from cuffspice.errors import InputError
from cuffspice.measures.criteria import Criteria
from cuffspice.measures.plan import Plan
from cuffspice.run.corners import JudgedCorner
from cuffspice.run.monte_carlo import run_samples
from cuffspice.run.origin import origin_of
from cuffspice.run.prepare import prepare
from cuffspice.run.summary import meets_limits, summarise_measure
from cuffspice.store.folder import JournalOpener, RunFolder
from cuffspice.store.verdict import CornerMonteCarlo, CornerResult, Origin, SpreadCheck
from cuffspice.variation.corners import Corner
from cuffspice.variation.draws import Variation
from cuffspice.variation.records import Distribution

PILOT_SAMPLES = 20


def check_at_corners(design: Design, corners: list[Corner], variation: Variation, options: JudgingOptions) -> None:
    """Raise InputError if there would be nothing to sample, or no way to sample it."""
    if not corners:
        raise InputError(f"--at-corners: {design.path} has no corners. Add a [corners] table.")
    if not options.sample_count(design):
        raise InputError("--at-corners: no samples are asked for. Give --samples a number above 0.")
    if not variation.variables:
        raise InputError(f"--at-corners: nothing varies in {design.path}. See [vary] and --vary.")
    if design.process and options.vary != "process":
        for corner in corners:
            design.process.corner(corner.design.process_corner, ["mismatch"])  # raises if it has no mismatch models
    first = corners[0].design
    if first.process_corner and not prepare(first, vary=options.vary).variation.variables:
        raise InputError(
            "--at-corners: a process corner takes the place of the global variation, and nothing else varies. "
            "See [vary] and --vary."
        )


class _AtCorner(NamedTuple):
    variation: Variation
    plan: Plan
    origin: Origin
    journal: JournalOpener | None


@dataclass(frozen=True)
class CornerSampler:
    """Runs Monte Carlo at corners. Each gets the same random numbers, so that their yields differ by the corner alone."""

    plan: Plan
    options: JudgingOptions
    ngspice: str
    pool: Pool
    folder: RunFolder | None

    def sampled(self, corners: list[Corner], judged: list[JudgedCorner]) -> tuple[list[JudgedCorner], list[Sampled]]:
        """Return the corners with their yields, and their samples in full. A corner that failed to simulate gets none."""
        chosen = [index for index, each in enumerate(judged) if not each.result.error]
        if self.options.at_corners == "worst" and len(chosen) > 1:
            chosen = self._worst({index: corners[index].design for index in chosen})
        judged, runs = list(judged), list[Sampled]()
        for count, index in enumerate(chosen):
            design = corners[index].design
            variation, plan, origin, journal = self._prepared(design)
            progress = partial(self._advance, count, len(chosen))
            runs.append(found := sample(design, variation, plan, None, self.options, self.pool, progress, journal))
            if found.run:
                limits = ((name, each.max_3sigma) for name, each in plan.criteria.items())
                run = CornerMonteCarlo(
                    **dict(found.run),
                    measures=found.spreads,
                    three_sigma={name: SpreadCheck.of(limit, found.spreads[name]) for name, limit in limits if limit},
                    early_stop=found.early_stop,
                    sample_command=origin.sample_command,
                )
                result = judged[index].result
                result = result.model_copy(update={"monte_carlo": run, "passed": result.passed and run.passed})
                judged[index] = judged[index]._replace(result=result)
        return judged, runs

    def _advance(self, count: int, corners: int, stage: str, done: int, total: int) -> None:
        if stage == "Monte Carlo":
            self.options.progress("Monte Carlo at corners", count * total + done, corners * total)

    def _prepared(self, design: Design) -> _AtCorner:
        options = self.options
        prepared = prepare(design, measures=list(self.plan.measures), vary=options.vary)
        plan, variation = prepared.plan, prepared.variation
        origin = origin_of(
            design, variation, plan, seed=options.seed, vary=options.vary, engine="ngspice", ngspice=self.ngspice
        )
        journal = partial(self.folder.corner_journal, str(origin.fingerprint)) if self.folder else None
        return _AtCorner(variation, plan, origin, journal)

    def _worst(self, designs: Mapping[int, Design]) -> list[int]:
        """Return the corner that is likeliest to fail at all, and for each limit the one with the least room."""
        risks: dict[int, dict[object, tuple[float, ...]]] = {}
        for index, design in designs.items():
            variation, plan, _, journal = self._prepared(design)
            table = run_samples(variation, plan, self.options.seed, PILOT_SAMPLES, self.pool, silent, journal=journal)
            spreads = {name: summarise_measure(table, name, plan.criteria[name]) for name in plan.measures}
            risks[index] = dict(_risks(plan, spreads))
            risks[index]["any"] = (float(np.mean(~meets_limits(table, plan))), _chance(plan, spreads))
            self.options.progress("Finding the worst corners", len(risks), len(designs))
        kinds = next(iter(risks.values()))
        return sorted({max(risks, key=lambda index: risks[index][kind]) for kind in kinds})


def _risks(plan: Plan, spreads: Mapping[str, Distribution]) -> Iterator[tuple[object, tuple[float, ...]]]:
    for name, criteria in plan.criteria.items():
        if criteria.limited:
            yield (name, "limits"), tuple(-each for each in _margin(criteria, spreads[name]))
        if criteria.max_3sigma:
            yield (name, "3 sigma"), (SpreadCheck.of(criteria.max_3sigma, spreads[name]).value or 0.0,)


def _margin(criteria: Criteria, spread: Distribution) -> tuple[float, float]:
    """Return the distance from the mean to the nearer limit: in sigmas, and in its unit for a measure that is constant."""
    margin = -math.inf if spread.mean is None else float(criteria.margin(spread.mean))
    return margin / spread.sigma if spread.sigma else math.copysign(math.inf, margin), margin


def _chance(plan: Plan, spreads: Mapping[str, Distribution]) -> float:
    """Return the logarithm of the chance of missing a limit, if the measures are normal and never fail together."""
    from scipy.special import log_ndtr, logsumexp

    margins = [_margin(criteria, spreads[name])[0] for name, criteria in plan.criteria.items() if criteria.limited]
    return float(logsumexp(log_ndtr(-np.array(margins)))) if margins else -math.inf


def lowest_yield(corners: list[CornerResult], plan: Plan) -> int | None:
    """Return the index of the corner with the lowest yield. Of several with the same, it is the one nearest to failing."""
    runs = {index: corner.monte_carlo for index, corner in enumerate(corners) if corner.monte_carlo}
    return min(runs, key=lambda index: (runs[index].yield_, -_chance(plan, runs[index].measures)), default=None)
