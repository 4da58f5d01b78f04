"""Read an element's card."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

from cuffspice.design.formula import Formula, Symbol, call, probes
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.errors import suggest
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import VALUE, Behaviour, Element, Waveform
from cuffspice.netlist.scope import Scope
from cuffspice.netlist.sources import read_controlled, read_formula_form, read_independent
from cuffspice.netlist.syntax import split_assignments, words

# The fewest and the most nodes before a model's name.
_MODELLED = {"d": (2, 2), "q": (3, 4), "j": (3, 3), "z": (3, 3), "m": (3, 7), "s": (4, 4), "o": (4, 4)}
_KINDS = {*_MODELLED, *"rclkviefghbwt"}
_FLAG = re.compile(r"\s(on|off|noiseless)(?=\s*$|\s+\w+\s*=)", re.IGNORECASE)
_SOURCE_EQUALS = re.compile(r"(?<!\S)(dc|ac)\s*=", re.IGNORECASE)
_VALUE_NAMES = {"r": ("r", "resistance"), "c": ("c", "cap", "capacitance"), "l": ("l", "inductance")}
# Ratings, and initial conditions that only `uic` would use.
_IDLE_KEYS = ("ic", "tol", "pwr", "ipk", "irms", "mfg", "pn", "type")


def read_element(card: Card, scope: Scope, is_model: Callable[[str], bool]) -> list[Element]:
    """The elements of one card, with `model` still the name as written. Raises ValueError."""
    name, kind = scope.prefix + card.text.split()[0], card.keyword[0]
    if kind not in _KINDS:
        raise ValueError(_unsupported(kind))
    element = Element(name, kind, (), str(card))
    if kind in "eg" and (behavioural := read_formula_form(element, card, scope)):
        return [_multiplied(behavioural, scope)]
    text = _SOURCE_EQUALS.sub(r"\1 ", card.rest) if kind in "vi" else card.rest
    flags = {flag.lower() for flag in _FLAG.findall(text)} if kind in "rdqjzmsw" else set()
    head, assignments = split_assignments(_FLAG.sub("", text) if flags else text)
    fields = words(head)
    settings = {key.lower(): value for key, value in assignments if key.lower() not in _IDLE_KEYS}
    if "noiseless" in flags:
        settings["noisy"] = "0"
    if "tc" in settings:
        settings |= dict(zip(("tc1", "tc2"), words(settings.pop("tc")), strict=False))
    if kind == "k":
        return _couplings(element, fields, card, scope)
    if len(fields) < 2:
        raise ValueError("an element needs its nodes after its name")
    own = {key: settings.pop(key) for key in _VALUE_NAMES.get(kind, ("v", "i") * (kind == "b")) if key in settings}
    element = replace(
        element,
        nodes=tuple(map(scope.node, fields[:2])),
        values={key: scope.value(value, card) for key, value in settings.items()},
        flags=tuple(flags - {"noiseless"}),
    )
    if kind in "rcl":
        element = _passive(element, [*own.values(), *fields[2:]], card, scope, is_model)
    elif kind in "vi":
        element = read_independent(element, fields[2:], card, scope)
    elif kind in "efgh":
        element = read_controlled(element, fields[2:], card, scope)
    elif kind == "b":
        if len(own) != 1 or len(fields) != 2:
            raise ValueError("a behavioural source has two nodes and either v=formula or i=formula")
        ((quantity, formula),) = own.items()
        element = replace(element, behaviour=Behaviour(quantity, scope.formula(formula, card)))
    elif kind in "wt":
        if len(fields) != 4:
            raise ValueError("expected two nodes, a source and a model" if kind == "w" else "a line has four nodes")
        if kind == "w":
            element = replace(element, references=((scope.prefix + fields[2]).lower(),), model=fields[3].lower())
        else:
            element = replace(element, nodes=tuple(map(scope.node, fields)))
    else:
        element = _modelled(element, fields, card, scope, is_model)
    return [_multiplied(element, scope)]


def _unsupported(kind: str) -> str:
    if kind in "an":
        return "code-model devices (A and N) are not run, since they can read files and start programs. Use B sources"
    return f"no element begins with '{kind}'. Start a comment with *, and a continuation line with +"


def _passive(element: Element, fields: list[str], card: Card, scope: Scope, is_model: Callable[[str], bool]) -> Element:
    model = next((word for word in reversed(fields) if is_model(word)), None)
    texts = [word for word in fields if word is not model]
    if len(texts) > 1:
        if texts[-1][0].isalpha():
            known = [name for outer in scope.chain() for name in outer.models]
            raise ValueError(
                f"unknown model '{texts[-1]}'. {suggest(texts[-1], known) if known else 'If it is a unit, join it to its number'}"
            )
        raise ValueError("expected one value. Use a decimal point, and put a formula in braces")
    if not texts and not model:
        raise ValueError("it has no value")
    values = dict(element.values)
    if element.kind == "r" and "temp" in values:  # ngspice ignores temp= in a resistor's noise, but not dtemp=
        values["dtemp"] = call("-", values.pop("temp"), scope.bind(Symbol(f"@{TEMPERATURE}")))
    element = replace(element, model=model and model.lower(), values=values)
    if not texts:
        return element
    if element.kind == "r" and probes(formula := scope.formula(texts[0], card)):
        scope.shared.note(card, f"{element.name} is a behavioural resistor, which ngspice takes to be noiseless")
        return replace(element, behaviour=Behaviour("r", formula))
    return replace(element, values={**values, VALUE: scope.value(texts[0], card)})


def _couplings(element: Element, fields: list[str], card: Card, scope: Scope) -> list[Element]:
    """One element to each pair, since ngspice 39 couples only two inductors on a card."""
    inductors = [(scope.prefix + name).lower() for name in fields[:-1]]
    if not 2 <= len(set(inductors)) == len(inductors) <= 100:
        raise ValueError("a coupling names two or more different inductors, then its coefficient")
    element = replace(element, values={VALUE: scope.value(fields[-1], card)})
    if len(inductors) == 2:
        return [replace(element, references=tuple(inductors))]
    pairs = enumerate(combinations(inductors, 2), 1)
    return [replace(element, name=f"{element.name}_{number}", references=pair) for number, pair in pairs]


def _modelled(
    element: Element, fields: list[str], card: Card, scope: Scope, is_model: Callable[[str], bool]
) -> Element:
    fewest, most = _MODELLED[element.kind]
    if len(fields) <= fewest:
        raise ValueError(f"expected {4 if element.kind == 'm' else fewest} nodes and a model")
    places = range(min(most, len(fields) - 1), fewest - 1, -1)
    likely = next((place for place in places if fields[place][0].isalpha()), places[0])
    place = next((place for place in places if is_model(fields[place])), likely)
    values = dict(element.values)
    if extra := fields[place + 1 :]:
        if len(extra) > 1 or element.kind not in "dqjz":
            raise ValueError(f"'{extra[-1]}' is out of place. Write instance parameters as name=value")
        values["area"] = scope.value(extra[0], card)
    return replace(element, nodes=tuple(map(scope.node, fields[:place])), model=fields[place].lower(), values=values)


def _multiplied(element: Element, scope: Scope) -> Element:
    """The element with its own multiplier and those of the instances around it applied."""
    values = dict(element.values)
    multiplier = call("*", values.pop("m", 1.0), scope.multiplier)
    behaviour, waveform = element.behaviour, element.waveform
    if multiplier == 1.0 or element.kind in "veh" or (behaviour and behaviour.quantity == "v"):
        return replace(element, values=values)
    if element.kind in "swto":
        raise ValueError("a switch or a line cannot be multiplied by m. Write each one out")
    operator = "/" if element.kind in "rl" else "*"
    if behaviour:
        behaviour = behaviour._replace(formula=call(operator, behaviour.formula, multiplier))
    elif waveform:
        waveform = _scaled(waveform, multiplier)
    elif VALUE not in values:
        values["m"] = multiplier
    if VALUE in values:
        values[VALUE] = call(operator, values[VALUE], multiplier)
    return replace(element, values=values, behaviour=behaviour, waveform=waveform)


def _scaled(waveform: Waveform, factor: Formula) -> Waveform:
    size = len(waveform.arguments)
    levels = {"pwl": range(1, size, 2), "am": range(1)}.get(waveform.shape, range(2))
    arguments = (call("*", value, factor) if at in levels else value for at, value in enumerate(waveform.arguments))
    return Waveform(waveform.shape, tuple(arguments))
