"""Look for instability in the samples: in all where that is cheap, and otherwise in the worst and a random few."""

from typing import NamedTuple

import numpy as np

from cuffspice.checks.stability import Stability, StabilityJob, is_passive
from cuffspice.design.design import Design
from cuffspice.engine.contract import Failure
from cuffspice.engine.linear.linearise import needs_operating_point
from cuffspice.engine.pool import Pool
from cuffspice.engine.progress import Progress
from cuffspice.measures.plan import Plan
from cuffspice.variation.draws import Variation
from cuffspice.variation.table import SampleTable

# Costs are estimates in ms and not timings, so that the same run always looks at the same samples.
_USUAL_COST, _MOST_COST = 1_000, 600_000
_FEWEST = 4


class SampleStability(NamedTuple):
    looked_at: int
    is_all: bool
    unstable: dict[int, Stability]


def examine_samples(
    variation: Variation,
    plan: Plan,
    seed: int,
    table: SampleTable,
    pool: Pool,
    progress: Progress,
    design: Design,
) -> SampleStability | None:
    """Mark the unstable samples in the table, unless that is waived. None for a design of transients alone.

    If any of the chosen few is unstable, all are looked at, since the yield then depends on it.
    """
    if all(analysis.runs_in_time for analysis in plan.simulated.values()):
        return None
    circuit, simulated = variation.circuit, np.flatnonzero(table.simulated)
    if is_passive(circuit):
        return SampleStability(simulated.size, True, {})
    devices, size = sum(map(needs_operating_point, circuit.elements)), len(circuit.elements)
    cost = max(1, len(plan.settings_simulated)) * (0.5 + size / 30 + (10 + 1.5 * devices) * bool(devices))
    found: dict[int, Stability | Failure] = {}

    def examine(wanted: list[int]) -> None:
        results = pool.map(StabilityJob(variation, plan), variation.rows(seed, wanted), pool.batch_for(len(wanted)))
        for done, (index, result) in enumerate(results, 1):
            found[wanted[index]] = result
            progress("Stability", done, len(wanted))

    examine(_chosen(table, plan, seed, max(_FEWEST, int(_USUAL_COST / cost))))
    if (
        any(isinstance(each, Stability) and each.invalid_measures for each in found.values())
        and simulated.size * cost < _MOST_COST
    ):
        examine([sample for sample in simulated.tolist() if sample not in found])
    seen = {
        sample: each for sample, each in sorted(found.items()) if isinstance(each, Stability) and not each.not_checked
    }
    # A sample with several operating points is judged at a stable one, although its deck may find the one between them.
    unstable = {
        sample: each for sample, each in seen.items() if each.invalid_measures and sample not in table.second_point
    }
    for sample, each in unstable.items():
        for name in each.failed_measures(design):
            table.unstable.setdefault(name, []).append(sample)
    return SampleStability(len(seen), len(seen) == simulated.size, unstable)


def _chosen(table: SampleTable, plan: Plan, seed: int, count: int) -> list[int]:
    """Choose the samples to look at. Up to half are the measures' extremes, nearest a limit first; the rest are random."""
    simulated = np.flatnonzero(table.simulated)
    if simulated.size <= count:
        return list(simulated.tolist())
    nearness: dict[int, float] = {}
    for name, column in table.values.items():
        if np.isfinite(column).any() and (sigma := np.nanstd(column)):
            for end in (int(np.nanargmin(column)), int(np.nanargmax(column))):
                nearness[end] = min(nearness.get(end, np.inf), float(plan.criteria[name].margin(column[end]) / sigma))
    worst = sorted(nearness, key=nearness.__getitem__)[: count // 2]
    others = np.random.default_rng(seed).choice(np.setdiff1d(simulated, worst), count - len(worst), replace=False)
    return sorted([*worst, *others.tolist()])
