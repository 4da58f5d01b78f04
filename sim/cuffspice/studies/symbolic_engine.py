"""Monte Carlo of a linear design from its lcapy model, with ngspice as a second opinion."""

import math

import numpy as np
from threadpoolctl import threadpool_limits

from cuffspice.errors import InputError
from cuffspice.measures.plan import Plan
from cuffspice.measures.responses import Reading
from cuffspice.netlist.circuit import VALUE, Circuit
from cuffspice.netlist.names import DeckNames
from cuffspice.netlist.slots import Slots
from cuffspice.ngspice.pool import Failure, Pool
from cuffspice.results.agreement import EngineAgreement
from cuffspice.studies.progress import Progress
from cuffspice.symbolic.batch import Batch
from cuffspice.symbolic.batch_measures import read_batch
from cuffspice.symbolic.comparison import LINEAR, LINEAR_NOISE
from cuffspice.symbolic.equations import Equations
from cuffspice.symbolic.linearise import already_linear, needs_operating_point
from cuffspice.symbolic.network import Network
from cuffspice.variation.draws import BLOCK, Variation
from cuffspice.variation.sampling import check_couplings, checked_job
from cuffspice.variation.table import SampleTable

_RESISTIVE_BATCH, _REACTIVE_BATCH = 32 * BLOCK, BLOCK
_RANDOM_RERUNS = 32
_INTERPOLATED = ("noise", "bandwidth", "phase_margin", "expression")
_NULL = 1e-6
"""Of the largest value in the run. Near a null, an error is judged against that much instead of the value itself."""
_ROUNDING = 1e-13


def check_linear(circuit: Circuit, plan: Plan) -> None:
    """Raise InputError unless the symbolic engine can give every measure."""
    cure = "Use --engine ngspice."
    for element in filter(needs_operating_point, circuit.elements):
        raise InputError(f"{element.where}: {element.name} is not linear, which --engine symbolic needs. {cure}")
    for name, measure in plan.measures.items():
        if measure.kind == "transient":
            raise InputError(f"measures.{name} is a transient, which --engine symbolic does not run. {cure}")
    has_levels = any(measure.kind == "dc" for measure in plan.measures.values())
    for source in already_linear(circuit).circuit.elements:
        if has_levels and source.kind in "vi" and VALUE not in source.values:
            raise InputError(f"{source.where}: --engine symbolic needs a DC value for {source.name}. Add one.")


def run_symbolic(
    variation: Variation, plan: Plan, seed: int, samples: int, pool: Pool, progress: Progress
) -> tuple[SampleTable, EngineAgreement]:
    """Samples 0 to samples - 1, on the draws that ngspice would get."""
    circuit = variation.circuit
    check_linear(circuit, plan)
    check_couplings(variation, plan, seed, 0, samples)
    equations = Equations(already_linear(circuit).circuit)
    slots = Slots(circuit, DeckNames(circuit), {variable.symbol for variable in variation.variables})
    table = SampleTable.empty({name: measure.kind for name, measure in plan.measures.items()}, samples)
    step = _REACTIVE_BATCH if any(term.order for term in equations.terms) else _RESISTIVE_BATCH
    with threadpool_limits(1):
        for start in range(0, samples, step):
            stop = min(samples, start + step)
            deviations = variation.deviations(variation.normals(seed, start, stop))
            values = {setting: circuit.values(deviations | dict(setting)) for setting in set(plan.settings.values())}
            batches = {setting: Batch(equations, each, stop - start) for setting, each in values.items()}
            for name, (column, responses) in read_batch(plan, batches).items():
                table.values[name][start:stop] = column
                if name in table.responses:
                    table.responses[name][start:stop] = responses
            problems = {
                k: v for each in values.values() for k, v in slots.problems(slots.table(each, stop - start)).items()
            }
            for index in np.flatnonzero(np.any([batch.doubtful for batch in batches.values()], axis=0)).tolist():
                if index not in problems:
                    table.put(
                        start + index, plan.read(lambda setting: Network(equations, batches[setting].sample(index)))
                    )  # noqa: B023
            for index, problem in problems.items():
                table.put(start + index, dict.fromkeys(plan.measures, Reading(math.nan)))
                table.put(start + index, Failure(problem))
            progress("Monte Carlo", stop, samples)
    return table, _second_opinion(variation, plan, seed, table, pool)


def _second_opinion(variation: Variation, plan: Plan, seed: int, table: SampleTable, pool: Pool) -> EngineAgreement:
    chosen = set(
        np.random.default_rng(seed).choice(table.size, min(table.size, _RANDOM_RERUNS), replace=False).tolist()
    )
    for column in table.values.values():
        chosen |= {int(pick(column)) for pick in (np.nanargmin, np.nanargmax) if not np.isnan(column).all()}
    rerun = sorted(chosen)
    theirs = SampleTable.empty({name: measure.kind for name, measure in plan.measures.items()}, len(rerun))
    rows = [variation.normals(seed, sample, sample + 1)[0] for sample in rerun]
    for index, result in pool.map(checked_job(variation, plan, pool), rows, batch=8):
        theirs.put(index, result)
    errors, tolerances = {}, {}
    for name, measure in plan.measures.items():
        ours, other = ((each.responses if name in each.responses else each.values)[name] for each in (table, theirs))
        tolerances[name] = tolerance = LINEAR_NOISE if measure.kind in _INTERPOLATED else LINEAR
        ours, both = ours[rerun], ~np.isnan(other)
        floor = _NULL * np.abs(other[both]).max(initial=0)
        if measure.kind in ("rejection", "dc"):  # these cancel altogether in a balanced circuit
            floor = max(floor, _ROUNDING / tolerance)
        distances = np.abs(ours - other)[both] / np.maximum(np.abs(other[both]), floor or 1.0)
        errors[name] = float(distances.max(initial=0)) if (np.isnan(ours) != both).all() else None
    disagreeing = [name for name, error in errors.items() if error is None or error > tolerances[name]]
    return EngineAgreement(disagreeing=disagreeing, rerun=rerun, relative_errors=errors, tolerances=tolerances)
