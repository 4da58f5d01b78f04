"""Prepare each measure's linear circuit, once that has passed its cross-check."""

from contextlib import suppress
from functools import partial

import numpy as np

from cuffspice.checks.cross_check import check_model
from cuffspice.checks.linear_models import linear_models
from cuffspice.commands.derive.blocks import with_blocks
from cuffspice.commands.derive.moved import curve_of
from cuffspice.commands.derive.request import BALANCED, CANCELS, DeriveRequest, Subject
from cuffspice.engine.contract import Unmeasurable
from cuffspice.engine.linear.linearise import needs_operating_point
from cuffspice.engine.linear.network import Network
from cuffspice.engine.linear.parts import NotLinear, symbol_name
from cuffspice.engine.pool import Pool
from cuffspice.measures.agreement import Agreement
from cuffspice.measures.nominal import examine_nominal
from cuffspice.measures.plan import Plan
from cuffspice.measures.small_signal import Derivable
from cuffspice.netlist.circuit import Circuit, matches
from cuffspice.symbolic.whole_circuit import whole_equations

_WORST_BLOCK = 0.1  # the largest relative error that blocks may make, unless a tolerance is asked for


def subjects_of(
    circuit: Circuit, plan: Plan, request: DeriveRequest, pool: Pool
) -> tuple[dict[str, Subject], dict[str, str]]:
    """Return each measure with its linear circuit, and the reason for each whose circuit fails its cross-check."""
    models = linear_models(circuit, set(plan.settings.values()), pool)
    traces = {}
    if any(map(needs_operating_point, circuit.elements)):
        traces = pool.call(partial(examine_nominal, circuit, plan), "The nominal circuit").traces
    subjects, unsound = {}, {}
    for setting, model in models.items():
        if isinstance(model, NotLinear):
            raise model
        own = plan.only([name for name in plan.measures if plan.settings[name] == setting])
        network = Network(whole_equations(model.circuit))
        agreements = check_model(model, own, traces) if model.linearised else {}
        for name, measure in own.measures.items():
            assert isinstance(measure, Derivable)
            if why := _objection(agreements.get(name), measure.kind, request):
                unsound[name] = why
            else:
                cancels = name in agreements and agreements[name].at_floor
                band = request.band or measure.approximation_band(network)
                subjects[name] = _as_blocks(Subject(measure, network.equations, band, cancels), request)
    return {name: subjects[name] for name in plan.measures if name in subjects}, unsound


def _objection(agreement: Agreement | None, kind: str, request: DeriveRequest) -> str | None:
    if agreement is None:
        return None
    if agreement.status == "disagrees":
        return f"the linearised circuit is {agreement.relative_error:.1%} from ngspice at {agreement.worst_at:.4g} Hz"
    if agreement.at_floor and not (request.keep or request.first_order):
        return BALANCED if kind == "rejection" else CANCELS
    return f"the linearised circuit could not be checked: {agreement.reason}" if agreement.reason else None


def _as_blocks(subject: Subject, request: DeriveRequest) -> Subject:
    """Put blocks for vendors' models, unless the exact circuit or a part inside one is asked for, or they err too far."""
    if request.approximate == 0 or request.null or request.first_order or subject.cancels:
        return subject
    with suppress(Unmeasurable), np.errstate(all="ignore"):
        if blocks := with_blocks(subject):
            gone = (symbol_name(each.name) for each in subject.equations.elements if each.key not in blocks.by_key)
            if any(matches(name, pattern) for name in gone for pattern in request.keep or ()):
                return subject
            equations, frequencies = whole_equations(blocks), subject.grid
            whole, simple = (curve_of(subject.measure, Network(x), frequencies) for x in (subject.equations, equations))
            allowed = request.approximate / 2 if request.approximate and request.is_asked else _WORST_BLOCK
            if abs(simple / whole - 1).max() <= allowed:
                return subject._replace(equations=equations, whole=whole)
    return subject
