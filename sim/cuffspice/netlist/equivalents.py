"""Elements whose models ngspice lacks, or reads otherwise than LTspice and PSpice do, as ones that it has."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from cuffspice.design.formula import Formula, Probe, Symbol, call, rewrite
from cuffspice.design.formula_parser import parse_spice
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import GROUND, VALUE, Behaviour, Element, Model
from cuffspice.netlist.scope import Scope

_ABSOLUTE_ZERO = -273.0  # libraries write -273 as well as -273.15
_IDEAL_DIODE_KEYS = {"ron", "roff", "vfwd", "vrev", "rrev", "epsilon", "revepsilon", "ilimit", "revilimit"}
_TEMPERATURE_KEYS = ("t_abs", "t_rel_global")
_LEAST_SHARE = 1e-9
# The logarithm of a switch's resistance follows a cubic from off (x = 0) to on (x = 1).
_SWITCH = "across / roff * exp(ln(roff / ron) * x * x * (3 - 2 * x))"
_ROUNDED_RAMP = "x > width ? x - width / 2 : uramp(x) * uramp(x) / (2 * width)"


def translate(model: Model, scope: Scope) -> Model:
    """A card with only the keys that ngspice should see in `values`, and the others in `foreign`."""
    values = {"tnom" if key == "t_measured" else key: value for key, value in model.values.items()}
    kind, foreign = model.type, [key for key in values if key in _TEMPERATURE_KEYS]
    if kind in ("res", "cap", "ind"):
        kind = {"res": "r", "cap": "c", "ind": "l"}[kind]
        foreign += [key for key in values if key in (kind, "vc1", "vc2", "il1", "il2")]
    elif kind in ("vswitch", "iswitch") and values.keys() & {"vt", "vh", "it", "ih"}:
        kind, values = "sw" if kind == "vswitch" else "csw", {"roff": 1e6, **values}
    elif kind == "sw" and scope.shared.ltspice and (values.keys() & {"von", "voff"} or _is_soft(values, scope)):
        middle, half = values.pop("vt", 0.0), values.pop("vh", 0.0)
        kind, values = (
            "vswitch",
            {"von": call("-", middle, half), "voff": call("+", middle, half), "roff": 1e12, **values},
        )
    elif kind == "d" and values.keys() & _IDEAL_DIODE_KEYS:
        kind = "ideal diode"
    if kind in ("sw", "csw"):
        _only(values, model, "ron", "roff", "vt", "vh", "it", "ih")
    moved = {key: values.pop(key) for key in foreign}
    return replace(model, type=kind, values=values, foreign=moved)


def _is_soft(values: Mapping[str, Formula], scope: Scope) -> bool:
    return scope.nominal(values.get("vh", 0.0)) < 0


def _only(values: Mapping[str, Formula], model: Model, *known: str) -> None:
    if others := sorted(values.keys() - set(known)):
        raise ValueError(
            f"{others[0]}= in the model {model.name} cannot be simulated here. Remove it, or add its effect as an element"
        )


def equivalent(element: Element, model: Model, card: Card, scope: Scope) -> list[Element]:
    """What stands for an element that uses this model: most often itself. Raises ValueError."""
    silenced = "noiseless" in model.texts or element.values.get("noisy") == 0.0
    if stand_in := _STAND_INS.get(model.type):
        if model.type != "potentiometer" and not silenced:
            scope.shared.note(card, f"{element.name} becomes a behavioural source, which makes no noise", model.type)
        return stand_in(replace(element, model=None), model)
    if "noiseless" in model.texts or (silenced and element.kind != "r"):
        raise ValueError("ngspice cannot make this device noiseless. Remove the word, here or in its model")
    values, foreign = dict(element.values), dict(model.foreign)
    if "t_rel_global" in foreign:
        values["dtemp"] = foreign.pop("t_rel_global")
    if (fixed := foreign.pop("t_abs", None)) is not None:
        frozen = element.kind == "r" and isinstance(fixed, float) and fixed <= _ABSOLUTE_ZERO
        values |= {"noisy": 0.0} if frozen else {}
        if not frozen or any(value != 0.0 for key, value in model.values.items() if key != "tnom"):
            values["dtemp"] = call("-", fixed, scope.bind(Symbol(f"@{TEMPERATURE}")))
    if (factor := foreign.pop(element.kind, None)) is not None:
        if element.behaviour:
            element = replace(element, behaviour=Behaviour("r", call("*", element.behaviour.formula, factor)))
        else:
            element = replace(element, folded=call("*", element.folded, factor) if VALUE in values else 1.0)
            values[VALUE] = call("*", values.get(VALUE, 1.0), factor)
    _only({key: value for key, value in foreign.items() if value != 0.0}, model)
    idle = element.kind in "rcl" and VALUE in values and all(value == 0.0 for value in model.values.values())
    return [replace(element, values=values, model=None if idle else element.model)]


def _filled(text: str, **names: Formula) -> Formula:
    return rewrite(parse_spice(text), lambda leaf: names[leaf.name] if isinstance(leaf, Symbol) else leaf)


def _across(nodes: tuple[str, ...]) -> Formula:
    return call("-", *(0.0 if node == GROUND else Probe("v", node) for node in nodes))


def _conducting(element: Element, current: Formula) -> list[Element]:
    behaviour = Behaviour("i", current)
    return [Element(element.name, "b", element.nodes[:2], element.where, behaviour=behaviour)]


def _switch(element: Element, model: Model) -> list[Element]:
    by_voltage = element.kind == "s"
    levels = {"von": 1.0, "voff": 0.0} if by_voltage else {"ion": 1e-3, "ioff": 0.0}
    _only(model.values, model, "ron", "roff", *levels)
    on, off = (model.values.get(key, default) for key, default in levels.items())
    if on == off:
        raise ValueError(f"the model {model.name} turns on and off at one level. Set them a little apart")
    control = _across(element.nodes[2:]) if by_voltage else Probe("i", element.references[0])
    share = _filled("min(max((control - off) / (on - off), 0), 1)", control=control, on=on, off=off)
    ron, roff = model.values.get("ron", 1.0), model.values.get("roff", 1e6)
    return _conducting(element, _filled(_SWITCH, across=_across(element.nodes[:2]), x=share, ron=ron, roff=roff))


def _ideal_diode(element: Element, model: Model) -> list[Element]:
    values, across = model.values, _across(element.nodes)
    _only(values, model, *(_IDEAL_DIODE_KEYS - {"ilimit", "revilimit"}))
    on, leak = values.get("ron", 1.0), call("/", 1.0, values.get("roff", 1e12))

    def beyond(excess: Formula, resistance: Formula, width: Formula) -> Formula:
        ramp = call("uramp", excess) if width == 0.0 else _filled(_ROUNDED_RAMP, x=excess, width=width)
        return call("*", call("-", call("/", 1.0, resistance), leak), ramp)

    forward = beyond(call("-", across, values.get("vfwd", 0.0)), on, values.get("epsilon", 0.0))
    current = call("+", call("*", leak, across), forward)
    if "vrev" in values:
        excess = call("neg", call("+", across, call("abs", values["vrev"])))
        current = call("-", current, beyond(excess, values.get("rrev", on), values.get("revepsilon", 0.0)))
    copies = call("*", element.values.get("m", 1.0), element.values.get("area", 1.0))
    return _conducting(element, call("*", current, copies))


def _potentiometer(element: Element, model: Model) -> list[Element]:
    _only(model.values, model, "r", "position")
    whole = call("/", model.values.get("r", 1e5), element.values.get("m", 1.0))
    position = call("min", call("max", model.values.get("position", 0.5), _LEAST_SHARE), 1 - _LEAST_SHARE)
    return [
        element.added("Rlower", element.nodes[:2], {VALUE: call("*", whole, position)}),
        element.added("Rupper", element.nodes[1:], {VALUE: call("*", whole, call("-", 1.0, position))}),
    ]


_STAND_INS: dict[str, Callable[[Element, Model], list[Element]]] = {
    "vswitch": _switch,
    "iswitch": _switch,
    "ideal diode": _ideal_diode,
    "potentiometer": _potentiometer,
}
