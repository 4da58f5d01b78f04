"""Find what each key of [vary] refers to."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cuffspice.design.formula import Formula, evaluate, symbols
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.design.phrases import first_few
from cuffspice.design.spread import Spread
from cuffspice.errors import InputError, suggest
from cuffspice.findings import Finding
from cuffspice.netlist.build import may_name_a_parameter_of_an_instance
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
    """A key of [vary], with its spread and its place for messages."""

    pattern: str
    spread: Spread
    where: str


def assign_targets(
    table: Mapping[str, Spread], circuit: Circuit, where: str, notes: list[Finding]
) -> dict[Target, VaryEntry]:
    """Return the entry that holds for each target, which is the last that matches it. Warnings go to `notes`."""
    assigned: dict[Target, VaryEntry] = {}
    entries = [VaryEntry(pattern, spread, f'{where}."{pattern}"') for pattern, spread in table.items()]
    for entry in entries:
        targets = _transistors(entry, circuit) if entry.spread.pelgrom else _values(entry, circuit, notes)
        if not targets and not entry.spread.optional:
            raise InputError(f"{entry.where}: {_why_no_target(entry, circuit)}")
        assigned |= dict.fromkeys(targets, entry)
    for entry in entries:
        if not (entry.spread.pelgrom or entry.spread.only):
            notes += (Finding("glob", f"{entry.where}: {text}") for text in _surprises(entry, circuit, assigned))
    return assigned


def _why_no_target(entry: VaryEntry, circuit: Circuit) -> str:
    known = [element.name for element in circuit.elements] + [circuit.spelling[name] for name in _parameters(circuit)]
    known += [f"{instance.name}.{key}" for instance in circuit.instances for key in instance.passed]
    suggestion = suggest(entry.pattern.strip("*"), known)
    if entry.spread.pelgrom:
        return f"it matches no MOS transistor. {suggestion}"
    if matched := circuit.matching(entry.pattern):
        return f"{matched[0].name} has no single value to vary. {_how_to_vary(matched[0])}."
    return f"it matches no parameter that the circuit uses, and no element with a value. {suggestion}"


def question_spread(entry: VaryEntry, name: str, nominal: float, unit: str) -> Iterator[Finding]:
    """Warn if a spread without % looks meant as a share. Raise InputError if it is in the wrong unit."""
    key = "sigma" if entry.spread.sigma else "tolerance"
    width, written = entry.spread.width
    if written not in ("", "%") and unit and written.lower() != unit.lower():
        raise InputError(
            f"{entry.where}: {key} is in {written}, but {name} is in {unit}. Correct it, or give a percentage."
        )
    share = width / abs(nominal) if nominal else math.nan
    is_fraction = 1e-3 <= width < 1 and not width / 20 < share < 1
    is_percentage = width in _USUAL_PERCENTAGES and not 0.01 * width / 4 < share < 1
    if not written and nominal and (is_fraction or is_percentage):
        yield Finding(
            "fraction",
            f"{entry.where}: {key} = {width:g} is an amount, not a share of the value. "
            f'Write "{100 * width if width < 1 else width:g}%" for a share, or give the amount its unit.',
        )


def clip_in_sigmas(entry: VaryEntry, name: str, nominal: float, unit: str) -> float:
    """Return how many sigmas out a spread is cut. Raises InputError."""
    spread = entry.spread
    if spread.clip is None or not spread.width.value:
        return math.inf
    clip, written = spread.clip
    if (
        written not in ("", "%")
        and (expected := unit or spread.width.unit.strip("%"))
        and written.lower() != expected.lower()
    ):
        raise InputError(f"{entry.where}: clip is in {written}, but {name} is in {expected}. Correct it.")
    if spread.relative == (written == "%"):
        return clip / spread.width.value
    if not nominal:
        raise InputError(f"{entry.where}: the nominal value of {name} is 0, so give clip as an amount.")
    return (clip / abs(nominal) if spread.relative else clip * abs(nominal)) / spread.width.value


def _is_sized(element: Element) -> bool:
    """Return whether an element is a resistor or a capacitor whose value comes from its model and its size."""
    return element.device.is_resistor_or_capacitor and VALUE not in element.values and not element.behaviour


def _how_to_vary(element: Element) -> str:
    if _is_sized(element):
        return "Give the spread as a percentage"
    if element.device.is_mos:
        return f'Give avt and abeta for its mismatch, or name one of its sizes, as in "{element.name}.w"'
    return "Write its level or its size as a parameter, and vary that"


def _surprises(entry: VaryEntry, circuit: Circuit, assigned: Mapping[Target, VaryEntry]) -> Iterator[str]:
    """Yield a warning for each way in which an entry varies less, or more, than its key suggests."""
    silence = 'only = "elements" to silence this.'
    with_draws = {target.element for target in assigned if target.key in (VALUE, _SCALE)}
    variable = [each for each in _inside_subcircuits(entry, circuit) if VALUE in each.values or _is_sized(each)]
    left_out = [each.name for each in variable if each.key not in with_draws]
    if names := [name for name in left_out if circuit.macro_models.keys().isdisjoint(paths_to(name))]:
        yield f'it leaves out {first_few(names)}, inside subcircuits. Add "*.{entry.pattern}" to vary them, or {silence}'
    matched = _matched(entry, circuit)
    sized = [each.name for each in matched if assigned.get(Target(each.key, _SCALE)) == entry]
    if sized and _is_glob(entry.pattern):
        text = "the draw is of the value that the model gives, on top of any statistics in that"
        yield f"{first_few(sized)}: {text}. Add {silence}"
    varied = {target.element for target in assigned}
    if skipped := [each for each in matched if each.key not in varied]:
        names = [each.name for each in skipped]
        yield f"it skips {first_few(names)}, with no value to vary. {_how_to_vary(skipped[0])}; or add {silence}"


def _matched(entry: VaryEntry, circuit: Circuit) -> list[Element]:
    return circuit.matching(entry.pattern) or _inside_subcircuits(entry, circuit)


def _is_glob(pattern: str) -> bool:
    return any(mark in pattern for mark in "*?[")


def _inside_subcircuits(entry: VaryEntry, circuit: Circuit) -> list[Element]:
    return circuit.matching(f"*.{entry.pattern}") if _is_glob(entry.pattern) and "." not in entry.pattern else []


def _parameters(circuit: Circuit) -> list[str]:
    names = (name for name in circuit.parameters if name not in circuit.lifted)
    return [name for name in names if name != TEMPERATURE and not name.startswith("~")]


def _transistors(entry: VaryEntry, circuit: Circuit) -> list[Target]:
    matched = circuit.matching(entry.pattern) + circuit.matching(f"{entry.pattern}.*")
    return [Target(each.key, None) for each in matched + _inside_subcircuits(entry, circuit) if each.device.is_mos]


def _values(entry: VaryEntry, circuit: Circuit, notes: list[Finding]) -> list[Target]:
    pattern, only = entry.pattern, entry.spread.only
    elements = [] if only == "parameters" else list(_element_values(entry, circuit))
    candidates = circuit.parameters if pattern.lower() == TEMPERATURE else _parameters(circuit)
    if not elements and may_name_a_parameter_of_an_instance(pattern):
        candidates = [name for name in circuit.lifted if name not in circuit.by_key]
    parameters = [name for name in candidates if only != "elements" and matches(name, pattern)]
    # "R*" matches both R1 and the parameter r in `R1 a b {r}`; drawing both would widen the spread unasked.
    used = {name for target in elements for name in symbols(formula_of(target, circuit))}
    feeding = prerequisites(circuit.parameters, used)
    if doubled := [circuit.spelling[name] for name in parameters if name in feeding]:
        text = f"it varies the matching elements, not the parameter {first_few(doubled)} that they use"
        cure = 'Add only = "parameters" for the other way, or only = "elements" to silence this'
        notes.append(Finding("glob", f"{entry.where}: {text}. {cure}."))
    parameters = [name for name in parameters if name not in feeding]
    also = [
        circuit.spelling.get(name, name) for name in parameters if circuit.nominal[name] or not entry.spread.relative
    ]
    if elements and also:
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
    matched = _matched(entry, circuit)
    yield from (Target(element.key, VALUE) for element in matched if VALUE in element.values)
    yield from (Target(element.key, _SCALE) for element in matched if entry.spread.relative and _is_sized(element))
    owner, _, key = entry.pattern.lower().rpartition(".")
    if owner and not matched:
        yield from (Target(element.key, key) for element in circuit.matching(owner) if key in element.values)


def formula_of(target: Target, circuit: Circuit) -> Formula:
    """Return the formula of a parameter or of an element's value. One that is not written is 1."""
    formulas = circuit.by_key[target.element].values if target.element else circuit.parameters
    return formulas.get(str(target.key), 1.0)


def nominal_of(target: Target, circuit: Circuit) -> float:
    """Return a target's value with no draw."""
    if target.element is None:
        return circuit.nominal[str(target.key)]
    return float(evaluate(formula_of(target, circuit), circuit.nominal))
