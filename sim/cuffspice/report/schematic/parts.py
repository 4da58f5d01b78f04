"""Turn each element and instance of a level into a part, with a symbol, nets and text."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import permutations
from typing import NamedTuple

from cuffspice.design.drawing import Block
from cuffspice.design.formula import Call, Formula, Probe, leaves, probes
from cuffspice.design.quantity import format_quantity
from cuffspice.netlist.circuit import GROUND, VALUE, Behaviour, Element, Instance
from cuffspice.report.schematic import symbols
from cuffspice.report.schematic.levels import Level

_PLUS, _MINUS = (re.compile(rf"v?(in?)?_?({signs})(in)?") for signs in (r"p|\+|plus|pos|non", r"n|m|-|minus|neg|inv"))
_OUTPUT = re.compile(r".*out.*|v?o|y|q")
SUPPLY = re.compile(r"[ad]?(v(dd|cc|ss|ee|pwr|gnd|pos|neg|[-+])|gnd)\w*|[-+]\d+v\d*")
_TWO_PORT_LINES = ("t", "o")
_PARAMETERS_SHOWN, _LONGEST_LINE = 2, 18


class Component(NamedTuple):
    """A part to place. `nets` are the nodes at its symbol's pins, and `lines` are its name and its values."""

    symbol: symbols.Glyph
    nets: tuple[str, ...]
    lines: tuple[str, ...]
    family: str
    """SPICE's letter, a MOSFET's type or a subcircuit's name."""
    unwired: tuple[tuple[str, str], ...] = ()
    """The terminals that have no pin, and their nodes."""
    senses: tuple[str, ...] = ()
    """The nodes that its text says control it."""
    coupled: tuple[str, ...] = ()
    """The names of the inductors that it is coupled to."""
    notes: tuple[str, ...] = ()
    """The text that is too long to write beside it."""

    @property
    def name(self) -> str:
        return self.lines[0]


def parts_of(level: Level, blocks: Mapping[str, Block]) -> list[Component]:
    """Return each element and instance that has a symbol. A coupling has none."""
    coupled: dict[str, tuple[str, ...]] = defaultdict(tuple)
    for element in level.elements:
        for one, other in permutations(element.references, 2):
            coupled[one] += (level.name_of(other),)
    return [
        *(_element(each, level, coupled[each.key]) for each in level.elements if each.device.role != "coupling"),
        *(_instance(each, level, blocks.get(each.subcircuit, Block())) for each in level.children),
    ]


def _element(element: Element, level: Level, coupled: tuple[str, ...]) -> Component:
    kind, nodes, name = element.kind, element.nodes, level.local(element.name)
    values = {key: level.number(element.written(key)) for key in element.values}
    value = format_quantity(values[VALUE], element.unit_of(VALUE)) if VALUE in values else ""
    model = level.circuit.models[element.model][0] if element.model else None
    counts = [f"{key} = {format_quantity(values[key])}" for key in ("m", "area") if values.get(key, 1) != 1]
    if value and level.number(element.folded) != 1:
        counts.append(f"{format_quantity(level.number(element.values[VALUE]), element.unit_of(VALUE))} in all")
    if model and (transistor := element.device.transistor):
        sizes = "/".join(_number_text(values[key]) for key in "wl" if key in values)
        symbol = symbols.transistor(transistor.family, p_type=model.is_p_type)
        unwired = tuple(("body" if element.device.is_mos else "substrate", node) for node in nodes[3:])
        return Component(symbol, nodes[:3], (name, sizes or model.name, *counts), model.type.upper(), unwired)
    if kind in _TWO_PORT_LINES:
        return Component(symbols.block(("1+", "1−"), ("2+", "2−")), nodes, (name, "line"), kind)
    if element.behaviour:
        return _behavioural(element, element.behaviour, level)
    if model and kind not in symbols.TWO_ENDED:
        pins = [str(number) for number in range(1, len(nodes) + 1)]
        return Component(symbols.block(tuple(pins[:1]), tuple(pins[1:])), nodes, (name, model.name, *counts), kind)
    control = [f"i({level.name_of(key)})" for key in element.references]
    if nodes[2:]:
        sensed = nodes[2:3] if nodes[3] == GROUND else nodes[2:4]
        control = [f"v({', '.join(map(level.label, sensed))})"]
    relation = "×" if value else "by"
    lines = [value or (model.name if model else ""), *(f"{relation} {each}" for each in control), *counts]
    if control and len(joined := " ".join(lines[:2])) <= _LONGEST_LINE:
        lines[:2] = [joined]
    notes: tuple[str, ...] = ()
    if waveform := element.waveform:
        lines.append(waveform.shape)
        arguments = " ".join(_number_text(level.number(each)) for each in waveform.arguments)
        notes = (f"{name}: {waveform.shape}({arguments})",)
    symbol = symbols.COUPLED if coupled else symbols.TWO_ENDED[kind]
    caption = (name, *filter(None, lines))
    return Component(symbol, nodes[:2], caption, kind, senses=nodes[2:], coupled=coupled, notes=notes)


