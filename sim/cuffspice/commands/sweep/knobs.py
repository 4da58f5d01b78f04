"""Find what a swept name refers to, and build the circuit at each point of a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from cuffspice.commands.sweep.record import Axis
from cuffspice.design.design import Design
from cuffspice.design.formula import call, evaluate, symbols
from cuffspice.design.parameters import TEMPERATURE, Parameter, Value
from cuffspice.design.quantity import parse_quantity
from cuffspice.design.sweeps import Span
from cuffspice.design.table import celsius, quantity_or_formula
from cuffspice.errors import InputError, located, unknown
from cuffspice.measures.plan import Plan, plan_measures
from cuffspice.netlist.build import build_circuit, process_devices, with_values
from cuffspice.netlist.circuit import VALUE, Circuit
from cuffspice.netlist.physical import check_values

FREQUENCY = "frequency"
_LOG_RATIO = 30
"""A list that spans more than this is plotted on a logarithmic axis."""


class Knob(NamedTuple):
    """Anything that a sweep can set. A `free` one is only a name for formulas to follow."""

    kind: Literal["parameter", "element", "frequency", "free"]
    name: str
    unit: str = ""
    element: str = ""
    key: str = ""


class SweepPoint(NamedTuple):
    """A design with its knobs set. `edits` are the element values in which it differs from the netlist."""

    design: Design
    circuit: Circuit
    plan: Plan
    edits: Mapping[Knob, float]


def declares(design: Design, circuit: Circuit, name: str) -> bool:
    """Return whether a name is a parameter of the design, a .param that its netlist uses, or the temperature."""
    return name.lower() in {*map(str.lower, design.declared), *circuit.parameters, *circuit.structural}


def find_knob(design: Design, circuit: Circuit, name: str, where: str, free: frozenset[str] = frozenset()) -> Knob:
    """Resolve a name, in this order: as a parameter, an element's value, the frequency, or one of the `free` names."""
    key = name.lower()
    if key == TEMPERATURE:
        return Knob("parameter", TEMPERATURE, "°C")
    for declared, parameter in design.declared.items():
        if declared.lower() == key:
            return Knob("parameter", declared, parameter.unit_symbol)
    if declares(design, circuit, name):
        return Knob("parameter", circuit.spelling.get(key, name))
    if element := circuit.by_key.get(key):
        if VALUE not in element.values:
            own = ", ".join(f"{element.name}.{each}" for each in element.values) or "a parameter that it uses"
            raise InputError(f"{where}: {element.name} has no single value. Name {own}.")
        return Knob("element", element.name, element.unit_of(VALUE), key, VALUE)
    owner, _, part = key.rpartition(".")
    element = circuit.by_key.get(owner)
    if element and part in element.values:
        return Knob("element", f"{element.name}.{part}", element.unit_of(part), owner, part)
    if owner and key in build_circuit(design, keep=[key]).lifted:
        return Knob("parameter", name)
    if key == FREQUENCY:
        return Knob("frequency", FREQUENCY, "Hz")
    if key in free:
        return Knob("free", name)
    known = (*design.declared, *circuit.spelling.values(), *(each.name for each in circuit.elements), FREQUENCY)
    raise unknown(where, "parameter or element", name, known)


def axis_of(span: Span, knob: Knob, design: Design, circuit: Circuit, where: str) -> Axis:
    """Return the axis of a span's values, each checked and converted for the knob."""
    declared = design.declared.get(knob.name, Parameter(value=0)) if knob.kind == "parameter" else Parameter(value=0)
    choices = (False, True) if isinstance(declared.default, bool) else declared.choices
    if not span.values and not choices:
        raise InputError(f"{where}: give {knob.name} its values, as in {knob.name}=1..10 or {knob.name}=1,2,5.")
    if span.ranged and isinstance(declared.default, bool | str):
        raise InputError(f"{where}: {knob.name} is not a number, so it takes no range. List its values, with commas.")
    try:
        values = list(dict.fromkeys(_accept(knob, declared, written) for written in span.values or choices))
    except ValueError as error:
        raise InputError(f"{where}: {knob.name}: {str(error).removesuffix('.')}.") from error
    # Listed whole numbers on which the structure rests may be counts, which have nothing between them.
    counts = not span.ranged and knob.name.lower() in circuit.structural and all(type(one) is int for one in values)
    numbers = sorted(one for one in values if not isinstance(one, bool | str))
    wide = bool(numbers) and not span.ranged and 0 < numbers[0] * _LOG_RATIO < numbers[-1]
    return Axis(
        name=knob.name,
        unit=knob.unit or span.unit,
        values=list(numbers or values),
        log=span.log or wide,
        continuous=len(numbers) > 1 and not choices and not counts,
    )


