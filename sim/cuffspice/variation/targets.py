"""What each key of [vary] refers to."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cuffspice.design.formula import evaluate, symbols
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.design.phrases import first_few
from cuffspice.design.spread import Spread
from cuffspice.errors import InputError, suggest
from cuffspice.findings import Finding
from cuffspice.netlist.circuit import VALUE, Circuit, Element, matches, prerequisites
from cuffspice.netlist.macro_models import paths_to

_SCALE = "scale"
"""ngspice's factor on the value of a resistor or a capacitor."""
_USUAL_PERCENTAGES = (1, 2, 3, 5, 10, 20)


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
    table: Mapping[str, Spread], circuit: Circuit, where: str, notes: list[Finding]
) -> dict[Target, VaryEntry]:
    """The entry that holds for each target: the last that matches it."""
    assigned: dict[Target, VaryEntry] = {}
    entries = [VaryEntry(pattern, spread, f'{where}."{pattern}"') for pattern, spread in table.items()]
    for entry in entries:
        targets = _transistors(entry, circuit) if entry.spread.pelgrom else _values(entry, circuit, notes)
        if not targets and not entry.spread.optional:
            for element in circuit.matching(entry.pattern)[:1] if not entry.spread.pelgrom else ():
                raise InputError(f"{entry.where}: {element.name} has no single value to vary. {_how_to_vary(element)}.")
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
            if circuit.macro_models.keys().isdisjoint(paths_to(e.name))
            if (VALUE in e.values or _is_sized(e))
            and not {Target(e.key, VALUE), Target(e.key, _SCALE)} & assigned.keys()
        ]
        if inside and not entry.spread.pelgrom and entry.spread.only is None:
            notes.append(
                Finding(
                    "glob",
                    f'{entry.where}: it leaves out {first_few(inside)}, inside subcircuits. Add "*.{entry.pattern}" to vary them, '
                    'or only = "elements" to silence this.',
                )
            )
        notes += () if entry.spread.pelgrom or entry.spread.only else _without_values(entry, circuit, assigned)
    return assigned


def question_spread(entry: VaryEntry, name: str, nominal: float, unit: str) -> Iterator[Finding]:
    """A spread without % is an amount. Was it meant as a share, or is it in the unit of something else?"""
    key, (width, written) = "sigma" if entry.spread.sigma else "tolerance", entry.spread.width
    if written not in ("", "%") and unit and written.lower() != unit.lower():
        raise InputError(
            f"{entry.where}: {key} is in {written}, but {name} is in {unit}. Correct it, or give a percentage."
        )
    share = width / abs(nominal) if nominal else math.nan
    is_fraction = 1e-3 <= width < 1 and not width / 20 < share < 1
    if not written and nominal and (is_fraction or (width in _USUAL_PERCENTAGES and not 0.01 * width / 4 < share < 1)):
        yield Finding(
            "fraction",
            f"{entry.where}: {key} = {width:g} is an amount, not a share of the value. "
            f'Write "{100 * width if width < 1 else width:g}%" for a share, or give the amount its unit.',
        )


def _is_sized(element: Element) -> bool:
    """Whether it is a resistor or a capacitor whose value comes from its model and its size."""
    return element.kind in "rc" and VALUE not in element.values and not element.behaviour


def _how_to_vary(element: Element) -> str:
    if _is_sized(element):
        return "Give the spread as a percentage"
    if element.device.is_mos:
        return f'Give avt and abeta for its mismatch, or name one of its sizes, as in "{element.name}.w"'
    return "Write its level or its size as a parameter, and vary that"


def _without_values(entry: VaryEntry, circuit: Circuit, assigned: Mapping[Target, VaryEntry]) -> Iterator[Finding]:
    """The matches that have no number of their own on their cards."""
    matched = circuit.matching(entry.pattern) or _inside_subcircuits(entry, circuit)
    varied = {target.element for target in assigned}
    if sized := [x.name for x in matched if assigned.get(Target(x.key, _SCALE)) == entry and _is_glob(entry.pattern)]:
        text = f"{first_few(sized)}: the draw is of the value that the model gives, on top of any statistics in that"
        yield Finding("glob", f'{entry.where}: {text}. Add only = "elements" to silence this.')
    if skipped := [element for element in matched if element.key not in varied]:
        text = f"it skips {first_few([x.name for x in skipped])}, with no value to vary. {_how_to_vary(skipped[0])}"
        yield Finding("glob", f'{entry.where}: {text}; or add only = "elements" to silence this.')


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


def _values(entry: VaryEntry, circuit: Circuit, notes: list[Finding]) -> list[Target]:
    pattern, only = entry.pattern, entry.spread.only
    elements = [] if only == "parameters" else list(_element_values(entry, circuit))
    candidates = circuit.parameters if pattern.lower() == TEMPERATURE else _parameters(circuit)
    parameters = [name for name in candidates if only != "elements" and matches(name, pattern)]
    # "R*" matches both R1 and the parameter r in `R1 a b {r}`; drawing both would widen the spread unasked.
    formulas = (circuit.by_key[str(element)].values.get(str(key), 1.0) for element, key in elements)
    feeding = prerequisites(circuit.parameters, set().union(*map(symbols, formulas)))
    if doubled := [circuit.spelling[name] for name in parameters if name in feeding]:
        notes.append(
            Finding(
                "glob",
                f"{entry.where}: it varies the matching elements, not the parameter {first_few(doubled)} that they use. "
                'Add only = "parameters" for the other way, or only = "elements" to silence this.',
            )
        )
    parameters = [name for name in parameters if name not in feeding]
    if elements and (
        also := [circuit.spelling.get(x, x) for x in parameters if circuit.nominal[x] or not entry.spread.relative]
    ):
        text = f'it varies the parameter {first_few(also)} as well as the matching elements. Add only = "elements" or "parameters"'
        notes.append(Finding("glob", f"{entry.where}: {text}."))
    targets = [*elements, *(Target(None, name) for name in parameters)]
    if not entry.spread.relative:
        return targets
    nonzero = [target for target in targets if nominal_of(target, circuit)]
    if targets and not nonzero:
        raise InputError(
            f"{entry.where}: its nominal value is 0, so a percentage varies nothing. Give an absolute spread."
        )
    return nonzero


def _element_values(entry: VaryEntry, circuit: Circuit) -> Iterator[Target]:
    matched = circuit.matching(entry.pattern) or _inside_subcircuits(entry, circuit)
    yield from (Target(element.key, VALUE) for element in matched if VALUE in element.values)
    yield from (Target(element.key, _SCALE) for element in matched if entry.spread.relative and _is_sized(element))
    owner, _, key = entry.pattern.lower().rpartition(".")
    if owner and not matched:
        yield from (Target(element.key, key) for element in circuit.matching(owner) if key in element.values)


def nominal_of(target: Target, circuit: Circuit) -> float:
    """Its value with no draw."""
    if target.element is None:
        return circuit.nominal[str(target.key)]
    return float(evaluate(circuit.by_key[target.element].values.get(str(target.key), 1.0), circuit.nominal))
