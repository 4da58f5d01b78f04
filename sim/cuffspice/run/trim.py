"""The conditions under which a design is trimmed, and what the trim did to its samples."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.design import Design
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.contract import Failure
from cuffspice.engine.pool import Pool
from cuffspice.engine.progress import Progress, in_order
from cuffspice.findings import Finding
from cuffspice.measures.measure import unless_nan
from cuffspice.measures.plan import Plan
from cuffspice.netlist.build import build_circuit
from cuffspice.variation.corners import PROCESS
from cuffspice.variation.draws import Variation
from cuffspice.variation.records import TrimResult
from cuffspice.variation.trim import TrimJob, Trimmed


def with_tester_conditions(design: Design, keys: tuple[str, ...] = ()) -> Design:
    """Return a design whose trims stay at the nominal temperature, and at the nominal values of the corners' keys and of `keys`.

    So a corner or a sweep that is applied afterwards moves the chip, but not the tester.
    """
    if not design.file.trim:
        return design
    held = {key.lower() for key in (*design.file.corners, *keys, TEMPERATURE)} - {PROCESS}
    nominal = build_circuit(design).nominal
    conditions = {key: nominal[key] for key in held if key in nominal}
    trims = {
        name: table.model_copy(update={"set": conditions | {key.lower(): value for key, value in table.set.items()}})
        for name, table in design.file.trim.items()
    }
    return replace(design, file=design.file.model_copy(update={"trim": trims}))


def trim_samples(
    variation: Variation, plan: Plan, seed: int, samples: int, pool: Pool, progress: Progress
) -> tuple[dict[str, TrimResult], dict[str, Floats]]:
    """Return what each trim did to samples 0 to samples - 1, and its value in each of them."""
    if not plan.trims:
        return {}, {}
    finished = pool.map(TrimJob(variation, plan), variation.rows(seed, range(samples)), pool.batch_for(samples))
    chips = in_order(finished, samples, "Trim", progress)
    results, values = {}, {}
    for trim in plan.trims:
        rows = [
            Trimmed(np.nan, np.nan, np.nan, False) if isinstance(chip, Failure) else chip[trim.name.lower()]
            for chip in chips
        ]
        values[trim.name], before, after, out_of_range = np.array(rows, dtype=float).T
        codes = Counter(value for value in values[trim.name].tolist() if not np.isnan(value))
        results[trim.name] = TrimResult(
            measure=trim.measure,
            unit=trim.plan.criteria[trim.measure].unit,
            before=_spread(before),
            after=_spread(after),
            codes=sorted(codes.items()),
            available=trim.table.last_code + 1,
            out_of_range=int(out_of_range.sum()),
        )
    return results, values


def _spread(values: Floats) -> tuple[float | None, float | None]:
    known = values[~np.isnan(values)]
    mean = float(known.mean()) if known.size else np.nan
    return unless_nan(mean), float(known.std(ddof=1)) if known.size > 1 else None


def trim_warnings(trims: Mapping[str, TrimResult], samples: int) -> Iterator[Finding]:
    for name, trim in trims.items():
        if trim.out_of_range:
            text = f"The trim of {name} runs out of range in {trim.out_of_range:,} of {samples:,} samples"
            yield Finding("trim-range", f"{text}, which keep the code at its end. Widen its range, or centre it.")
