"""From any circuit to one of linear elements alone."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

from cuffspice.design.formula import Probe, call, symbols
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.analyses import Current
from cuffspice.engine.linear import devices
from cuffspice.engine.linear.behaviour import controlled_sources, is_linear
from cuffspice.engine.linear.parts import NOMINAL_CELSIUS, LinearModel, NotLinear, refusal, temperature_factor
from cuffspice.engine.linear.probe import FREQUENCIES, measure_devices
from cuffspice.engine.ngspice import NgspiceEngine
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element

_PLAIN_SETTINGS = {VALUE, "noisy", "dtemp", "tc1", "tc2"}
_SHUNT_OPTIONS = ("rshunt", "cshunt")
_SAME_VOLTS = 5
"""Decimal places."""


def needs_operating_point(element: Element) -> bool:
    """Whether only ngspice can say what an element is to a small signal."""
    if element.behaviour:
        return not is_linear(element)
    if element.kind in "rc":
        return bool(element.model or element.values.keys() - _PLAIN_SETTINGS)
    return bool(element.device.shapes)


def already_linear(circuit: Circuit) -> LinearModel:
    """The model of a circuit in which nothing needs an operating point. Raises NotLinear."""
    return LinearModel(
        _with_parts(circuit, _without_devices(circuit, circuit.elements, lambda probe: 0.0, circuit.nominal))
    )


def linearised(engine: NgspiceEngine) -> LinearModel:
    """The model at ngspice's operating point, with parts named such as gm_M1. This runs in a worker."""
    found = [devices.LinearisedDevice(element, engine) for element in _devices_in(engine.circuit)]
    parts, valid_below, noise_left_out = _other_parts(engine), {}, []
    for device, measured in zip(found, measure_devices(engine, [x.under_test for x in found]), strict=True):
        parts += device.parts(measured)
        if math.isfinite(frequency := device.valid_below(measured)):
            valid_below[device.element.name] = frequency
        if device.leaves_noise_out(measured):
            noise_left_out.append(device.element.name)
    return LinearModel(_with_parts(engine.circuit, parts), True, valid_below, tuple(noise_left_out))


class QuickLineariser:
    """Linear circuits without their devices' noise, in one state of a bench after another.

    A device is measured again only if its values or its voltages have changed, which a measure's `set` does to few.
    """

    def __init__(self, engine: NgspiceEngine) -> None:
        self._engine, self._devices = engine, _devices_in(engine.circuit)
        self._known: dict[str, tuple[object, list[Element]]] = {}
        models = engine.circuit.models
        of_model = {
            key: {symbol for x in models[key] for y in x.values.values() for symbol in symbols(y)} for key in models
        }
        self._names = {
            each.key: sorted(of_model.get(each.model or "", set()).union([TEMPERATURE], *map(symbols, each.formulas())))
            for each in self._devices
        }

    def circuit(self) -> Circuit:
        """At the bench's present operating point. Raises NotLinear."""
        engine, parameters = self._engine, dict(self._engine.parameters)
        levels = {node: round(engine.level((node, GROUND)), _SAME_VOLTS) for node in engine.circuit.nodes}
        states = {
            x.key: ([levels.get(node) for node in x.nodes], [parameters[name] for name in self._names[x.key]])
            for x in self._devices
        }
        moved = [
            devices.LinearisedDevice(x, engine)
            for x in self._devices
            if self._known.get(x.key, [None])[0] != states[x.key]
        ]
        parts = _other_parts(engine, lenient=True)
        for device, measured in zip(
            moved, measure_devices(engine, [x.under_test for x in moved], FREQUENCIES.start), strict=True
        ):
            self._known[device.element.key] = states[device.element.key], list(device.parts(measured))
        parts += (part for _, own in self._known.values() for part in own)
        return replace(_with_parts(engine.circuit, parts), parameters=parameters, drawn={})

    def circuit_at(self, frequency: float) -> Circuit:
        """With each device as it is at one frequency, whatever lies inside it."""
        engine, parts = self._engine, _other_parts(self._engine, lenient=True)
        found = [devices.LinearisedDevice(element, engine, whole=True) for element in self._devices]
        for device, measured in zip(
            found, measure_devices(engine, [x.under_test for x in found], frequency), strict=True
        ):
            parts += device.parts(measured)
        return replace(_with_parts(engine.circuit, parts), parameters=dict(engine.parameters), drawn={})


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
        elif element.kind in "vi":
            yield element
        elif element.model or element.values.keys() - _PLAIN_SETTINGS:
            raise refusal(element, "its value depends on a model card or a setting. Give it a plain value")
        else:
            yield _at_temperature(element, float(circuit.options.get("tnom", NOMINAL_CELSIUS)))


def _at_temperature(element: Element, nominal: float) -> Element:
    if (factor := temperature_factor(element.values, nominal)) == 1.0:
        return element
    values = {key: value for key, value in element.values.items() if key not in ("tc1", "tc2")}
    return replace(element, values=values | {VALUE: call("*", values[VALUE], factor)})
