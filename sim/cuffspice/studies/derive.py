"""Derive a design's small-signal measures, within a bound on time and memory."""

import re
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
from cuffspice.symbolic.reference import Reference, reference

_KINDS = ("gain", "bandwidth", "rejection", "phase_margin", "noise")
_LONGEST_TIMEOUT = 1_000_000
_MOST_NAMES_LISTED = 30
_MOST_TRANSISTORS = 3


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
    circuits = linear_circuits(circuit, plan, names)
    if keep is None and not fix and sum(element.kind == "m" for element in circuit.elements) > _MOST_TRANSISTORS:
        raise InputError(
            f"{design.path}: with more than {_MOST_TRANSISTORS} transistors, choose the symbols that stay with --keep. "
            f"They include: {_candidates(circuits[names[0]][0])}."
        )
    try:
        found = run_bounded(partial(_derive, circuits, plan, keep, fix, null), timeout)
    except TooLarge as bound:
        raise InputError(
            f"{design.path}: the derivation passed {bound}. Choose one --measure, and keep fewer symbols "
            f"with --keep or --fix. The circuit's symbols are: {_candidates(circuits[names[0]][0])}."
        ) from None
    others = {name: f"it is of kind {plan.measures[name].kind}" for name in asked if name not in names}
    return Derivation(measures=found.measures, not_derived=found.not_derived | others)


def linear_circuits(circuit: Circuit, plan: Plan, names: Sequence[str]) -> dict[str, tuple[Circuit, Reference | None]]:
    """The circuit of each measure: with its `set` applied, and with devices linearised at that operating point.

    A linearised one comes with the responses that it must match.
    """
    circuits = {}
    for setting in {plan.settings[name] for name in names}:
        changed = linear = replace(circuit, parameters={**circuit.parameters, **dict(setting)})
        if any(element.kind in "dm" for element in circuit.elements):
            linear = Pool(1).call(partial(linearised, changed), "The operating point")
        for name in (name for name in names if plan.settings[name] == setting):
            measure, expected = plan.measures[name], None
            if linear is not changed and measure.kind != "noise":
                expected = Pool(1).call(partial(reference, changed, measure), f"measures.{name}")
            circuits[name] = linear, expected
    return {name: circuits[name] for name in names}


def _derive(
    circuits: dict[str, tuple[Circuit, Reference | None]],
    plan: Plan,
    keep: Sequence[str] | None,
    fix: Sequence[str],
    null: str | None,
) -> Derivation:
    from cuffspice.studies.expressions import derive_measures  # only the child pays for importing lcapy

    return derive_measures(circuits, plan, keep, fix, null)


def _candidates(circuit: Circuit) -> str:
    names: dict[str, None] = {}
    for element in circuit.elements:
        if element.kind not in "vi" and VALUE in element.values:
            used = sorted(circuit.spelling.get(key, key) for key in symbols(circuit.expanded(element.values[VALUE])))
            names |= dict.fromkeys(re.sub(r"\W", "_", name) for name in used or [element.name])
    return ", ".join(list(names)[:_MOST_NAMES_LISTED]) + (" and more" if len(names) > _MOST_NAMES_LISTED else "")
