"""Read an element's card."""

import re
from dataclasses import replace
from itertools import combinations

from cuffspice.design.formula import Call, Formula, call, probes
from cuffspice.errors import suggest
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import GROUND, VALUE, Behaviour, Element, TimeFunction
from cuffspice.netlist.dialects.ngspice import B_SOURCE
from cuffspice.netlist.dialects.registry import DIALECTS, STAND_INS
from cuffspice.netlist.dialects.stand_ins import at_rest, nonlinear_reactance
from cuffspice.netlist.elements.laplace import filtered
from cuffspice.netlist.elements.sources import read_controlled, read_formula_form, read_independent
from cuffspice.netlist.kinds import DEVICE_KINDS
from cuffspice.netlist.scope import Scope, UndefinedDevice
from cuffspice.netlist.syntax import split_settings, words

OSDI_VARIABLE = "CUFFSPICE_OSDI"
_FLAG = re.compile(r"\s(on|off|noiseless|thermal)(?=\s*$|\s+\w+\s*=)", re.IGNORECASE)
_NOISELESS = re.compile(r"\s(noiseless)(?=\s*$|\s+\w+\s*=)", re.IGNORECASE)
_SOURCE_EQUALS = re.compile(r"(?<!\S)(dc|ac)(?:\s*=|(?=[{']))", re.IGNORECASE)
_VALUE_NAMES = {"r": ("r", "resistance"), "c": ("c", "cap", "capacitance"), "l": ("l", "inductance"), "b": ("v", "i")}


def read_element(card: Card, scope: Scope) -> list[Element]:
    """Return the elements of one card, with `model` still the name as written. Raises ValueError."""
    name, kind = scope.prefix + card.text.split()[0], card.keyword[0]
    for dialect in DIALECTS:
        if parts := dialect.own_device(name, card, scope):
            return [_multiplied(part, scope) for part in parts]
    _check_supported(kind, card, scope)
    element, device = Element(name, kind, (), str(card)), DEVICE_KINDS[kind]
    if device.is_voltage_controlled and (behavioural := read_formula_form(element, card, scope)):
        return _finished(*behavioural, scope)
    text = _SOURCE_EQUALS.sub(r"\1 ", card.rest) if device.is_source else card.rest
    flag = _FLAG if kind == "r" or device.is_switch or device.semiconductor else _NOISELESS
    flags = {each.lower() for each in flag.findall(text)}
    head, settings = split_settings(flag.sub("", text) if flags else text)
    fields = words(head)
    for dialect in DIALECTS:
        dialect.edit_card(kind, fields, settings, card, scope)
    if len(coefficients := words(settings.pop("tc", ""))) > 2:
        raise ValueError("tc= takes two coefficients at most. For more, write the value as a formula of temp")
    settings |= dict(zip(("tc1", "tc2"), coefficients, strict=False))
    if "noiseless" in flags:
        settings["noisy"] = "0"
    if kind == "b" and "r" in settings:
        kind, element, device = "r", replace(element, kind="r"), DEVICE_KINDS["r"]
    transfer = settings.pop("laplace", None) if device.may_sense_voltage else None
    charge = settings.pop("q", None) if kind == "c" else None
    if kind == "k":
        return _couplings(element, fields, card, scope)
    if len(fields) < 2:
        raise ValueError("an element needs its nodes after its name")
    own = {key: settings.pop(key) for key in _VALUE_NAMES.get(kind, ()) if key in settings}
    element = replace(
        element,
        nodes=scope.nodes(fields[:2]),
        values=scope.values(settings, card),
        flags=tuple(flags - {"noiseless"}),
    )
    if charge:
        own_voltage = re.sub(r"(?i)\bx\b", lambda _: f"v({fields[0]}, {fields[1]})", charge)
        element = replace(element, behaviour=Behaviour("q", scope.formula(own_voltage, card)))
    elif device.is_passive_part:
        element = _passive(element, [*own.values(), *fields[2:]], card, scope)
    elif device.is_source:
        element = read_independent(element, fields[2:], card, scope)
    elif device.is_controlled:
        element = read_controlled(element, fields[2:], card, scope)
    elif kind == "b":
        if len(own) != 1 or len(fields) != 2:
            raise ValueError("a behavioural source has two nodes and either v=formula or i=formula")
        ((quantity, formula),) = own.items()
        element = replace(element, behaviour=Behaviour(quantity, scope.formula(formula, card, B_SOURCE)))
    elif kind == "w":
        if len(fields) != 4:
            raise ValueError("expected two nodes, a source and a model")
        element = replace(element, references=((scope.prefix + fields[2]).lower(),), model=fields[3].lower())
    elif kind == "t":
        if len(fields) != 4:
            raise ValueError("a line has four nodes")
        element = replace(element, nodes=scope.nodes(fields))
    else:
        element = _modelled(element, fields, card, scope)
    return _finished(element, transfer, scope)


