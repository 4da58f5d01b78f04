"""Put one block, with a gain and a bandwidth, in place of each vendor's amplifier."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import permutations

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.commands.derive.request import Subject
from cuffspice.design.formula import Formula, Symbol, call, symbols
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.analyses import Current
from cuffspice.engine.contract import Unmeasurable
from cuffspice.engine.linear.network import Network
from cuffspice.engine.linear.parts import NOISE, SLOPE, WRITTEN, device_of, symbol_name
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element
from cuffspice.symbolic.stamps import equations_of

_NEAR_DC = 1e-3  # Hz
_BALANCE = 0.02  # the most that the two inputs' gains may differ, as a fraction
_LEAST_GAIN, _FOLLOWER = 0.5, 1.5  # a model with a gain between these is a follower


def with_blocks(subject: Subject) -> Circuit | None:
    """Return the circuit with blocks, or None if no macro-model is such an amplifier. One with design parameters stays."""
    circuit = whole = subject.equations.circuit
    for instance in (each for each in whole.instances if each.name.lower() in whole.macro_models):
        inside = [each for each in circuit.elements if device_of(each).lower().startswith(f"{instance.name.lower()}.")]
        circuit = _Amplifier(circuit, instance.name, inside, subject).block() or circuit
    return None if circuit is whole else circuit


class _Amplifier:
    """This is a macro-model by itself, with its pins held by sources. A gain resistor that only it touches is part of it."""

    def __init__(self, circuit: Circuit, name: str, inside: list[Element], subject: Subject) -> None:
        self._circuit, self._name, self._subject = circuit, name, subject
        own_keys, own = {each.key for each in inside}, {node for each in inside for node in each.nodes}
        outside = [each for each in circuit.elements if each.key not in own_keys]
        bridging = [each for each in outside if each.device.is_resistor_or_capacitor and own.issuperset(each.nodes)]
        shared = {*subject.measure.output, *(node for each in outside if each not in bridging for node in each.nodes)}
        private = [
            each
            for each in bridging
            if shared.isdisjoint(each.nodes) and sum(not set(x.nodes).isdisjoint(each.nodes) for x in bridging) == 1
        ]
        self._elements, self._outside = inside + private, [each for each in outside if each not in private]
        self._pins = sorted(own & {*shared, *(node for each in self._outside for node in each.nodes)} - {GROUND})
        self._frequencies = np.array([_NEAR_DC, *(edge or 1.0 for edge in subject.band)])

    def block(self) -> Circuit | None:
        """Return the circuit with a block for this model, or None unless one pin follows the difference of two others."""
        formulas = (self._circuit.expanded(each.values.get(VALUE, 0.0)) for each in self._elements)
        if any(symbols(formula) - {TEMPERATURE} for formula in formulas):
            return None
        found = max(self._candidates(), key=lambda each: abs(each[-1][0]), default=None)
        if found is None:
            return None
        network, (out, plus, minus, reference), gains = found
        label, inner = symbol_name(self._name), f"{self._name.lower()} pole"
        # A follower's pins are tied, so that its open-loop gain cannot be measured.
        name = f"{'Acl' if gains[0].real < _FOLLOWER else 'A'}_{label}"
        values, gain = {name: float(gains[0].real)}, Symbol(name.lower())
        parts = [self._part("g", (GROUND, inner, plus, minus), 1.0), self._part("r", (inner, GROUND), gain, noisy=0.0)]
        parts.append(self._part("e", (out, reference, inner, GROUND), 1.0))
        if (lag := (1 / gains[-1]).imag) > 0:
            values[f"GBW_{label}"] = float(self._frequencies[-1] / lag)
            parts.append(self._part("c", (inner, GROUND), call("/", 1 / math.tau, Symbol(f"gbw_{label.lower()}"))))
        if self._subject.measure.kind == "noise":
            band, inputs = self._frequencies[1:], sorted({plus, minus} - {GROUND})
            voltage = network.density((out, GROUND), band) / abs(gains[1:]) ** 2
            current = sum(network.density(Current(f"hold {pin}"), band) for pin in inputs) / len(inputs)
            for kind, density, nodes in (("v", voltage, [inner]), ("i", current, inputs)):
                for prefix, value, slope in _white_and_flicker(band, np.asarray(density)):
                    name = f"{prefix}{kind}_{label}"
                    values[name] = value
                    parts += [
                        self._part("i", (node, GROUND), Symbol(name.lower()), NOISE, tag=f"{name}{n}", **{SLOPE: slope})
                        for n, node in enumerate(nodes)
                    ]
        # A pin that only the model gave a path would float.
        paths = (each for each in (*self._outside, *parts) if each.device.is_passive_part or each.kind in ("v", "e"))
        held = {node for each in paths for node in each.nodes[:2]}
        parts += [self._part("r", (pin, GROUND), 1.0, tag=pin, noisy=0.0) for pin in self._pins if pin not in held]
        return replace(
            self._circuit,
            elements=(*self._outside, *parts),
            parameters={**self._circuit.parameters, **{name.lower(): value for name, value in values.items()}},
            spelling={**self._circuit.spelling, **{name.lower(): name for name in values}},
        )

    def _candidates(self) -> Iterator[tuple[Network, tuple[str, str, str, str], np.ndarray]]:
        """Yield each possible output, its inputs and the pin that it is referred to, with the gain at each frequency."""
        sources = {node for each in self._outside if each.kind == "v" and GROUND in each.nodes for node in each.nodes}
        for out in (pin for pin in self._pins if pin not in sources):
            holds = {pin: f"hold {pin}" for pin in self._pins if pin != out}
            holders = [Element(name, "v", (pin, GROUND), "", {VALUE: 0.0}) for pin, name in holds.items()]
            network = Network(equations_of(replace(self._circuit, elements=(*self._elements, *holders))))
            with suppress(Unmeasurable):
                respond = partial(network.responses, outputs=[(out, GROUND)], frequencies=self._frequencies)
                gains = {pin: respond(((name, 1.0),))[0] for pin, name in holds.items()}
                # An input may be grounded, so ground counts as a pin, whose gain balances all the others'.
                gains[GROUND] = -sum(gains.values(), np.zeros(len(self._frequencies), complex))
                for plus, minus in permutations(gains, 2):
                    gain = -gains[minus] if plus == GROUND else gains[plus]
                    most_imbalance = max(_BALANCE * abs(gain[0]), 1.1 if GROUND in (plus, minus) else 0.0)
                    if gain[0].real > _LEAST_GAIN and abs(gains[plus][0] + gains[minus][0]) < most_imbalance:
                        others = (pin for pin in holds if pin not in (plus, minus))
                        reference = next((pin for pin in others if abs(gains[pin][0] - 1) < _BALANCE), GROUND)
                        yield network, (out, plus, minus, reference), gain
                        break

    def _part(
        self, kind: str, nodes: tuple[str, ...], value: Formula, *flags: str, tag: str = "", **values: float
    ) -> Element:
        name, where = f"{kind}{tag} {self._name}", self._elements[0].where
        return Element(name, kind, nodes, where, {VALUE: value, **values}, flags=(WRITTEN, *flags))


def _white_and_flicker(band: Floats, density: Floats) -> Iterator[tuple[str, float, float]]:
    """Fit white and flicker noise to the density at both ends, and yield each one's prefix, value at 1 Hz and slope."""
    flicker = max(0.0, (density[0] - density[1]) / (1 / band[0] - 1 / band[1])) if band[0] < band[1] else 0.0
    for prefix, value, slope in (("S", density[1] - flicker / band[1], 0.0), ("Kf", flicker, 1.0)):
        if value / band[0] ** slope > 1e-3 * density[0] > 0:
            yield prefix, float(value), slope
