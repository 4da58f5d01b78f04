"""Read an element's card."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

from cuffspice.design.formula import Call, Formula, Symbol, call, probes
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.errors import suggest
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import VALUE, Behaviour, Element
from cuffspice.netlist.laplace import filtered
from cuffspice.netlist.ltspice import WINDING_RESISTANCE
from cuffspice.netlist.multiplier import multiplied
from cuffspice.netlist.parasitics import with_parasitics
from cuffspice.netlist.scope import Scope
from cuffspice.netlist.sources import read_controlled, read_formula_form, read_independent
from cuffspice.netlist.syntax import split_assignments, words

# The fewest and the most nodes before a model's name.
_MODELLED = {"d": (2, 2), "q": (3, 4), "j": (3, 3), "z": (3, 3), "m": (3, 7), "s": (4, 4), "o": (4, 4), "a": (3, 3)}
_KINDS = {*_MODELLED, *"rclkviefghbwt"}
_FLAG = re.compile(r"\s(on|off|noiseless)(?=\s*$|\s+\w+\s*=)", re.IGNORECASE)
_SOURCE_EQUALS = re.compile(r"(?<!\S)(dc|ac)\s*=", re.IGNORECASE)
_VALUE_NAMES = {"r": ("r", "resistance"), "c": ("c", "cap", "capacitance"), "l": ("l", "inductance"), "b": ("v", "i")}
# Ratings, hints on time steps, and initial conditions, which only `uic` would use.
_IDLE_KEYS = ("ic", "tol", "pwr", "ipk", "irms", "mfg", "pn", "type", "tripdv", "tripdt", "window", "nfft", "mtol")
_REFUSED_KEYS = {
    "q": "a capacitor given by its charge cannot be simulated here. Give it a value",
    "flux": "an inductor given by its flux cannot be simulated here. Give it a value",
    "hc": "a hysteretic core cannot be simulated here. Give the inductor a value",
    **dict.fromkeys(("file", "wavefile"), "a source reads no file. Write its points in the netlist, as pwl(...)"),
}


def read_element(card: Card, scope: Scope, is_model: Callable[[str], bool]) -> list[Element]:
    """The elements of one card, with `model` still the name as written. Raises ValueError."""
    name, kind = scope.prefix + card.text.split()[0], card.keyword[0]
    if card.rest.lower() == f"__{card.keyword}":
        raise ValueError("KiCad has no model for this part. Give it one there, or exclude it from the simulation")
    if kind not in _KINDS or (kind == "a" and not _is_potentiometer(card, scope)):
        raise ValueError(_unsupported(kind))
    element = Element(name, kind, (), str(card))
    if kind in "eg" and (behavioural := read_formula_form(element, card, scope)):
        return _finished(*behavioural, scope)
    text = _SOURCE_EQUALS.sub(r"\1 ", card.rest) if kind in "vi" else card.rest
    flags = {flag.lower() for flag in _FLAG.findall(text)} if kind in "rdqjzmsw" else set()
    head, assignments = split_assignments(_FLAG.sub("", text) if flags else text)
    fields = words(head)
    settings = _settings({key.lower(): value for key, value in assignments}, kind, card, scope)
    if "noiseless" in flags:
        settings["noisy"] = "0"
    if kind == "b" and "r" in settings:
        kind, element = "r", replace(element, kind="r")
    transfer = settings.pop("laplace", None) if kind in "egb" else None
    if kind in "eg" and len(fields) == 4 and (points := settings.pop("table", None) or settings.pop("tbl", None)):
        fields = [*fields[:2], "table", *fields[2:], *words(points)]  # LTspice's form
    elif kind in "eg" and len(fields) == 4 and transfer:
        fields.append("1")
    if kind == "k":
        return _couplings(element, fields, card, scope)
    if len(fields) < 2:
        raise ValueError("an element needs its nodes after its name")
    own = {key: settings.pop(key) for key in _VALUE_NAMES.get(kind, ()) if key in settings}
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
        element = replace(element, behaviour=Behaviour(quantity, scope.formula(formula, card, "b source")))
    elif kind in "wt":
        if len(fields) != 4:
            raise ValueError("expected two nodes, a source and a model" if kind == "w" else "a line has four nodes")
        if kind == "w":
            element = replace(element, references=((scope.prefix + fields[2]).lower(),), model=fields[3].lower())
        else:
            element = replace(element, nodes=tuple(map(scope.node, fields)))
    else:
        element = _modelled(element, fields, card, scope, is_model)
    return _finished(element, transfer, scope)


def _settings(written: dict[str, str], kind: str, card: Card, scope: Scope) -> dict[str, str]:
    """The text of each name=value that bears on the simulation, with those that LTspice implies."""
    if refused := sorted(written.keys() & _REFUSED_KEYS.keys()):
        raise ValueError(_REFUSED_KEYS[refused[0]])
    if "ic" in written:
        scope.shared.note(card, "ic= is set aside: a transient starts from the operating point. Use .ic v(node)=value")
    settings = {key: text for key, text in written.items() if key not in _IDLE_KEYS and (kind, key) != ("c", "v")}
    if "tc" in settings:
        if len(coefficients := words(settings.pop("tc"))) > 2:
            raise ValueError("tc= takes two coefficients at most. For more, write the value as a formula of temp")
        settings |= dict(zip(("tc1", "tc2"), coefficients, strict=False))
    if kind == "l" and scope.shared.ltspice and "rser" not in settings and card.keyword not in scope.coupled:
        scope.shared.note(card, "an inductor has 1 mΩ in series, as in LTspice. Write Rser=0 for none")
        settings["rser"] = repr(WINDING_RESISTANCE)
    if kind == "v" and "rser" in settings and scope.parse(settings["rser"]) != 0.0:
        scope.shared.note(card, "a source's Rser makes thermal noise here. For none, write a noiseless resistor")
    return settings


def _finished(element: Element, transfer: str | None, scope: Scope) -> list[Element]:
    main, *parasitics = (multiplied(part, scope) for part in with_parasitics(element))
    return [*(filtered(main, transfer, scope) if transfer else [main]), *parasitics]


def _is_potentiometer(card: Card, scope: Scope) -> bool:
    name = card.text.split()[-1].lower()
    cards = (found for outer in scope.chain() for found in outer.models.get(name, {}).values())
    return any("potentiometer" in found.text.lower() for found in cards)


def _unsupported(kind: str) -> str:
    if kind in "an":
        return "code-model devices (A and N) are not run: ngspice's can start programs, and LTspice's are its own. Use B sources"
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
    value = scope.formula(texts[0], card) if element.kind == "r" else scope.value(texts[0], card)
    # A kit's resistor often has a voltage coefficient of 0, which alone would cost it its noise.
    if probes(value) and probes(value := _without_zero_terms(value)):
        remark = f"{element.name} is a behavioural resistor, which ngspice takes to be noiseless"
        scope.shared.notes.add(card, remark, "behavioural resistor")  # said of a kit's cards too
        return replace(element, behaviour=Behaviour("r", value))
    return replace(element, values={**values, VALUE: value})


def _without_zero_terms(formula: Formula) -> Formula:
    if not isinstance(formula, Call):
        return formula
    arguments = [_without_zero_terms(argument) for argument in formula.arguments]
    vanishes = 0.0 in {"*": arguments, "/": arguments[:1]}.get(formula.function, ())
    return 0.0 if vanishes else call(formula.function, *arguments)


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
    nodes = fields[:place]
    if element.kind == "q" and nodes[-1][0] + nodes[-1][-1] == "[]":  # PSpice's way to name a substrate
        nodes[-1] = nodes[-1][1:-1]
    return replace(element, nodes=tuple(map(scope.node, nodes)), model=fields[place].lower(), values=values)