def _finished(element: Element, transfer: str | None, scope: Scope) -> list[Element]:
    """Return the element with its parasitics, its multiplier and its Laplace function applied."""
    parts = [replace(element, values=scope.lift_values(element.name, element.values))]
    for dialect in DIALECTS:
        parts[:1] = dialect.parts(parts[0], scope)
    if parts[0].device.is_reactive and parts[0].behaviour:
        copies = call("*", parts[0].values.get("m", 1.0), scope.multiplier)
        own = nonlinear_reactance(replace(parts[0], values={**parts[0].values, "m": copies}))
        return [*own, *(_multiplied(part, scope) for part in parts[1:])]
    main, *others = (_multiplied(part, scope) for part in parts)
    if main.kind == "r" and main.behaviour:
        main, *noise = _with_thermal_noise(main)
        others += noise
    return [*(filtered(main, transfer, scope) if transfer else [main]), *others]


def _multiplied(element: Element, scope: Scope) -> Element:
    """Fold m, the number of copies in parallel, into the values: its own m, and those of the instances around it."""
    values = dict(element.values)
    multiplier = call("*", values.pop("m", 1.0), scope.multiplier)
    behaviour, waveform, operator = element.behaviour, element.waveform, element.device.multiplier
    if multiplier == 1.0 or operator == "idle" or (behaviour and behaviour.quantity == "v"):
        return replace(element, values=values)
    if operator == "refused":
        raise ValueError("a switch or a line cannot be multiplied by m. Write each one out")
    folded: Formula = 1.0
    if behaviour:
        behaviour = behaviour._replace(formula=call(operator, behaviour.formula, multiplier))
    elif waveform:
        waveform = _scaled(waveform, multiplier)
    elif VALUE not in values:
        values["m"], folded = multiplier, scope.multiplier
    if VALUE in values:
        values[VALUE], folded = call(operator, values[VALUE], multiplier), call(operator, 1.0, multiplier)
    return replace(element, values=values, behaviour=behaviour, waveform=waveform, folded=folded)


def _scaled(waveform: TimeFunction, factor: Formula) -> TimeFunction:
    levels = range(1, len(waveform.arguments), 2) if waveform.shape == "pwl" else range(2)
    arguments = (call("*", value, factor) if at in levels else value for at, value in enumerate(waveform.arguments))
    return TimeFunction(waveform.shape, tuple(arguments))


def _with_thermal_noise(resistor: Element) -> list[Element]:
    """Return a behavioural resistor and, if it is noisy, the noise current of its resistance with no signal."""
    assert resistor.behaviour
    values = dict(resistor.values)
    if values.pop("noisy", 0.0) == 0.0:
        return [replace(resistor, values=values)]
    ohms = at_rest(resistor.behaviour.formula)
    node = resistor.inner_node("thermal")
    temperature = {"dtemp": values["dtemp"]} if "dtemp" in values else {}
    return [
        replace(resistor, values=values),
        resistor.added("Rthermal", (node, GROUND), {VALUE: ohms, **temperature}),
        resistor.added("Gthermal", (*resistor.nodes, node, GROUND), {VALUE: call("/", 1.0, ohms)}),
    ]


def _has_stand_in(card: Card, scope: Scope) -> bool:
    name = card.text.split()[-1].lower()
    cards = (found for outer in scope.chain() for found in outer.models.get(name, {}).values())
    return any(kind in found.text.lower() for found in cards for letter, kind in STAND_INS if letter == "a")


