"""From any circuit to one of linear elements alone."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from cuffspice.design.formula import Probe, Symbol, call, total
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.analyses import Current
from cuffspice.engine.linear import devices
from cuffspice.engine.linear.behaviour import controlled_sources, is_linear
from cuffspice.engine.linear.parts import LinearModel, NotLinear, refusal
from cuffspice.engine.linear.probe import measure_devices
from cuffspice.engine.ngspice.bench import Bench
from cuffspice.engine.ngspice.session import Session
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element

_PLAIN_SETTINGS = {VALUE, "noisy", "dtemp", "tc1", "tc2"}
_SHUNT_OPTIONS = ("rshunt", "cshunt")
_NOMINAL_CELSIUS = 27.0


def needs_operating_point(element: Element) -> bool:
    """Whether only ngspice can say what an element is to a small signal."""
    if element.behaviour:
        return not is_linear(element)
    if element.kind in "rc":
        return bool(element.model or element.values.keys() - _PLAIN_SETTINGS)
    return bool(element.device.shapes)


def already_linear(circuit: Circuit) -> LinearModel:
    """The model of a circuit in which nothing needs an operating point. Raises NotLinear."""
    return LinearModel(_with_parts(circuit, _without_devices(circuit, circuit.elements, lambda probe: 0.0)))


def linearised(circuit: Circuit, session: Session) -> LinearModel:
    """The model at ngspice's operating point, with parts named such as gm_M1. This runs in a worker."""
    bench = Bench(session, circuit)

    def read(probe: Probe) -> float:
        return bench.level((probe.target, GROUND)) if probe.kind == "v" else bench.level(Current(probe.target))

    found = {
        e.key: devices.LinearisedDevice(e, bench)
        for e in circuit.elements
        if needs_operating_point(e) and not e.behaviour
    }
    parts = list(_without_devices(circuit, (e for e in circuit.elements if e.key not in found), read))
    valid_below, noise_left_out = {}, []
    tested = [device.under_test for device in found.values()]
    for device, measured in zip(found.values(), measure_devices(bench, tested) if found else (), strict=True):
        parts += device.parts(measured)
        if math.isfinite(frequency := device.valid_below(measured)):
            valid_below[device.element.name] = frequency
        if device.leaves_noise_out(measured):
            noise_left_out.append(device.element.name)
    return LinearModel(_with_parts(circuit, parts), True, valid_below, tuple(noise_left_out))


def _with_parts(circuit: Circuit, parts: Iterable[Element]) -> Circuit:
    if shunts := [name for name in _SHUNT_OPTIONS if name in circuit.options]:
        raise NotLinear(
            str(circuit.files[0]), f"the option {shunts[0]} adds elements that the netlist lacks. Remove it"
        )
    return replace(circuit, elements=tuple(parts), models={}, hints=())


def _without_devices(
    circuit: Circuit, elements: Iterable[Element], read: Callable[[Probe], float]
) -> Iterator[Element]:
    for element in elements:
        if element.behaviour:
            yield from controlled_sources(element, read, circuit.nominal)
        elif not element.device.value:
            raise refusal(
                element, "a line, a switch that a current controls, or this OSDI model has no linear form here"
            )
        elif element.kind in "vi":
            yield element
        elif element.model or element.values.keys() - _PLAIN_SETTINGS:
            raise refusal(element, "its value depends on a model card or a setting. Give it a plain value")
        else:
            yield _at_temperature(element, float(circuit.options.get("tnom", _NOMINAL_CELSIUS)))


def _at_temperature(element: Element, nominal: float) -> Element:
    values = dict(element.values)
    linear, square = values.pop("tc1", 0.0), values.pop("tc2", 0.0)
    if linear == 0.0 and square == 0.0:
        return element
    rise = total([Symbol(TEMPERATURE), values.get("dtemp", 0.0), -nominal])
    factor = call("+", 1.0, call("*", rise, linear if square == 0.0 else call("+", linear, call("*", square, rise))))
    return replace(element, values=values | {VALUE: call("*", values[VALUE], factor)})
