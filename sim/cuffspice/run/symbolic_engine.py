"""Monte Carlo of a linear design from its lcapy model, with ngspice as a second opinion."""

import numpy as np
from threadpoolctl import threadpool_limits

from cuffspice.design.formula import evaluate
from cuffspice.engine.analyses import Gives
from cuffspice.engine.linear.batch import Batch
from cuffspice.engine.linear.linearise import already_linear, needs_operating_point
from cuffspice.engine.pool import Pool
from cuffspice.engine.progress import Progress
from cuffspice.errors import InputError
from cuffspice.measures.agreement import EngineAgreement
from cuffspice.measures.comparison import AMPLIFIED, LINEAR, LINEAR_NOISE
from cuffspice.measures.evaluator import Evaluator
from cuffspice.measures.plan import Plan
from cuffspice.netlist.circuit import VALUE, Circuit
from cuffspice.netlist.names import DeckNames
from cuffspice.netlist.slots import Slots
from cuffspice.symbolic.whole_circuit import whole_equations
from cuffspice.variation.draws import BLOCK, Variation
from cuffspice.variation.sampling import SampleJob, check_couplings, checked_job
from cuffspice.variation.table import SampleTable

_RESISTIVE_BATCH, _REACTIVE_BATCH = 32 * BLOCK, BLOCK
_RANDOM_RERUNS = 32
_IDEAL_GAIN = 1e5
_NULL = 1e-6
"""Near a null, an error is judged against this share of the run's largest value, and not against the value itself."""
_ROUNDING = 1e-13


def check_linear(circuit: Circuit, plan: Plan) -> None:
    """Raise InputError unless the symbolic engine can give every measure."""
    cure = "Use --engine ngspice."
    if plan.trims:
        raise InputError(f"trim.{plan.trims[0].name}: --engine symbolic cannot trim its samples. {cure}")
    for element in filter(needs_operating_point, circuit.elements):
        raise InputError(f"{element.where}: {element.name} is not linear, which --engine symbolic needs. {cure}")
    for name, measure in plan.measures.items():
        if plan.traits[name].analysis not in (None, *Batch.analyses):
            raise InputError(f"measures.{name} is of kind {measure.kind}, which --engine symbolic lacks. {cure}")
    has_levels = any(traits.gives is Gives.LEVEL for traits in plan.traits.values())
    for source in already_linear(circuit).circuit.elements:
        if has_levels and source.device.is_source and VALUE not in source.values:
            raise InputError(f"{source.where}: --engine symbolic needs a DC value for {source.name}. Add one.")


def run_symbolic(
    variation: Variation, plan: Plan, seed: int, samples: int, pool: Pool, progress: Progress
) -> tuple[SampleTable, EngineAgreement]:
    """Compute samples 0 to samples - 1, on the draws that ngspice would get."""
    circuit = variation.circuit
    check_linear(circuit, plan)
    check_couplings(variation, plan, seed, 0, samples)
    equations = whole_equations(already_linear(plan.instrumented(circuit)).circuit)
    slots = Slots(circuit, DeckNames(circuit), {variable.symbol for variable in variation.variables})
    table = SampleTable.empty(plan.traits, samples)
    step = _REACTIVE_BATCH if any(term.order for term in equations.terms) else _RESISTIVE_BATCH
    doubtful: list[int] = []
    with threadpool_limits(1), np.errstate(all="ignore"):
        for start in range(0, samples, step):
            stop = min(samples, start + step)
            deviations = variation.deviations(variation.normals(seed, start, stop))
            batch = Batch(equations, stop - start)
            for name, (column, responses, _) in Evaluator(batch, plan).read(deviations).items():
                batch.require(np.isfinite(column), "it is not finite")
                table.values[name][start:stop] = column
                if name in table.responses:
                    table.responses[name][start:stop] = responses
            unsure = set(np.flatnonzero(batch.doubtful).tolist())
            for setting in set(plan.settings.values()):
                unsure.update(slots.problems(slots.table(circuit.values(deviations | dict(setting)), stop - start)))
            doubtful += [start + index for index in sorted(unsure)]
            progress("Monte Carlo", stop, samples)
    for column in (*table.values.values(), *table.responses.values()):
        column[doubtful] = np.nan
    job = checked_job(variation, plan, pool)
    agreement = _second_opinion(job, seed, table, doubtful, pool)
    for done, (index, result) in enumerate(
        pool.map(job, variation.rows(seed, doubtful), pool.batch_for(len(doubtful))), 1
    ):
        table.put(doubtful[index], result)
        progress("Left to ngspice", done, len(doubtful))
    return table, agreement


def _second_opinion(job: SampleJob, seed: int, table: SampleTable, doubtful: list[int], pool: Pool) -> EngineAgreement:
    plan, own = job.plan, np.delete(np.arange(table.size), doubtful)
    chosen = set(np.random.default_rng(seed).choice(own, min(own.size, _RANDOM_RERUNS), replace=False).tolist())
    for column in table.values.values():
        chosen |= {int(pick(column)) for pick in (np.nanargmin, np.nanargmax) if not np.isnan(column).all()}
    rerun = sorted(chosen)
    theirs = SampleTable.empty(plan.traits, len(rerun))
    for index, result in pool.map(job, job.variation.rows(seed, rerun), pool.batch_for(len(rerun))):
        theirs.put(index, result)
    circuit = job.variation.circuit
    gains = (float(evaluate(e.values[VALUE], circuit.nominal)) for e in circuit.elements if e.kind == "e")
    linear = AMPLIFIED if any(abs(gain) >= _IDEAL_GAIN for gain in gains) else LINEAR
    errors, tolerances = {}, {}
    for name, traits in plan.traits.items():
        ours, other = ((each.responses if name in each.responses else each.values)[name] for each in (table, theirs))
        tolerances[name] = tolerance = LINEAR_NOISE if traits.interpolated else linear
        ours, both = ours[rerun], ~np.isnan(other)
        floor = _NULL * np.abs(other[both]).max(initial=0)
        if traits.cancels:
            floor = max(floor, _ROUNDING / tolerance)
        distances = np.abs(ours - other)[both] / np.maximum(np.abs(other[both]), floor or 1.0)
        errors[name] = float(distances.max(initial=0)) if (np.isnan(ours) != both).all() else None
    disagreeing = [name for name, error in errors.items() if error is None or error > tolerances[name]]
    return EngineAgreement(
        disagreeing=disagreeing,
        rerun=rerun,
        left_to_ngspice=len(doubtful),
        relative_errors=errors,
        tolerances=tolerances,
    )
