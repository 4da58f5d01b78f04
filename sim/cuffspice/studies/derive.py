"""Derive a design's small-signal measures, within a bound on time and memory."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from cuffspice.design.design import Design
from cuffspice.design.formula import symbols
from cuffspice.errors import InputError
from cuffspice.measures.plan import Plan, plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.netlist.circuit import VALUE, Circuit
from cuffspice.ngspice.pool import Pool
from cuffspice.results.derivation import Derivation
from cuffspice.symbolic.bounded import TooLarge, run_bounded
from cuffspice.symbolic.linearise import linearised

_KINDS = ("gain", "bandwidth", "rejection", "phase_margin", "noise")
_LONGEST_TIMEOUT = 1_000_000
_MOST_NAMES_LISTED = 30


def derive_design(
    design: Design,
    measure: str | None,
    keep: Sequence[str] | None,
    fix: Sequence[str],
    null: str | None,
    timeout: float,
) -> Derivation:
    """Derive one measure, or all that have an expression. Raises InputError."""
    if not 0 < timeout <= _LONGEST_TIMEOUT:
        raise InputError(f"--timeout: give a time in seconds, above 0 and up to {_LONGEST_TIMEOUT:,}.")
    circuit = build_circuit(design)
    plan = plan_measures(design, circuit)
    asked = [plan.find(measure, "--measure")] if measure else list(plan.measures)
    if not (names := [name for name in asked if plan.measures[name].kind in _KINDS]):
        raise InputError(
            f"{design.path}: nothing to derive. Only these kinds of measure have an expression: {', '.join(_KINDS)}."
        )
    try:
        found = run_bounded(partial(_derive, linear_circuits(circuit, plan, names), plan, keep, fix, null), timeout)
    except TooLarge as bound:
        raise InputError(
            f"{design.path}: the derivation passed {bound}. Choose one --measure, and keep fewer symbols "
            f"with --keep or --fix. The circuit's symbols are: {_candidates(circuit)}."
        ) from None
    others = {name: f"it is of kind {plan.measures[name].kind}" for name in asked if name not in names}
    return Derivation(measures=found.measures, not_derived=found.not_derived | others)


def linear_circuits(circuit: Circuit, plan: Plan, names: Sequence[str]) -> dict[str, Circuit]:
    """The circuit of each measure: with its `set` applied, and with diodes linearised at that operating point."""
    circuits = {}
    for setting in {plan.settings[name] for name in names}:
        changed = replace(circuit, parameters={**circuit.parameters, **dict(setting)})
        if any(element.kind == "d" for element in circuit.elements):
            changed = Pool(1).call(partial(linearised, changed), "The operating point")
        circuits[setting] = changed
    return {name: circuits[plan.settings[name]] for name in names}


def _derive(
    circuits: dict[str, Circuit], plan: Plan, keep: Sequence[str] | None, fix: Sequence[str], null: str | None
) -> Derivation:
    from cuffspice.studies.expressions import derive_measures  # only the child pays for importing lcapy

    return derive_measures(circuits, plan, keep, fix, null)


def _candidates(circuit: Circuit) -> str:
    names: dict[str, None] = {}
    for element in circuit.elements:
        if element.kind not in "vi" and VALUE in element.values:
            used = sorted(circuit.spelling.get(key, key) for key in symbols(circuit.expanded(element.values[VALUE])))
            names |= dict.fromkeys(name.replace(".", "_") for name in used or [element.name])
    return ", ".join(list(names)[:_MOST_NAMES_LISTED]) + (" and more" if len(names) > _MOST_NAMES_LISTED else "")
