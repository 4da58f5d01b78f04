"""Find the noise sources of a linear circuit, and their densities."""

from collections.abc import Iterator, Mapping
from typing import Any

from cuffspice.design.formula import Number, evaluate
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.linear.parts import NOISE, SLOPE
from cuffspice.netlist.circuit import VALUE, Circuit, Element

BOLTZMANN = 1.380649e-23
ZERO_CELSIUS = 273.15


def noisy_elements(circuit: Circuit) -> Iterator[Element]:
    """Yield the elements that make noise. Each is a current between its two nodes, independent of the others."""
    for element in circuit.elements:
        is_resistor = element.kind == "r" and evaluate(element.values.get("noisy", 1.0), circuit.nominal)
        if is_resistor or NOISE in element.flags:
            yield element


def current_density(element: Element, parameters: Mapping[str, Number], frequencies: Any) -> Any:
    """Return the power density of an element's noise current, in A²/Hz."""
    value: Any = evaluate(element.values[VALUE], parameters)
    weight = 1.0 if element.noise_weight == 1.0 else element.noise_power_weight(parameters, frequencies)
    if NOISE in element.flags:
        return weight * value / frequencies ** float(evaluate(element.values[SLOPE], {}))
    kelvin = parameters[TEMPERATURE] + evaluate(element.values.get("dtemp", 0.0), parameters) + ZERO_CELSIUS
    return weight * 4 * BOLTZMANN * kelvin / abs(value)
