"""Turn any circuit into one of linear elements alone."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain

from cuffspice.design.formula import Probe, call, symbols
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.analyses import Current
from cuffspice.engine.linear.behaviour import controlled_sources, is_linear
from cuffspice.engine.linear.devices import LinearisedDevice
from cuffspice.engine.linear.parts import NOMINAL_CELSIUS, LinearModel, NotLinear, refusal, temperature_factor
from cuffspice.engine.linear.probe import FREQUENCIES, Characteristics, measure_devices
from cuffspice.engine.ngspice import NgspiceEngine
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element

_PLAIN_SETTINGS = {VALUE, "noisy", "dtemp", "tc1", "tc2"}
_SHUNT_OPTIONS = ("rshunt", "cshunt")
_VOLT_DECIMALS = 5  # a device whose voltages are the same to this many places is not measured again


def needs_operating_point(element: Element) -> bool:
    """Return whether only ngspice can say what an element is to a small signal."""
    if element.behaviour:
        return not is_linear(element)
    if element.device.is_resistor_or_capacitor:
        return bool(element.model or element.values.keys() - _PLAIN_SETTINGS)
    return bool(element.device.shapes)


def already_linear(circuit: Circuit) -> LinearModel:
    """Return the model of a circuit in which nothing needs an operating point. Raises NotLinear."""
    parts = _without_devices(circuit, circuit.elements, lambda probe: 0.0, circuit.nominal)
    return LinearModel(_with_parts(circuit, parts))


def linearised(engine: NgspiceEngine) -> LinearModel:
    """Return the model at ngspice's operating point, with parts named such as gm_M1. This runs in a worker."""
    devices = [LinearisedDevice(element, engine) for element in _devices_in(engine.circuit)]
    parts, valid_below, noise_left_out = _other_parts(engine), {}, []
    for device, measured in _measured(engine, devices):
        parts += device.parts(measured)
        frequency = device.valid_below(measured)
        if math.isfinite(frequency):
            valid_below[device.element.name] = frequency
        if device.leaves_noise_out(measured):
            noise_left_out.append(device.element.name)
    return LinearModel(_with_parts(engine.circuit, parts), True, valid_below, tuple(noise_left_out))


class QuickLineariser:
    """This gives linear circuits without their devices' noise, in one state of an engine after another.

    A device is measured again only if its values or its voltages have changed, which a measure's `set` does to few.
    """

    def __init__(self, engine: NgspiceEngine) -> None:
        self._engine, self._devices = engine, _devices_in(engine.circuit)
        self._states: dict[str, object] = {}
        self._parts: dict[str, list[Element]] = {}
        of_model: dict[str | None, set[str]] = defaultdict(set)
        for key, bins in engine.circuit.models.items():
            of_model[key].update(*(symbols(value) for model in bins for value in model.values.values()))
        self._parameters_used = {
            each.key: sorted(of_model[each.model].union([TEMPERATURE], *map(symbols, each.formulas())))
            for each in self._devices
        }

    def circuit(self) -> Circuit:
        """Return the linear circuit at the engine's present operating point. Raises NotLinear."""
        engine, parameters = self._engine, dict(self._engine.parameters)
        levels = {node: round(engine.level((node, GROUND)), _VOLT_DECIMALS) for node in engine.circuit.nodes}
        states = {
            x.key: ([levels.get(node) for node in x.nodes], [parameters[name] for name in self._parameters_used[x.key]])
            for x in self._devices
        }
        moved = [LinearisedDevice(x, engine) for x in self._devices if self._states.get(x.key) != states[x.key]]
        parts = _other_parts(engine, lenient=True)
        for device, measured in _measured(engine, moved, FREQUENCIES.start):
            key = device.element.key
            self._states[key], self._parts[key] = states[key], list(device.parts(measured))
        parts += chain.from_iterable(self._parts.values())
        return replace(_with_parts(engine.circuit, parts), parameters=parameters, drawn={})

    def circuit_at(self, frequency: float) -> Circuit:
        """Return the linear circuit with each device as it is at one frequency (Hz), whatever lies inside it."""
        engine, parts = self._engine, _other_parts(self._engine, lenient=True)
        devices = [LinearisedDevice(element, engine, whole=True) for element in self._devices]
        for device, measured in _measured(engine, devices, frequency):
            parts += device.parts(measured)
        return replace(_with_parts(engine.circuit, parts), parameters=dict(engine.parameters), drawn={})


def _measured(
    engine: NgspiceEngine, devices: list[LinearisedDevice], only_at: float | None = None
) -> Iterator[tuple[LinearisedDevice, Characteristics]]:
    return zip(devices, measure_devices(engine, [each.under_test for each in devices], only_at), strict=True)


def _devices_in(circuit: Circuit) -> list[Element]:
    return [element for element in circuit.elements if needs_operating_point(element) and not element.behaviour]


def _other_parts(engine: NgspiceEngine, *, lenient: bool = False) -> list[Element]:
    def read(probe: Probe) -> float:
        return engine.level((probe.target, GROUND)) if probe.kind == "v" else engine.level(Current(probe.target))

    others = (element for element in engine.circuit.elements if element.behaviour or not needs_operating_point(element))
    return list(_without_devices(engine.circuit, others, read, engine.parameters, lenient))


def _with_parts(circuit: Circuit, parts: Iterable[Element]) -> Circuit:
    if shunts := [name for name in _SHUNT_OPTIONS if name in circuit.options]:
        raise NotLinear(
            str(circuit.files[0]), f"the option {shunts[0]} adds elements that the netlist lacks. Remove it"
        )
    return replace(circuit, elements=tuple(parts), models={}, hints=())


def _without_devices(
    circuit: Circuit,
    elements: Iterable[Element],
    read: Callable[[Probe], float],
    parameters: Mapping[str, float],
    lenient: bool = False,
) -> Iterator[Element]:
    for element in elements:
        if element.behaviour:
            yield from controlled_sources(element, read, parameters, lenient=lenient)
        elif not element.device.value:
            raise refusal(
                element, "a line, a switch that a current controls, or this OSDI model has no linear form here"
            )
        elif element.device.is_source:
            yield element
        elif element.model or element.values.keys() - _PLAIN_SETTINGS:
            raise refusal(element, "its value depends on a model card or a setting. Give it a plain value")
        else:
            yield _at_temperature(element, float(circuit.options.get("tnom", NOMINAL_CELSIUS)))


def _at_temperature(element: Element, nominal: float) -> Element:
    factor = temperature_factor(element.values, nominal)
    if factor == 1.0:
        return element
    values = {key: value for key, value in element.values.items() if key not in ("tc1", "tc2")}
    return replace(element, values=values | {VALUE: call("*", values[VALUE], factor)})
