"""What each key of [vary] refers to."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cuffspice.design.formula import evaluate, symbols
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.design.phrases import first_few
from cuffspice.design.spread import Spread
from cuffspice.errors import InputError, suggest
from cuffspice.netlist.circuit import VALUE, Circuit, Element, matches, prerequisites


class Target(NamedTuple):
    """A parameter (no element), one of an element's values, or a transistor's mismatch (no key)."""

    element: str | None
    key: str | None


class VaryEntry(NamedTuple):
    """A key of [vary], with its spread and its place."""

    pattern: str
    spread: Spread
    where: str


def assign_targets(
    table: Mapping[str, Spread], circuit: Circuit, where: str, notes: list[str]
) -> dict[Target, VaryEntry]:
    """The entry that holds for each target: the last that matches it."""
    assigned: dict[Target, VaryEntry] = {}
    entries = [VaryEntry(pattern, spread, f'{where}."{pattern}"') for pattern, spread in table.items()]
    for entry in entries:
        targets = _transistors(entry, circuit) if entry.spread.pelgrom else _values(entry, circuit, notes)
        if not targets and not entry.spread.optional:
            known = (
                *(element.name for element in circuit.elements),
                *map(circuit.spelling.__getitem__, _parameters(circuit)),
            )
            what = (
                "MOS transistor"
                if entry.spread.pelgrom
                else "parameter that the circuit uses, and no element with a value"
            )
            raise InputError(f"{entry.where}: it matches no {what}. {suggest(entry.pattern.strip('*'), known)}")
        assigned |= dict.fromkeys(targets, entry)
    for entry in entries:
        inside = [
            e.name
            for e in _inside_subcircuits(entry, circuit)
            if VALUE in e.values and Target(e.key, VALUE) not in assigned
        ]
        if inside and not entry.spread.pelgrom and entry.spread.only is None:
            notes.append(
                f'{entry.where}: it leaves out {first_few(inside)}, inside subcircuits. Add "*.{entry.pattern}" to vary them, '
                'or only = "elements" to silence this.'
            )
    return assigned


def _is_glob(pattern: str) -> bool:
    return any(mark in pattern for mark in "*?[")


def _inside_subcircuits(entry: VaryEntry, circuit: Circuit) -> list[Element]:
    return circuit.matching(f"*.{entry.pattern}") if _is_glob(entry.pattern) and "." not in entry.pattern else []


def _parameters(circuit: Circuit) -> list[str]:
    return [name for name in circuit.parameters if name != TEMPERATURE and not name.startswith("~")]


def _transistors(entry: VaryEntry, circuit: Circuit) -> list[Target]:
    matched = (
        *circuit.matching(entry.pattern),
        *circuit.matching(f"{entry.pattern}.*"),
        *_inside_subcircuits(entry, circuit),
    )
    return [Target(element.key, None) for element in matched if element.device.is_mos]


def _values(entry: VaryEntry, circuit: Circuit, notes: list[str]) -> list[Target]:
    pattern, only = entry.pattern, entry.spread.only
    elements = [] if only == "parameters" else list(_element_values(entry, circuit))
    candidates = circuit.parameters if pattern.lower() == TEMPERATURE else _parameters(circuit)
    parameters = [name for name in candidates if only != "elements" and matches(name, pattern)]
    # "R*" matches both R1 and the parameter r in `R1 a b {r}`; drawing both would widen the spread unasked.
    formulas = (circuit.by_key[str(element)].values[str(key)] for element, key in elements)
    feeding = prerequisites(circuit.parameters, set().union(*map(symbols, formulas)))
    if doubled := [circuit.spelling[name] for name in parameters if name in feeding]:
        notes.append(
            f"{entry.where}: it varies the matching elements, not the parameter {first_few(doubled)} that they use. "
            'Add only = "parameters" for the other way, or only = "elements" to silence this.'
        )
    targets = [*elements, *(Target(None, name) for name in parameters if name not in feeding)]
    if not entry.spread.relative:
        return targets
    nonzero = [target for target in targets if _nominal(target, circuit)]
    if targets and not nonzero:
        raise InputError(
            f"{entry.where}: its nominal value is 0, so a percentage varies nothing. Give an absolute spread."
        )
    return nonzero


def _element_values(entry: VaryEntry, circuit: Circuit) -> Iterator[Target]:
    matched = circuit.matching(entry.pattern) or _inside_subcircuits(entry, circuit)
    yield from (Target(element.key, VALUE) for element in matched if VALUE in element.values)
    owner, _, key = entry.pattern.lower().rpartition(".")
    if owner and not matched:
        yield from (Target(element.key, key) for element in circuit.matching(owner) if key in element.values)


def _nominal(target: Target, circuit: Circuit) -> float:
    if target.element is None:
        return circuit.nominal[str(target.key)]
    return float(evaluate(circuit.by_key[target.element].values[str(target.key)], circuit.nominal))
