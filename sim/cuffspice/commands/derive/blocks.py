"""Put one block, with a gain and a bandwidth, in place of each vendor's amplifier."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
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

_NEAR_DC = 1e-3
_BALANCE, _LEAST_GAIN, _FOLLOWER = 0.02, 0.5, 1.5


def with_blocks(subject: Subject) -> Circuit | None:
    """The subject's circuit, if any macro-model in it is such an amplifier. One with parameters of the design stays."""
    circuit = whole = subject.equations.circuit
    for instance in (each for each in whole.instances if each.name.lower() in whole.macro_models):
        inside = [each for each in circuit.elements if device_of(each).lower().startswith(f"{instance.name.lower()}.")]
        circuit = _Amplifier(circuit, instance.name, inside, subject).block() or circuit
    return None if circuit is whole else circuit


class _Amplifier:
    """A model by itself, with its pins held by sources. A gain resistor that only it touches counts as a part of it."""

    def __init__(self, circuit: Circuit, name: str, inside: list[Element], subject: Subject) -> None:
        self._circuit, self._name, self._subject = circuit, name, subject
        own_keys, own = {each.key for each in inside}, {node for each in inside for node in each.nodes}
        outside = [each for each in circuit.elements if each.key not in own_keys]
        bridging = [each for each in outside if each.kind in "rc" and own.issuperset(each.nodes)]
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
        """None unless one pin follows the difference of two others."""
        used = {
            name for each in self._elements for name in symbols(self._circuit.expanded(each.values.get(VALUE, 0.0)))
        }
        if used - {TEMPERATURE}:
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
            band = self._frequencies[1:]
            voltage = network.density((out, GROUND), band) / abs(gains[1:]) ** 2
            currents = sum(
                network.density(Current(f"hold {pin}"), band) for pin in (plus, minus) if pin != GROUND
            ) / sum(pin != GROUND for pin in (plus, minus))
            for kind, density, nodes in (("v", voltage, [inner]), ("i", currents, {plus, minus} - {GROUND})):
                for prefix, value, slope in _white_and_flicker(band, np.asarray(density)):
                    values[name := f"{prefix}{kind}_{label}"] = value
                    parts += [
                        self._part("i", (node, GROUND), Symbol(name.lower()), NOISE, tag=f"{name}{n}", **{SLOPE: slope})
                        for n, node in enumerate(sorted(nodes))
                    ]
        # A pin that only the model gave a path would float.
        held = {node for each in (*self._outside, *parts) if each.kind in "rclve" for node in each.nodes[:2]}
        parts += [self._part("r", (pin, GROUND), 1.0, tag=pin, noisy=0.0) for pin in self._pins if pin not in held]
        circuit = self._circuit
        return replace(
            circuit,
            elements=(*self._outside, *parts),
            parameters={**circuit.parameters, **{name.lower(): value for name, value in values.items()}},
            spelling={**circuit.spelling, **{name.lower(): name for name in values}},
        )

    def _candidates(self) -> Iterator[tuple[Network, tuple[str, str, str, str], np.ndarray]]:
        """The output, the inputs and the pin that the output stands on, with the gain at each frequency."""
        sources = {node for each in self._outside if each.kind == "v" and GROUND in each.nodes for node in each.nodes}
        for out in (pin for pin in self._pins if pin not in sources):
            others = [pin for pin in self._pins if pin != out]
            holds = [Element(f"hold {pin}", "v", (pin, GROUND), "", {VALUE: 0.0}) for pin in others]
            network = Network(equations_of(replace(self._circuit, elements=(*self._elements, *holds))))
            with suppress(Unmeasurable):
                gains = {
                    pin: network.responses(((f"hold {pin}", 1.0),), [(out, GROUND)], self._frequencies)[0]
                    for pin in others
                }
                gains[GROUND] = -sum(
                    gains.values(), np.zeros(len(self._frequencies), complex)
                )  # an input may be grounded
                for plus, minus in permutations(gains, 2):
                    gain = gains[minus if plus == GROUND else plus] * (-1 if plus == GROUND else 1)
                    if gain[0].real > _LEAST_GAIN and abs(gains[plus][0] + gains[minus][0]) < max(
                        _BALANCE * abs(gain[0]), 1.1 * (GROUND in (plus, minus))
                    ):
                        follows = (
                            pin for pin in others if pin not in (plus, minus) and abs(gains[pin][0] - 1) < _BALANCE
                        )
                        yield network, (out, plus, minus, next(follows, GROUND)), gain
                        break

    def _part(
        self, kind: str, nodes: tuple[str, ...], value: Formula, *flags: str, tag: str = "", **values: float
    ) -> Element:
        return Element(
            f"{kind}{tag} {self._name}",
            kind,
            nodes,
            self._elements[0].where,
            {VALUE: value, **values},
            flags=(WRITTEN, *flags),
        )


def _white_and_flicker(band: Floats, density: Floats) -> Iterator[tuple[str, float, float]]:
    """Through the density at both ends: each part's prefix, its value at 1 Hz, and its slope."""
    flicker = max(0.0, (density[0] - density[1]) / (1 / band[0] - 1 / band[1])) if band[0] < band[1] else 0.0
    for prefix, value, slope in (("S", density[1] - flicker / band[1], 0.0), ("Kf", flicker, 1.0)):
        if value / band[0] ** slope > 1e-3 * density[0] > 0:
            yield prefix, float(value), slope
