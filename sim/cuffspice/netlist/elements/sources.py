"""Read independent, controlled and behavioural sources."""

import cmath
import math
import re
from dataclasses import replace
from functools import partial, reduce
from itertools import chain, combinations_with_replacement, count, product

from cuffspice.design.formula import Formula, Probe, call, evaluate, total
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import VALUE, Behaviour, Element, TimeFunction
from cuffspice.netlist.dialects.registry import DIALECTS
from cuffspice.netlist.scope import Scope
from cuffspice.netlist.syntax import split_settings, words

_SHAPES = {"pulse": "pulse", "sin": "sin", "sine": "sin", "pwl": "pwl", "exp": "exp", "sffm": "sffm", "am": "am"}
_SET_BY_MEASURES = ("ac", "distof1", "distof2")
_FORMULA_FORM = re.compile(r"(?<!\S)(value|vol|cur|table|laplace|freq|chebyshev)\s*(=|(?=[{'(]))", re.IGNORECASE)
_INPUT_THEN_REST = re.compile(r"\s*(\{(?:[^{}]|\{[^{}]*\})*\}|'[^']*'|\([^=]*\)(?=\s*=))\s*=?\s*(.+)")


def read_independent(element: Element, fields: list[str], card: Card, scope: Scope) -> Element:
    """Read a V or I source from the words after its nodes."""
    written: dict[str, list[str]] = {"dc": []}
    keyword = "dc"
    for word in fields:
        if word.lower() in ("dc", *_SHAPES, *_SET_BY_MEASURES):
            keyword = _SHAPES.get(word.lower(), word.lower())
            written.setdefault(keyword, [])
        else:
            written[keyword].append(word)
    groups = {keyword: [scope.value(word, card) for word in texts] for keyword, texts in written.items()}
    for dialect, shape in product(DIALECTS, groups):
        dialect.edit_waveform(shape, written[shape], groups[shape])
    if len(groups["dc"]) > 1:
        raise ValueError("a source has one DC value. Remove the space or comma in it, or put a formula in braces")
    waveforms = [TimeFunction(shape, tuple(values)) for shape, values in groups.items() if shape in _SHAPES and values]
    if len(waveforms) > 1 or any(len(waveform.arguments) < 2 for waveform in waveforms):
        raise ValueError("a source has at most one waveform, with at least two values")
    if waveforms and waveforms[0].shape == "pwl" and len(waveforms[0].arguments) % 2:
        raise ValueError("pwl takes pairs of time and value")
    values = dict(element.values)
    if groups["dc"] or not waveforms:  # with a waveform and no DC value, ngspice takes the waveform's value at time 0
        values[VALUE] = groups["dc"][0] if groups["dc"] else 0.0
    phasor = groups.get("ac", [0.0]) or [1.0]  # a bare AC means 1
    size, degrees, *_ = (float(evaluate(x, scope.shared.nominal)) for x in (*phasor, 0.0))
    ac = cmath.rect(size, math.radians(degrees)) if math.isfinite(size + degrees) else 0j
    return replace(element, values=values, waveform=waveforms[0] if waveforms else None, ac=ac)


def read_formula_form(element: Element, card: Card, scope: Scope) -> tuple[Element, str | None] | None:
    """Read an E or G source written with VALUE, TABLE or LAPLACE. Return it with the text of any transfer function."""
    if not (form := _FORMULA_FORM.search(card.rest)) or len(nodes := words(card.rest[: form.start()])) != 2:
        return None
    keyword, text = form[1].lower(), card.rest[form.end() :]
    if keyword in ("freq", "chebyshev"):
        raise ValueError(f"a {keyword} source cannot be simulated here. Write its response as a LAPLACE source")
    if keyword in ("table", "laplace"):
        if not (parts := _INPUT_THEN_REST.fullmatch(text)):
            raise ValueError("write TABLE {input} = (x1, y1) (x2, y2), or LAPLACE {input} = {function of s}")
        text = f"table({parts[1]}, {', '.join(words(parts[2]))})"
        text = text if keyword == "table" else f"{parts[1]} laplace={parts[2]}"
    text, settings = split_settings(text)
    transfer = settings.pop("laplace", None)
    element = replace(element, nodes=scope.nodes(nodes), values=scope.values(settings, card))
    return _behavioural(element, scope.formula(text, card)), transfer


def read_controlled(element: Element, fields: list[str], card: Card, scope: Scope) -> Element:
    """Read an E, F, G or H source, linear or POLY, from the words after its output nodes."""
    by_voltage = element.device.is_voltage_controlled
    width = 2 if by_voltage else 1
    if len(fields) > width + 1 and fields[0].lower() not in ("poly", "table") and fields[width][0] in "+-.0123456789":
        fields = ["poly", "1", *fields]  # SPICE2 lets that be left out
    if len(fields) > 1 and fields[0].lower() == "poly":
        dimension = scope.constant(fields[1])
        if not 1 <= dimension <= (len(fields) - 3) / width:
            raise ValueError("POLY(n) needs n controls and then its coefficients")
        end = 2 + width * int(dimension)
        if dimension == 1 and len(fields) == end + 1:
            remark = "POLY(1) with one coefficient is a constant, as in ngspice. For a gain, put 0 first"
            scope.shared.note(card, "dialect", remark)
        if by_voltage:
            voltages = [scope.bind(Probe("v", node)) for node in fields[2:end]]
            controls = [call("-", *pair) for pair in zip(voltages[::2], voltages[1::2], strict=True)]
        else:
            controls = [scope.bind(Probe("i", source.lower())) for source in fields[2:end]]
        return _behavioural(element, _polynomial(controls, [scope.value(word, card) for word in fields[end:]]))
    if by_voltage and len(fields) > 3 and fields[0].lower() == "table":
        table = f"table(v({fields[1]}, {fields[2]}), {', '.join(fields[3:])})"
        return _behavioural(element, scope.formula(table, card))
    if len(fields) != width + 1:
        control = "two controlling nodes" if by_voltage else "a controlling voltage source"
        raise ValueError(f"expected two output nodes, {control} and a gain")
    element = replace(element, values={**element.values, VALUE: scope.value(fields[-1], card)})
    if by_voltage:
        return replace(element, nodes=(*element.nodes, *map(scope.node, fields[:2])))
    return replace(element, references=((scope.prefix + fields[0]).lower(),))


def _behavioural(element: Element, formula: Formula) -> Element:
    return replace(element, kind="b", behaviour=Behaviour(str(element.device.sets), formula))


def _polynomial(controls: list[Formula], coefficients: list[Formula]) -> Formula:
    monomials = chain.from_iterable(combinations_with_replacement(controls, degree) for degree in count())
    terms = []
    for coefficient, factors in zip(coefficients, monomials, strict=False):
        if coefficient != 0.0:
            # Products, since ngspice's power operator would drop the sign.
            terms.append(reduce(partial(call, "*"), factors, coefficient))
    return total(terms)
