"""Warn of a noise figure that no circuit could have: too much for its supply, or with a noiseless amplifier."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.formula import evaluate
from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.linear.network import Network, picked
from cuffspice.engine.linear.parts import CHARGE, LinearModel, device_of
from cuffspice.findings import Finding
from cuffspice.measures.kinds.noise import NoiseMeasure, NoiseShares
from cuffspice.measures.measure import drive_of, output_of
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element
from cuffspice.netlist.macro_models import paths_to
from cuffspice.symbolic.stamps import equations_of

_CREST = 6.6
"""The peak-to-peak value of noise over its rms."""
_BEST, _USUAL = 0.3e-9, 10e-9
"""Input noise densities in V/√Hz: one below any amplifier's, and that of an ordinary amplifier."""
_MATTERS = 0.05


def noise_findings(
    name: str, measure: NoiseMeasure, shares: NoiseShares, circuit: Circuit, model: LinearModel
) -> Iterator[Finding]:
    """Yield one measure's warnings, from its linear model. A density at one frequency is taken over as many hertz."""
    network, output = Network(equations_of(model.circuit)), output_of(measure.output)
    low, high = measure.frequencies(0)
    frequencies = np.geomspace(low, high, 25)
    density = network.density(output, frequencies)
    rms = math.sqrt(np.trapezoid(density, frequencies) if measure.band else density[0] * high)
    if model.linearised and (supply := _supply(circuit)) and _CREST * rms > supply:
        loudest = next(iter(shares.by_device), "")
        yield Finding(
            "impossible-noise",
            f"{name} means {format_quantity(rms, 'V', 3)} rms at the output, whose peaks would not fit into the supply of "
            f"{format_quantity(supply, 'V', 3)}. Most is from {loudest}: check its model, and KF above all.",
        )
    gain = np.ones(1)
    if measure.input:
        gain = abs(network.responses(drive_of(measure.input, network.parameters), [output], frequencies)[0]) ** 2
    total = float(np.sum(density / gain * frequencies))
    own: dict[str, float] = defaultdict(float)
    for device, share in shares.by_device.items():
        for block in (*paths_to(device), device.lower()):
            own[block] += share * total
    noisy = {block for block, power in own.items() if power}
    reaches = {
        block: float(np.sum(reach / gain * frequencies))
        for block, reach in _amplifiers(circuit, network, network.at(frequencies).transfers(output), noisy).items()
    }
    silent = {block: reach for block, reach in reaches.items() if own[block.lower()] < _BEST**2 * reach}
    with_gain = {_parent(each) for each in circuit.elements if each.device.may_sense_voltage}
    is_any_noisy = (
        len(silent) < len(reaches)
        or bool(with_gain & (noisy - {block.lower() for block in silent}))
        or any(each.device.transistor for each in circuit.elements)
    )
    least = total * (_MATTERS if is_any_noisy else 1e-9)
    if named := [block for block, reach in silent.items() if _USUAL**2 * reach > least]:
        yield Finding(
            "noiseless",
            f"{first_few(named)}: an amplifier that is all but noiseless, so the noise figures leave its own out. "
            "Use a model with noise, or put a resistor of en²/4kT at its input, inside its subcircuit.",
        )


def _parent(element: Element) -> str:
    """Return the path of the innermost instance that an element lies in; "" at the top level."""
    return ["", *paths_to(element.name)][-1]


def _supply(circuit: Circuit) -> float:
    """Return the span of the top level's grounded voltage sources, in V."""
    levels = [
        float(evaluate(each.values[VALUE], circuit.nominal)) * (1 if each.nodes[1] == GROUND else -1)
        for each in circuit.elements
        if each.kind == "v" and VALUE in each.values and GROUND in each.nodes and "." not in each.name and not each.part
    ]
    span = max([0.0, *levels]) - min([0.0, *levels])
    return span if span >= 0.5 else 0.0  # less is a signal's bias


def _amplifiers(circuit: Circuit, network: Network, transfers: Phasors, noisy: set[str]) -> Mapping[str, Floats]:
    """Return the power gain from the input of each amplifying controlled source to the output, by block.

    A block is the macro-model or the innermost instance that holds the source; at the top level, the source itself.
    In a `noisy` block only a source that senses a pin counts as an input, since another may only scale its noise.
    """
    equations, spelled = network.equations, {each.name.lower(): each.name for each in circuit.instances}
    with_transistors = {path for each in circuit.elements if each.device.transistor for path in paths_to(each.name)}
    reaches: dict[str, Floats] = {}
    for part in (
        each for each in network.circuit.elements if each.device.is_voltage_controlled and CHARGE not in each.flags
    ):
        source = circuit.by_key.get(device_of(part).lower())
        if source is None or not source.device.may_sense_voltage or source.part or not _amplifies(part, network):
            continue
        path = next((each for each in paths_to(source.name) if each in circuit.macro_models), _parent(source))
        senses_a_pin = any(node != GROUND and path not in paths_to(node) for node in part.nodes[2:])
        if path in with_transistors or (path in noisy and not senses_a_pin):
            continue
        drive = {equations.branches[part.key]: 1} if part.kind == "e" else equations.across(part.nodes[:2])
        reach = abs(picked(transfers, drive) * evaluate(part.values[VALUE], network.parameters)) ** 2
        block = spelled.get(path, source.name)
        reaches[block] = np.maximum(reaches.get(block, 0.0), reach)
    return reaches


def _amplifies(part: Element, network: Network) -> bool:
    """Return whether an E or a G amplifies. An E of gain 1 or less is a buffer; a G across its own input is a resistor."""
    if part.kind == "g":
        return not set(part.nodes[2:]) <= {*part.nodes[:2], GROUND}
    return abs(float(evaluate(part.values[VALUE], network.parameters))) > 1
