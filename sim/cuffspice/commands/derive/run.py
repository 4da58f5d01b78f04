"""Derive a design's small-signal measures, within a bound on time and memory, and check each expression."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from cuffspice.commands.derive.check import Checker
from cuffspice.commands.derive.record import Derivation, DerivedMeasure
from cuffspice.commands.derive.request import DEFAULT_TOLERANCE, LEFT_OUT, DeriveRequest, Subject
from cuffspice.commands.derive.solved import Solutions
from cuffspice.commands.derive.spread import spread_of
from cuffspice.commands.derive.subjects import subjects_of
from cuffspice.design.design import Design
from cuffspice.design.formula import symbols
from cuffspice.engine.linear.parts import NotLinear, symbol_name
from cuffspice.engine.pool import Pool
from cuffspice.errors import CuffspiceError, InputError
from cuffspice.measures.kinds import KINDS
from cuffspice.measures.plan import Plan, plan_measures
from cuffspice.measures.small_signal import Derivable
from cuffspice.netlist.build import build_circuit
from cuffspice.netlist.circuit import VALUE, Circuit, matches
from cuffspice.run.prepare import prepare
from cuffspice.symbolic.bounded import TooLarge, bounded_child
from cuffspice.symbolic.naming import short_names
from cuffspice.variation.build import build_variation
from cuffspice.waivers import reported

_KINDS = [name for name, kind in KINDS.items() if issubclass(kind, Derivable)]
_MOST_NAMES_LISTED = 30
_MOST_TRANSISTORS = 3
_ROUNDS = 4
_REPORT_REQUEST = DeriveRequest(usable_terms=60, usable_noise_terms=40, patience=2, samples=0)
_REPORT_SECONDS = 30
_REPORT_MEASURES = 6
_REPORT_NODES = 200


def derive_design(design: Design, measure: str | None, request: DeriveRequest, timeout: float) -> Derivation:
    """Derive one measure, or all that have an expression. Raises InputError."""
    pool = Pool(timeout=max(timeout, Pool().timeout) if timeout > 0 else timeout)
    prepared = prepare(design).trimmed()
    design, circuit = _with_own_symbols(prepared.design, prepared.circuit, request)
    plan = plan_measures(design, circuit)
    asked = [plan.find(measure, "--measure")] if measure else list(plan.measures)
    if not (names := [name for name in asked if plan.measures[name].kind in _KINDS]):
        raise InputError(
            f"{design.path}: nothing to derive. Only these kinds of measure have an expression: {', '.join(_KINDS)}."
        )
    if request.null and all(plan.measures[name].kind == "noise" for name in names):
        raise InputError("--null: noise has no null. Choose a gain or a rejection with --measure, or drop --null.")
    found = _derive(design, circuit, plan.only(names), request, pool, timeout)
    others = {name: f"it is of kind {plan.measures[name].kind}" for name in asked if name not in names}
    warnings = reported(circuit.notes, design.file.waive)
    return Derivation(measures=found.measures, not_derived=found.not_derived | others, **warnings)


def expressions_for_report(design: Design, circuit: Circuit) -> Derivation:
    """Derive the first few measures, in expressions short enough for a page. What cannot be had quickly is left out."""
    plan = plan_measures(design, circuit)
    names = [name for name, measure in plan.measures.items() if measure.kind in _KINDS][:_REPORT_MEASURES]
    why = LEFT_OUT
    try:
        if names and len(circuit.nodes) <= _REPORT_NODES:
            design, circuit = _with_own_symbols(design, circuit, _REPORT_REQUEST)
            return _derive(design, circuit, plan.only(names), _REPORT_REQUEST, Pool(), _REPORT_SECONDS)
    except CuffspiceError as error:
        why = error.reason if isinstance(error, NotLinear) else why
    return Derivation(measures={}, not_derived=dict.fromkeys(names, why))


def _with_own_symbols(design: Design, circuit: Circuit, request: DeriveRequest) -> tuple[Design, Circuit]:
    """Make a symbol of each formula that is marked as one, unless the request names its inputs and not itself."""
    named, own = [*(request.keep or ()), *request.fix, request.null or ""], {}
    for name, parameter in design.declared.items():
        if parameter.symbol and name not in design.parameters and name.lower() in circuit.nominal:
            is_named, *sources = (any(matches(x, each) for each in named) for x in (name, *symbols(parameter.formula)))
            if is_named or not any(sources):
                own[name] = circuit.nominal[name.lower()]
    if not own:
        return design, circuit
    design = design.with_parameters(own)
    return design, build_circuit(design)


def _derive(
    design: Design, circuit: Circuit, plan: Plan, request: DeriveRequest, pool: Pool, timeout: float
) -> Derivation:
    """Derive and check each measure. A symbol that fails its check takes its value, and that measure is derived again."""
    if sum(element.device.is_mos for element in circuit.elements) > _MOST_TRANSISTORS:
        if math.isfinite(request.most_exact_terms()):
            request = replace(request, approximate=DEFAULT_TOLERANCE)
        elif request.null and request.keep is None and not request.fix:
            request = replace(request, keep=[request.null])
    checker, measures, not_derived = Checker(design, circuit, pool), dict[str, DerivedMeasure](), dict[str, str]()
    subjects: dict[str, Subject] = {}
    for _ in range(_ROUNDS):
        with bounded_child(timeout, "cuffspice.commands.derive.expressions") as run:
            if not subjects:
                subjects, not_derived = subjects_of(circuit, plan, request, pool)
                request = _with_full_names(request, subjects)
            try:
                solutions: Solutions = run(partial(_in_child, subjects, request))
            except TooLarge as bound:
                raise InputError(
                    f"{circuit.files[0]}: the derivation passed {bound}. Choose one --measure, and keep fewer symbols with "
                    f"--keep or --fix, or use --approximate. The circuit's symbols are: {_candidates(subjects)}."
                ) from None
        not_derived, subjects = not_derived | solutions.not_derived, {}
        for name, solved in solutions.solved.items():
            setting = dict(plan.settings[name])
            checked, not_followed = checker.check(solved, setting)
            if why := next((why for x, why in not_followed.items() if x.lower() == (request.null or "").lower()), None):
                raise InputError(
                    f"--null: the algebra cannot follow {request.null}: {why}. Find its null with a sweep."
                )
            if not_followed:
                subjects[name] = solved.subject._replace(held={**solved.subject.held, **not_followed})
                continue
            spread = None
            if request.samples and (solved.measure.first_order or solved.measure.balanced):
                spread = spread_of(
                    solved, build_variation(design, circuit), setting, request.samples, request.seed, pool
                )
            measures[name] = solved.measure.model_copy(
                update={"checked": checked, "not_followed": dict(solved.subject.held), "spread": spread}
            )
        if not subjects:
            break
        request = replace(request, names_are_checked=True)
    not_derived |= dict.fromkeys(subjects, "no expression was found that follows ngspice as its symbols move")
    return Derivation(
        measures={name: measures[name] for name in plan.measures if name in measures}, not_derived=not_derived
    )


def _with_full_names(request: DeriveRequest, subjects: Mapping[str, Subject]) -> DeriveRequest:
    """Return the request in full names. A pattern that matches none may be of the short names that `compact` prints."""
    circuits = [subject.equations.circuit for subject in subjects.values()]
    short = {full: name for circuit in circuits for full, name in short_names(circuit).items()}
    known = {name for each in circuits for name in (*each.parameters, *(symbol_name(x.name) for x in each.elements))}

    def in_full(*patterns: str) -> list[str]:
        unknown = [each for each in patterns if not any(matches(name, each) for name in known)]
        found = {each: [full for full, name in short.items() if matches(name, each)] for each in unknown}
        return [full for each in patterns for full in found.get(each) or [each]]

    keep = None if request.keep is None else in_full(*request.keep)
    return replace(request, keep=keep, fix=in_full(*request.fix), null=request.null and in_full(request.null)[0])


def _in_child(subjects: Mapping[str, Subject], request: DeriveRequest) -> Solutions:
    from cuffspice.commands.derive.expressions import derive_measures

    return derive_measures(subjects, request)


def _candidates(subjects: Mapping[str, Subject]) -> str:
    names: dict[str, None] = {}
    if subjects:
        circuit = next(iter(subjects.values())).equations.circuit
        for element in circuit.elements:
            if not element.device.is_source:
                used = sorted(
                    circuit.spelling.get(key, key) for key in symbols(circuit.expanded(element.values[VALUE]))
                )
                names |= dict.fromkeys(map(symbol_name, used or [element.name]))
    return ", ".join(list(names)[:_MOST_NAMES_LISTED]) + (" and more" if len(names) > _MOST_NAMES_LISTED else "")
