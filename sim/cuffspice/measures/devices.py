"""The operating point of each transistor."""

from typing import NamedTuple

from cuffspice.design.formula import evaluate
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.ngspice.bench import Bench
from cuffspice.netlist.circuit import Element

_VOLTS_PER_KELVIN = 8.617333e-5
_OFF_CURRENT = 1e-11
_BIPOLAR_KNEE = 0.2
_WEAK_INVERSION_KNEE = 4
"""In thermal voltages. BSIM's own vdsat falls to about half of this, where the drain current is still 14% short."""


class Bias(NamedTuple):
    """A transistor's operating point, as magnitudes in SI units. For a bipolar, gate, drain and source read base,
    collector and emitter."""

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
        """Whether it is in the region that an amplifier needs."""
        return self.region in ("saturation", "active")


def transistor_biases(bench: Bench) -> list[Bias]:
    """One for each MOS, junction and bipolar transistor."""
    return [_bias(element, bench) for element in bench.circuit.elements if element.kind in "mjq"]


def _bias(element: Element, bench: Bench) -> Bias:
    drain, gate, source = (bench.voltage((node, "0")) for node in element.nodes[:3])
    model = bench.circuit.models[str(element.model)][0]
    # The source is whichever end the carriers leave from.
    if element.kind != "q" and (drain - source) * (-1 if model.is_p_type else 1) < 0:
        drain, source = source, drain
    figures = bench.device(element.key, ("gm", "ic") if element.kind == "q" else ("gm", "id", "vdsat"))
    current, gm = abs(figures.get("id", figures.get("ic", 0.0))), abs(figures.get("gm", 0.0))
    vgs, vds = abs(gate - source), abs(drain - source)
    if element.kind == "q":
        knee = _BIPOLAR_KNEE
    elif "vdsat" in figures:
        thermal_voltage = _VOLTS_PER_KELVIN * (bench.parameters[TEMPERATURE] + 273.15)
        knee = max(abs(figures["vdsat"]), _WEAK_INVERSION_KNEE * thermal_voltage)
    else:
        threshold = float(
            evaluate(model.values.get("vto", model.values.get("vt0", -2.0 * (element.kind == "j"))), bench.parameters)
        )
        knee = (gate - source) * (-1 if model.is_p_type else 1) - threshold
    good, squeezed = ("active", "saturated") if element.kind == "q" else ("saturation", "triode")
    region = squeezed if vds < knee else "off" if current < _OFF_CURRENT else good
    return Bias(
        element.name, region, current, gm, gm / current if current >= _OFF_CURRENT else None, vgs, vds, vds - knee
    )
