"""Derive a design's small-signal measures, within a bound on time and memory."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from cuffspice.design.design import Design
from cuffspice.design.formula import symbols
from cuffspice.engine.linear.linearise import needs_operating_point
from cuffspice.engine.linear.network import Network
from cuffspice.engine.linear.parts import NotLinear, symbol_name
from cuffspice.engine.pool import Pool
from cuffspice.errors import CuffspiceError, InputError, for_caller
from cuffspice.measures.kinds import KINDS
from cuffspice.measures.plan import Plan, plan_measures
from cuffspice.measures.small_signal import Derivable
from cuffspice.netlist.build import build_circuit
from cuffspice.netlist.circuit import VALUE, Circuit
from cuffspice.results.agreement import Agreement
from cuffspice.results.derivation import Derivation
from cuffspice.studies.cross_check import check_model
from cuffspice.studies.derive.request import BALANCED, CANCELS, DEFAULT_TOLERANCE, LEFT_OUT, DeriveRequest, Subject
from cuffspice.studies.linear_models import linear_models
from cuffspice.studies.nominal import examine_nominal
from cuffspice.symbolic.bounded import TooLarge, bounded_child
from cuffspice.symbolic.stamps import equations_of

_KINDS = [name for name, kind in KINDS.items() if issubclass(kind, Derivable)]
_MOST_NAMES_LISTED = 30
_MOST_TRANSISTORS = 3
_REPORT_REQUEST = DeriveRequest(usable_terms=40, patience=2)
_REPORT_SECONDS = 30
_REPORT_MEASURES = 6
_REPORT_NODES = 200


def derive_design(design: Design, measure: str | None, request: DeriveRequest, timeout: float) -> Derivation:
    """Derive one measure, or all that have an expression. Raises InputError."""
    pool = Pool(timeout=max(timeout, Pool().timeout) if timeout > 0 else timeout)
    circuit = build_circuit(design)
    plan = plan_measures(design, circuit)
    asked = [plan.find(measure, for_caller("--measure", measure="measure"))] if measure else list(plan.measures)
    if not (names := [name for name in asked if plan.measures[name].kind in _KINDS]):
        raise InputError(
            f"{design.path}: nothing to derive. Only these kinds of measure have an expression: {', '.join(_KINDS)}."
        )
    found = _derive(circuit, plan.only(names), request, pool, timeout)
    others = {name: f"it is of kind {plan.measures[name].kind}" for name in asked if name not in names}
    return Derivation(measures=found.measures, not_derived=found.not_derived | others)


def expressions_for_report(design: Design, circuit: Circuit) -> Derivation:
    """Expressions short enough for a page, of the first few measures. What cannot be had quickly is left out."""
    plan = plan_measures(design, circuit)
    names = [name for name, measure in plan.measures.items() if measure.kind in _KINDS][:_REPORT_MEASURES]
    why = LEFT_OUT
    try:
        if names and len(circuit.nodes) <= _REPORT_NODES:
            return _derive(circuit, plan.only(names), _REPORT_REQUEST, Pool(), _REPORT_SECONDS)
    except CuffspiceError as error:
        why = error.reason if isinstance(error, NotLinear) else why
    return Derivation(measures={}, not_derived=dict.fromkeys(names, why))


def _derive(circuit: Circuit, plan: Plan, request: DeriveRequest, pool: Pool, timeout: float) -> Derivation:
    if sum(element.device.is_mos for element in circuit.elements) > _MOST_TRANSISTORS:
        if math.isfinite(request.most_exact_terms):
            request = replace(request, approximate=DEFAULT_TOLERANCE)
        elif request.null and request.keep is None and not request.fix:
            request = replace(request, keep=[request.null])
    with bounded_child(timeout, "cuffspice.studies.derive.expressions") as run:
        subjects, unsound = subjects_of(circuit, plan, request.band, pool)
        try:
            found: Derivation = run(partial(_in_child, subjects, request))
        except TooLarge as bound:
            raise InputError(
                f"{circuit.files[0]}: the derivation passed {bound}. Choose one --measure, and keep fewer symbols with "
                f"--keep or --fix, or use --approximate. The circuit's symbols are: {_candidates(subjects)}."
            ) from None
    return Derivation(measures=found.measures, not_derived=unsound | found.not_derived)


def subjects_of(
    circuit: Circuit, plan: Plan, band: tuple[float, float] | None, pool: Pool
) -> tuple[dict[str, Subject], dict[str, str]]:
    """Each measure with its linear circuit; and, for those whose linearised circuit fails its cross-check, why."""
    models = linear_models(circuit, set(plan.settings.values()), pool)
    traces = {}
    if any(map(needs_operating_point, circuit.elements)):
        traces = pool.call(partial(examine_nominal, circuit, plan), "The nominal circuit").traces
    subjects, unsound = {}, {}
    for setting, model in models.items():
        if isinstance(model, NotLinear):
            raise model
        own, equations = (
            plan.only([n for n in plan.measures if plan.settings[n] == setting]),
            equations_of(model.circuit),
        )
        network = Network(equations)
        agreements = check_model(model, own, traces) if model.linearised else {}
        for name, measure in own.measures.items():
            assert isinstance(measure, Derivable)
            if why := _objection(agreements.get(name), measure.kind):
                unsound[name] = why
            else:
                subjects[name] = Subject(measure, equations, band or measure.approximation_band(network))
    return {name: subjects[name] for name in plan.measures if name in subjects}, unsound


def _objection(agreement: Agreement | None, kind: str) -> str | None:
    if agreement is None:
        return None
    if agreement.status == "disagrees":
        return f"the linearised circuit is {agreement.relative_error:.1%} from ngspice at {agreement.worst_at:.4g} Hz"
    if agreement.at_floor:
        return BALANCED if kind == "rejection" else CANCELS
    return agreement.reason and f"the linearised circuit could not be checked: {agreement.reason}"


def _in_child(subjects: Mapping[str, Subject], request: DeriveRequest) -> Derivation:
    from cuffspice.studies.derive.expressions import derive_measures

    return derive_measures(subjects, request)


def _candidates(subjects: Mapping[str, Subject]) -> str:
    names: dict[str, None] = {}
    for circuit in [subject.equations.circuit for subject in subjects.values()][:1]:
        for element in circuit.elements:
            if element.kind not in "vi":
                used = sorted(
                    circuit.spelling.get(key, key) for key in symbols(circuit.expanded(element.values[VALUE]))
                )
                names |= dict.fromkeys(map(symbol_name, used or [element.name]))
    return ", ".join(list(names)[:_MOST_NAMES_LISTED]) + (" and more" if len(names) > _MOST_NAMES_LISTED else "")
