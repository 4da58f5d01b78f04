"""The operating point of each transistor."""

from collections.abc import Mapping
from typing import NamedTuple

from cuffspice.design.formula import evaluate
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.netlist.circuit import Circuit, Element, Model
from cuffspice.netlist.kinds import TransistorKind

_VOLTS_PER_KELVIN = 8.617333e-5
_OFF_CURRENT = 1e-11
_BIPOLAR_KNEE = 0.2
_WEAK_INVERSION_KNEE = 4
"""The least vdsat, in thermal voltages. BSIM's own falls to about half of this, where the current is still 14% short."""


class Bias(NamedTuple):
    """A transistor's operating point, as magnitudes in SI units. For a bipolar, read base, collector and emitter."""

    name: str
    region: str
    """saturation, triode or off; for a bipolar, active, saturated or off."""
    current: float
    gm: float
    gm_over_id: float | None
    vgs: float
    vds: float
    headroom: float
    """How far vds is above the least that keeps the device a current source."""

    @property
    def amplifies(self) -> bool:
        """Whether the transistor is in the region that an amplifier needs."""
        return self.region in ("saturation", "active")


def transistor_biases(engine: Engine) -> list[Bias]:
    return [bias_of(element, engine) for element in engine.circuit.elements if element.device.transistor]


def bias_of(element: Element, engine: Engine) -> Bias:
    kind, model = element.device.transistor, engine.circuit.models[str(element.model)][0]
    assert kind
    drain, gate, source = (engine.level((node, "0")) for node in element.nodes[:3])
    polarity, is_bipolar = -1 if model.is_p_type else 1, kind.family == "bipolar"
    if not is_bipolar and (drain - source) * polarity < 0:  # the source is whichever end the carriers leave from
        drain, source = source, drain
    figures = engine.device(element.key, ("gm", kind.current, kind.knee))
    current, gm = abs(figures.get(kind.current, 0.0)), abs(figures.get("gm", 0.0))
    vgs, vds = abs(gate - source), abs(drain - source)
    if is_bipolar:
        knee = _BIPOLAR_KNEE
    elif kind.knee in figures:
        knee = max(abs(figures[kind.knee]), _least_knee(engine.parameters))
    else:
        knee = (gate - source) * polarity - _threshold(kind, model, engine.parameters)
    if vds < knee:
        region = "saturated" if is_bipolar else "triode"
    elif current < _OFF_CURRENT:
        region = "off"
    else:
        region = "active" if is_bipolar else "saturation"
    efficiency = gm / current if current >= _OFF_CURRENT else None
    return Bias(element.name, region, current, gm, efficiency, vgs, vds, vds - knee)


def is_resistor(circuit: Circuit, bias: Bias) -> bool:
    """Return whether a transistor is wired as a pseudo-resistor, a capacitor or a dummy, with no voltage across it."""
    element = circuit.by_key[bias.name.lower()]
    if not element.device.is_mos or len(set(element.nodes[:3])) == 3:
        return False
    return bias.vds < 0.01 and (bias.vgs < 0.01 or element.nodes[0] == element.nodes[2])


def bias_expression(element: Element, figure: str, deck: ControlBlock) -> str:
    """Return ngspice's expression for a transistor's current, gm, gm_over_id or headroom, as `bias_of` defines it."""
    kind, model = element.device.transistor, deck.circuit.models[str(element.model)][0]
    assert kind
    own, (drain, gate, source) = f"@{deck.names.elements[element.key]}", element.nodes[:3]
    gm, current = f"abs({own}[gm])", f"abs({own}[{kind.current}])"
    if figure != "headroom":
        return {"gm": gm, "current": current, "gm_over_id": f"{gm} / {current}"}[figure]
    vds = f"abs({deck.signal((drain, source))})"
    if kind.family == "bipolar":
        return f"{vds} - {_BIPOLAR_KNEE}"
    if kind.family == "mos" and model.type != "vdmos":  # the greater of two is half of their sum and their distance
        vdsat, least = f"abs({own}[{kind.knee}])", _least_knee(deck.values)
        return f"{vds} - ({vdsat} + {least} + abs({vdsat} - {least})) / 2"
    drive = f"({-1 if model.is_p_type else 1}) * ({deck.signal((gate, source))} + {deck.signal((gate, drain))})"
    return f"({vds} - {drive}) / 2 + ({_threshold(kind, model, deck.values)})"


def _least_knee(parameters: Mapping[str, float]) -> float:
    return _WEAK_INVERSION_KNEE * (_VOLTS_PER_KELVIN * (parameters[TEMPERATURE] + 273.15))


def _threshold(kind: TransistorKind, model: Model, parameters: Mapping[str, float]) -> float:
    level = float(evaluate(model.values.get("vto", model.values.get("vt0", kind.threshold)), parameters))
    return -level if model.type == "vdmos" and model.is_p_type else level  # a JFET's has one sign for both types