def _check_supported(kind: str, card: Card, scope: Scope) -> None:
    if kind not in DEVICE_KINDS:
        raise ValueError(f"no element begins with '{kind}'. Start a comment with *, and a continuation line with +")
    if kind == "n" and not scope.shared.native_models:
        raise ValueError(
            "an N device is a compiled OSDI model, which is a program. It is loaded for a built-in kit that has one "
            f"(cuffspice install sg13g2), or if you name its file in the environment variable {OSDI_VARIABLE}"
        )
    if kind == "a" and not _has_stand_in(card, scope):
        raise ValueError(
            "code-model devices (A) are not run, but for LTspice's OTA: ngspice's can start programs. Use B sources"
        )


def _passive(element: Element, fields: list[str], card: Card, scope: Scope) -> Element:
    model = next((word for word in reversed(fields) if scope.is_model(word)), None)
    texts = [word for word in fields if word is not model]
    if len(texts) > 1:
        if texts[-1][0].isalpha():
            known = [name for outer in scope.chain() for name in outer.models]
            cure = suggest(texts[-1], known) if known else "If it is a unit, join it to its number"
            raise UndefinedDevice(f"unknown model '{texts[-1]}'. {cure}")
        raise ValueError("expected one value. Use a decimal point, and put a formula in braces")
    if not texts and not model:
        raise ValueError("it has no value")
    element = replace(element, model=model.lower() if model else None)
    if not texts:
        return element
    value = scope.formula(texts[0], card)
    if probes(value):  # a kit's resistor often has a voltage coefficient of 0, which alone would cost it its noise
        value = _without_zero_terms(value)
    if not probes(value):
        return replace(element, values={**element.values, VALUE: value})
    if element.kind == "r" and "noisy" not in element.values:
        is_physical = card.path in scope.shared.library_files  # a kit's resistor is a real one, whose noise is wanted
        element = replace(element, values={"noisy": float(is_physical), **element.values})
        if not is_physical:
            remark = "is a behavioural resistor, which ngspice takes to be noiseless. For noise, add noisy=1"
            scope.shared.note(card, "noiseless", f"{element.name} {remark}", "behavioural resistor")
    return replace(element, behaviour=Behaviour(element.kind, value))


def _without_zero_terms(formula: Formula) -> Formula:
    if not isinstance(formula, Call):
        return formula
    arguments = [_without_zero_terms(argument) for argument in formula.arguments]
    vanishes = (formula.function == "*" and 0.0 in arguments) or (formula.function == "/" and arguments[0] == 0.0)
    return 0.0 if vanishes else call(formula.function, *arguments)


def _couplings(element: Element, fields: list[str], card: Card, scope: Scope) -> list[Element]:
    """Return one element for each pair of inductors, since ngspice 39 couples only two on a card."""
    inductors = [(scope.prefix + name).lower() for name in fields[:-1]]
    if not 2 <= len(set(inductors)) == len(inductors) <= 100:
        raise ValueError("a coupling names two or more different inductors, then its coefficient")
    element = replace(element, values=scope.lift_values(element.name, {VALUE: scope.value(fields[-1], card)}))
    if len(inductors) == 2:
        return [replace(element, references=tuple(inductors))]
    pairs = enumerate(combinations(inductors, 2), 1)
    return [replace(element, name=f"{element.name}_{number}", references=pair) for number, pair in pairs]


def _modelled(element: Element, fields: list[str], card: Card, scope: Scope) -> Element:
    """Read a device whose number of nodes varies, by looking for the word that names its model."""
    assert element.device.nodes
    fewest, most = element.device.nodes
    if len(fields) <= fewest:
        raise ValueError(f"expected {4 if element.device.is_mos else fewest} nodes and a model")
    places = range(min(most, len(fields) - 1), fewest - 1, -1)
    likely = next((place for place in places if fields[place][0].isalpha()), places[0])
    place = next((place for place in places if scope.is_model(fields[place])), likely)
    values = dict(element.values)
    if extra := fields[place + 1 :]:
        if len(extra) > 1 or element.device.is_mos or not element.device.semiconductor:
            raise ValueError(f"'{extra[-1]}' is out of place. Write instance parameters as name=value")
        values["area"] = scope.value(extra[0], card)
    return replace(element, nodes=scope.nodes(fields[:place]), model=fields[place].lower(), values=values)
