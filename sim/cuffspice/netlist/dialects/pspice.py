"""Read PSpice's forms, in which most vendors' models are written."""

import re
from dataclasses import replace

from cuffspice.design.formula import Probe, call
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import VALUE, Behaviour, Element, Model
from cuffspice.netlist.dialects.dialect import Dialect
from cuffspice.netlist.dialects.stand_ins import across, conducting, filled, refuse_other_keys
from cuffspice.netlist.kinds import DEVICE_KINDS
from cuffspice.netlist.scope import Scope

_ABSOLUTE_ZERO = -273.0  # libraries write -273 as well as -273.15
_PASSIVES = {"res": "r", "cap": "c", "ind": "l"}
_NONLINEAR = ("vc1", "vc2", "il1", "il2")
_HYSTERESIS_KEYS = {"vt", "vh", "it", "ih"}
_TOLERANCE = re.compile(r"\s(dev|lot)(/\w+)*[\s=]+[\d.]+\w*%?", re.IGNORECASE)
# The logarithm of a switch's resistance follows a cubic from off (x = 0) to on (x = 1).
_SWITCH = "across / roff * exp(ln(roff / ron) * x * x * (3 - 2 * x))"


def _switch(element: Element, model: Model) -> list[Element]:
    by_voltage = element.kind == "s"
    levels = {"von": 1.0, "voff": 0.0} if by_voltage else {"ion": 1e-3, "ioff": 0.0}
    refuse_other_keys(model.values, model, "ron", "roff", *levels)
    on, off = (model.values.get(key, default) for key, default in levels.items())
    if on == off:
        raise ValueError(f"the model {model.name} turns on and off at one level. Set them a little apart")
    control = across(element.nodes[2:]) if by_voltage else Probe("i", element.references[0])
    share = filled("min(max((control - off) / (on - off), 0), 1)", control=control, on=on, off=off)
    ron, roff = model.values.get("ron", 1.0), model.values.get("roff", 1e6)
    return conducting(element, filled(_SWITCH, across=across(element.nodes[:2]), x=share, ron=ron, roff=roff))


class PSpice(Dialect):
    analysis_cards = (".probe64", ".probe/csdf", ".watch", ".mc", ".wcase", ".savebias", ".loadbias", ".autoconverge")
    stand_ins = {("s", "vswitch"): _switch, ("w", "iswitch"): _switch}

    def edit_card(self, kind: str, fields: list[str], settings: dict[str, str], card: Card, scope: Scope) -> None:
        if kind == "q" and fields[4:] and fields[3][0] + fields[3][-1] == "[]":  # a named substrate
            fields[3] = fields[3][1:-1]
        if DEVICE_KINDS[kind].is_passive_part:
            for index, word in enumerate(fields[3:-1], 3):
                if word.lower() == "tc":  # PSpice takes a blank for the =
                    settings["tc"] = " ".join(fields[index + 1 :])
                    del fields[index:]
                    break

    def model_text(self, parameters: str, card: Card, scope: Scope) -> str:
        parameters, tolerances = _TOLERANCE.subn("", parameters)
        if tolerances:
            scope.shared.note(card, "not-read", "DEV and LOT are set aside. State the spread in [vary]")
        return parameters

    def model(self, model: Model, scope: Scope) -> Model:
        values = {"tnom" if key == "t_measured" else key: value for key, value in model.values.items()}
        kind, foreign = model.type, ["t_abs", "t_rel_global"]
        if kind in _PASSIVES:
            kind = _PASSIVES[kind]
            foreign += [kind, *_NONLINEAR]
        elif kind == "lpnp":  # its substrate junction is at the base
            kind, values = "pnp", {"subs": -1.0, **values}
        elif kind in ("vswitch", "iswitch") and values.keys() & {"von", "voff", "ion", "ioff"}:
            values = {key: value for key, value in values.items() if key not in _HYSTERESIS_KEYS or value != 0.0}
        elif kind in ("vswitch", "iswitch") and values.keys() & _HYSTERESIS_KEYS:
            kind, values = "sw" if kind == "vswitch" else "csw", {"roff": 1e6, **values}
        moved = {key: values.pop(key) for key in foreign if key in values}
        if kind in ("sw", "csw"):
            refuse_other_keys(values, model, "ron", "roff", *_HYSTERESIS_KEYS)
        return replace(model, type=kind, values=values, foreign={**model.foreign, **moved})

    def model_parts(self, element: Element, model: Model, card: Card, scope: Scope) -> list[Element]:
        values, foreign = dict(element.values), dict(model.foreign)
        if "t_rel_global" in foreign:
            values["dtemp"] = foreign.pop("t_rel_global")
        if (fixed := foreign.pop("t_abs", None)) is not None:
            frozen = element.kind == "r" and isinstance(fixed, float) and fixed <= _ABSOLUTE_ZERO
            if frozen:
                values["noisy"] = 0.0
            if not frozen or any(value != 0.0 for key, value in model.values.items() if key != "tnom"):
                values["dtemp"] = scope.above_ambient(fixed)
        if (factor := foreign.pop(element.kind, None)) is not None:
            if element.behaviour:
                element = replace(element, behaviour=Behaviour("r", call("*", element.behaviour.formula, factor)))
            else:
                element = replace(element, folded=call("*", element.folded, factor) if VALUE in values else 1.0)
                values[VALUE] = call("*", values.get(VALUE, 1.0), factor)
        refuse_other_keys({key: foreign[key] for key in _NONLINEAR if foreign.get(key, 0.0) != 0.0}, model)
        return [replace(element, values=values)]