def _accept(knob: Knob, declared: Parameter, written: object) -> Value:
    if knob.name == TEMPERATURE:
        return celsius(written)
    if knob.kind == "frequency" and parse_quantity(written).linear < 0:
        raise ValueError(f"must be at least 0, not {written}")
    return declared.accept(written)


@dataclass(frozen=True)
class SweptDesign:
    design: Design
    circuit: Circuit
    plan: Plan
    followers: Mapping[Knob, str]
    where: str

    def at(self, values: Mapping[Knob, Value]) -> SweepPoint:
        """Return the point with these values. Raises InputError, which names the point."""
        with located(f"{self.where}, at {describe(values)}"):
            return self._build({**values, **self._followed(values)})

    def _followed(self, values: Mapping[Knob, Value]) -> dict[Knob, Value]:
        given = {knob.name.lower(): float(value) for knob, value in values.items() if not isinstance(value, str)}
        followed: dict[Knob, Value] = {}
        for knob, text in self.followers.items():
            known = {**self.circuit.values(given), **given}
            formula = quantity_or_formula(text)
            if missing := symbols(formula) - known.keys():
                raise unknown(f"follow.{knob.name}", "name", min(missing), known)
            followed[knob] = given[knob.name.lower()] = float(evaluate(formula, known))
        return followed

    def _build(self, values: Mapping[Knob, Value]) -> SweepPoint:
        design, circuit = self.design, self.circuit
        if parameters := {knob.name: value for knob, value in values.items() if knob.kind == "parameter"}:
            design = design.with_parameters(parameters, "the design")
            circuit = with_values(circuit, design, parameters)
        for frequency in (value for knob, value in values.items() if knob.kind == "frequency"):
            measures = dict(design.file.measures)
            for name in measures.keys() & {name for name, traits in self.plan.traits.items() if traits.spot}:
                measures[name] = measures[name].model_copy(update={"at": float(frequency)})
            design = replace(design, file=design.file.model_copy(update={"measures": measures}))
        if edits := {knob: float(value) for knob, value in values.items() if knob.kind == "element"}:
            circuit = _edited(circuit, edits)
            check_values(circuit, process_devices(design), circuit.nominal)
        return SweepPoint(design, circuit, plan_measures(design, circuit).only(list(self.plan.measures)), edits)


def _edited(circuit: Circuit, edits: Mapping[Knob, float]) -> Circuit:
    elements = dict(circuit.by_key)
    for knob, value in edits.items():
        if knob.element not in elements or knob.key not in elements[knob.element].values:
            raise InputError(f"the circuit has no {knob.name} here. Sweep a parameter instead.")
        element = elements[knob.element]
        # The element keeps its formula, scaled, so that it still follows the draws of the parameters in it.
        formula = element.values[knob.key]
        nominal = float(evaluate(formula, circuit.nominal))
        wanted = value * float(evaluate(element.folded_into(knob.key), circuit.nominal))
        moved = call("*", wanted, call("/", formula, nominal)) if nominal else call("+", wanted, formula)
        elements[knob.element] = replace(element, values={**element.values, knob.key: moved})
    return replace(circuit, elements=tuple(elements.values()))


def describe(values: Mapping[Knob, Value]) -> str:
    texts = (str(value).lower() if isinstance(value, bool | str) else f"{value:g}" for value in values.values())
    return ", ".join(f"{knob.name} = {text}" for knob, text in zip(values, texts, strict=True))
