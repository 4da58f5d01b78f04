"""Write what ngspice's versions read differently in forms that they all read alike."""

import math
from dataclasses import replace

from cuffspice.design.formula import Formula, Probe, call
from cuffspice.netlist.circuit import GROUND, VALUE, Behaviour, Element, Model, TimeFunction
from cuffspice.netlist.dialects.stand_ins import at_rest, filled, flicker
from cuffspice.netlist.scope import Scope

FLICKER_KEYS = ("kf", "af", "nlev", "gdsnoi")
VDMOS_DEFAULTS: dict[str, Formula] = {
    "kp": 1.0,
    "rthca": 1e3,
    **dict.fromkeys(("vto", "cjo", "cgdmin", "cgdmax", "cgs"), 0.0),
}
"""The defaults of ngspice 39 and of LTspice. Later versions default to one power transistor's values."""
_FOR_EVER = 1e9
_OXIDE_PERMITTIVITY = 3.9 * 8.854214871e-12
# The arguments are in the order of ngspice 39 and of SPICE3.
_MODULATED = {
    "am": ("size offset signal carrier delay", "size * (offset + sin(signal * t + shift)) * sin(carrier * t + phase)"),
    "sffm": ("offset size carrier index signal", "offset + size * sin(carrier * t + phase + index * sin(signal * t + shift))"),
}  # fmt: skip


def whole_pulse(given: tuple[Formula, ...]) -> tuple[Formula, ...]:
    """Return all of a pulse's arguments.

    With no width or no period, a pulse has no end or no repeat. With a period and an edge, a width of 0 is 0.
    """
    low, high, delay, rise, fall, width, period = (*given, *[0.0] * 5)[:7]
    names = {"width": width, "period": period, "edges": call("+", rise, fall), "long": _FOR_EVER}
    width = filled("width > 0 ? width : period > 0 && edges > 0 ? edges * 1e-9 : long", **names)
    return (low, high, delay, rise, fall, width, filled("period > 0 ? period : 3 * long", **names), *given[7:])


def modulated(source: Element) -> list[Element]:
    """Return an AM or SFFM source as one that holds its first level, and a behavioural one that adds the rest."""
    assert source.waveform
    names, text = _MODULATED[source.waveform.shape]
    given = dict(zip((*names.split(), "phase", "shift"), (*source.waveform.arguments, *[0.0] * 5), strict=False))
    if 0.0 in (given["signal"], given["carrier"]):
        raise ValueError(f"give both frequencies. The values are, in order: {names.replace(' ', ', ')}")
    given |= {key: call("*", given[key], math.pi / 180) for key in ("phase", "shift")}
    given |= {key: call("*", given[key], 2 * math.pi) for key in ("signal", "carrier")}
    # ngspice's own `time` follows the swept value in a DC sweep.
    clock, delay = source.inner_node("clock"), given.get("delay", 0.0)
    level = filled(text, **given, t=call("-", Probe("v", clock), delay))
    level = level if delay == 0.0 else call("if", call(">", Probe("v", clock), delay), level, 0.0)
    first = at_rest(level)
    plus, minus = source.nodes
    between = source.inner_node("modulated") if source.kind == "v" else None
    rest = Behaviour(source.kind, call("-", level, first))
    ramp = TimeFunction("pwl", (0.0, 0.0, _FOR_EVER, _FOR_EVER))
    return [
        replace(source, nodes=(plus, between or minus), waveform=TimeFunction("pwl", (0.0, first, _FOR_EVER, first))),
        source.added("Bmodulation", (between or plus, minus), {}, behaviour=rest),
        source.added("Vclock", (clock, GROUND), {VALUE: 0.0}, waveform=ramp),
    ]


def with_flicker(transistor: Element, model: Model, scope: Scope) -> list[Element]:
    """Return a MOS transistor of level 1 to 3 with the flicker noise of its NLEV. Up to 42, ngspice has another law and no NLEV."""
    kf, af, law = (model.foreign.get(key, default) for key, default in (("kf", 0.0), ("af", 1.0), ("nlev", 2.0)))
    if kf == 0.0:
        return [transistor]
    options = scope.shared.options
    scale = float(options.get("scale", 1))
    width, length = (
        call("*", transistor.values[key], scale) if key in transistor.values else float(options.get(f"def{key}", 1e-4))
        for key in ("w", "l")
    )
    names = {
        "kf": kf,
        "af": af,
        "w": call("-", width, call("*", 2.0, model.values.get("wd", 0.0))),
        "l": call("-", length, call("*", 2.0, model.values.get("ld", 0.0))),
        "m": transistor.values.get("m", 1.0),
        "cox": call("/", _OXIDE_PERMITTIVITY, model.values.get("tox") or 1e-7),
    }
    drain, gate, source, *bulk = transistor.nodes
    inner = transistor.inner_node("inner")
    if scope.decide(law) >= 2:
        node, parts = flicker(transistor, "flicker", scope, slope=af)
        gain = filled("sqrt(kf / (cox * w * l * m))", **names)
        series = transistor.added("Eflicker", (inner, gate, node, GROUND), {VALUE: gain})
        return [replace(transistor, nodes=(drain, inner, source, *bulk)), series, *parts]
    meter = transistor.added("Vdrain", (drain, inner), {VALUE: 0.0})
    node, parts = flicker(transistor, "flicker", scope, follows=(meter, af))
    gain = filled(f"sqrt(kf * m ** (1 - af) / (cox * l * {'w' if scope.decide(law) else 'l'}))", **names)
    across = transistor.added("Gflicker", (drain, source, node, GROUND), {VALUE: gain})
    return [replace(transistor, nodes=(inner, gate, source, *bulk)), meter, across, *parts]
