"""Measure each device by itself, with its terminals held at the operating point. This runs in a worker.

It serves any model that ngspice has, and takes in what the models do not report, such as overlap capacitance.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.analyses import AcSweep, Current
from cuffspice.engine.ngspice import NgspiceEngine
from cuffspice.netlist.circuit import GROUND, VALUE, Element

FREQUENCIES = AcSweep.covering(1e-3, 1e12, 2)
_NOISE_FREQUENCIES = AcSweep.covering(1, 100, 1)
_SUM = "noise sum"
_DEVICES_PER_DECK = 40
"""The devices share a few nodes, so ngspice's time and memory grow with the square of their number."""


class DeviceUnderTest(NamedTuple):
    """This is a device, with the position of the terminal that is the reference for its others."""

    device: Element
    reference: int


class Characteristics(NamedTuple):
    """These describe what a device does at its terminals."""

    admittance: Phasors
    """At each of FREQUENCIES, the current into each terminal (rows) for a volt on each (columns)."""
    noise: dict[str, Floats]
    """At _NOISE_FREQUENCIES, each of ngspice's parts as a power density of the reference terminal's current."""
    lowest: float
    """The first frequency, in Hz."""


def measure_devices(
    engine: NgspiceEngine, tested: Sequence[DeviceUnderTest], only_at: float | None = None
) -> Iterator[Characteristics]:
    """Yield each device's characteristics; given a frequency to measure `only_at`, without noise.

    This leaves another circuit in the engine's session, so all the voltages are read first.
    """
    fixtures = [list(_fixture(number % _DEVICES_PER_DECK, each, engine)) for number, each in enumerate(tested)]
    for first in range(0, len(tested), _DEVICES_PER_DECK):
        part = slice(first, first + _DEVICES_PER_DECK)
        yield from _measured(engine, tested[part], [element for each in fixtures[part] for element in each], only_at)


def _measured(
    engine: NgspiceEngine, tested: Sequence[DeviceUnderTest], elements: list[Element], only_at: float | None
) -> list[Characteristics]:
    """Measure devices in one deck, in which the drive of each position moves that terminal of every device."""
    sweep = AcSweep.spot(only_at) if only_at else FREQUENCIES
    positions = range(max(len(device.nodes) for device, _ in tested))
    elements += [Element(f"drive {at}", "v", (f"drive {at}", GROUND), "", {VALUE: 0.0}) for at in positions]
    elements.append(Element(_SUM, "r", (_SUM, GROUND), "", {VALUE: 1.0, "noisy": 0.0}))
    alone = replace(engine.circuit, elements=tuple(elements), hints=(), parameters=dict(engine.parameters), drawn={})
    fixtures = NgspiceEngine(engine.session, alone)
    holders = [
        Current(f"hold {number} {at}") for number, (device, _) in enumerate(tested) for at in range(len(device.nodes))
    ]
    currents = -np.array([fixtures.ac(((f"drive {at}", 1.0),), holders, sweep) for at in positions]).T
    noise: dict[str, dict[str, Floats]] = {device.name: {} for device, _ in tested}
    if not only_at:
        for source, density in fixtures.noise_by_source((_SUM, GROUND), _NOISE_FREQUENCIES).items():
            if source.element in noise:
                noise[source.element][source.part] = density
    measured, first = [], 0
    for device, _ in tested:
        size = len(device.nodes)
        measured.append(Characteristics(currents[:, first : first + size, :size], noise[device.name], sweep.start))
        first += size
    return measured


def _fixture(number: int, under_test: DeviceUnderTest, engine: NgspiceEngine) -> Iterator[Element]:
    device, reference = under_test
    terminals = tuple(f"terminal {number} {at}" for at in range(len(device.nodes)))
    yield replace(device, nodes=terminals)
    for at, (terminal, node) in enumerate(zip(terminals, device.nodes, strict=True)):
        level = 0.0 if node == GROUND else engine.level((node, GROUND))
        yield Element(f"hold {number} {at}", "v", (terminal, f"drive {at}"), device.where, {VALUE: level})
    sense = (f"hold {number} {reference}",)
    yield Element(f"sense {number}", "f", (_SUM, GROUND), device.where, {VALUE: 1.0}, references=sense)