def _behavioural(element: Element, behaviour: Behaviour, level: Level) -> Component:
    """Return a B source. One that drives a net from ground is a block, with the nets that it senses wired to it."""
    name, (plus, minus) = level.local(element.name), element.nodes
    voltages = (leaf for leaf in leaves(behaviour.formula) if isinstance(leaf, Probe) and leaf.kind == "v")
    senses = tuple(dict.fromkeys(probe.target for probe in voltages))
    formula = f"{behaviour.quantity} = {_formula_text(behaviour.formula, level)}"
    is_short = len(formula) <= 2 * _LONGEST_LINE
    lines = (name, formula if is_short else "see below")
    notes = () if is_short else (f"{name}: {formula}",)
    driven, base = (plus, minus) if behaviour.quantity == "v" else (minus, plus)
    if base == GROUND and behaviour.quantity != "r" and senses:
        symbol = symbols.block([level.label(node) for node in senses], [behaviour.quantity])
        return Component(symbol, (*senses, driven), lines, "b", notes=notes)
    symbol = symbols.TWO_ENDED[{"v": "e", "i": "g", "r": "r"}[behaviour.quantity]]
    return Component(symbol, element.nodes, lines, "b", senses=senses, notes=notes)


def _instance(instance: Instance, level: Level, block: Block) -> Component:
    ports = instance.ports
    left, right = ([port for port in dict.fromkeys(side) if port in ports] for side in (block.left, block.right))
    is_amplifier = block.amplifier
    if not left and not right:
        left, right, is_amplifier = _guess_sides(list(ports))
    symbol = symbols.block(left, right)
    if is_amplifier:
        symbol = symbols.AMPLIFIERS.get((len(left), len(right)), symbol)
    shown = list(instance.passed)[:_PARAMETERS_SHOWN] if block.show is None else block.show
    settings = [
        f"{key} = {_number_text(level.number(instance.passed[key]))}" for key in shown if key in instance.passed
    ]
    lines = (level.local(instance.name), instance.subcircuit, *settings)
    unwired = tuple((port, node) for port, node in ports.items() if port not in (*left, *right))
    return Component(symbol, tuple(ports[port] for port in (*left, *right)), lines, instance.subcircuit, unwired)


def _guess_sides(ports: list[str]) -> tuple[list[str], list[str], bool]:
    """Return the ports on the left and on the right, and whether their names are an op-amp's."""
    signals = [port for port in ports if not SUPPLY.fullmatch(port)] or ports
    right = [port for port in signals if _OUTPUT.fullmatch(port)] or signals[(len(signals) + 1) // 2 :]
    left = [port for port in signals if port not in right]
    plus, minus = (next(filter(sign.fullmatch, left), None) for sign in (_PLUS, _MINUS))
    if plus and minus and len(left) == 2 and len(right) == 1:
        return [plus, minus], right, True
    return left, right, False


def _number_text(value: float | None) -> str:
    """Return a number with no unit, and with an SI prefix where it is far from 1."""
    if value is None or 0.01 <= abs(value) < 1000:
        return format_quantity(value)
    return format_quantity(value, "V").removesuffix("V").replace(" ", "")


def _formula_text(formula: Formula, level: Level) -> str:
    """Return a behavioural formula as text, with all that is constant worked out."""
    if isinstance(formula, Probe):
        target = level.label(formula.target) if formula.kind == "v" else level.name_of(formula.target)
        return f"{formula.kind}({target})" if target else formula.kind
    if not (isinstance(formula, Call) and probes(formula)):
        return _number_text(level.number(formula))
    if not _is_infix(formula):
        arguments = ", ".join(_formula_text(each, level) for each in formula.arguments)
        return f"{formula.function.replace('neg', '-')}({arguments})"
    operands = [(_formula_text(each, level), _is_infix(each)) for each in formula.arguments]
    return f" {formula.function} ".join(f"({text})" if is_infix else text for text, is_infix in operands)


def _is_infix(formula: Formula) -> bool:
    is_operator = isinstance(formula, Call) and len(formula.arguments) == 2 and not formula.function[0].isalpha()
    return is_operator and bool(probes(formula))
