"""Replace diodes and transistors by their small-signal elements at ngspice's operating point. This runs in a worker."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from cuffspice.design.formula import evaluate
from cuffspice.errors import InputError
from cuffspice.netlist.circuit import VALUE, Circuit, Element
from cuffspice.ngspice.bench import Bench
from cuffspice.ngspice.session import Session

LINEARISED = "linearised"
"""The flag of an element that stands for a part of a device."""
CHARGE = "charge"
"""The flag of a G whose value is a transcapacitance, in farads."""

_BSIM3_LEVELS = (8, 49)
_OXIDE_PERMITTIVITY = 3.453133e-11
# Each of these changes the series resistance, or adds a thermal node, in a way that ngspice does not report.
_UNREPORTED = {"trs", "trs1", "trs2", "rth0"}


def linearised(circuit: Circuit, session: Session) -> Circuit:
    """The circuit with each diode and MOS transistor as linear elements, named such as gm_M1."""
    bench = Bench(session, circuit)
    devices = {"d": _diode, "m": _mos}
    parts = (devices[each.kind](each, bench) if each.kind in devices else [each] for each in circuit.elements)
    return replace(circuit, elements=tuple(part for group in parts for part in group))


def _part(device: Element, prefix: str, kind: str, nodes: tuple[str, ...], value: float, *flags: str) -> Element:
    # The space keeps its key apart from any that a netlist can write.
    return Element(f"{prefix} {device.name}", kind, nodes, device.where, {VALUE: value}, flags=(LINEARISED, *flags))


def _mos(device: Element, bench: Bench) -> Iterator[Element]:
    model, *other_bins = bench.circuit.models[str(device.model)]

    def number(name: str, default: float = 0.0) -> float:
        return float(evaluate(device.values.get(name, model.values.get(name, default)), bench.parameters))

    if other_bins or number("level", 1.0) not in _BSIM3_LEVELS:
        raise InputError(f"{device.where}: {device.name} cannot be derived: only unbinned BSIM3 models are linearised.")
    drain, gate, source, bulk = device.nodes[:4]
    # ngspice reports the channel's figures with the source at whichever end the carriers leave from.
    forward = (
        bench.voltage((drain, source)) * (-1 if model.type.startswith("p") else 1) >= 0 if drain != source else True
    )
    ends = {"d": drain if forward else source, "g": gate, "s": source if forward else drain, "b": bulk}
    branches = {"gm": "dsgs", "gds": "dsds", "gmbs": "dsbs"} | {f"c{a}{b}": f"{a}s{b}b" for a in "gdb" for b in "gds"}
    nodes = {name: tuple(ends[end] for end in four) for name, four in branches.items()}
    nodes |= {
        name: (bulk, end) * 2
        for end, names in ((drain, ("gbd", "capbd")), (source, ("gbs", "capbs")))
        for name in names
    }
    figures = bench.device(device.key, nodes)
    # It does not report the overlap capacitances. The defaults are BSIM3's.
    inset, oxide = number("dwc", number("wint")), number("tox", 15e-9)
    width = (number("w") - 2 * inset) * number("m", 1.0)
    length = (number("l") - 2 * number("dlc", number("lint"))) * number("m", 1.0)
    fringe = number("cf", 2 * _OXIDE_PERMITTIVITY / math.pi * math.log(1 + 0.4e-6 / oxide))
    for name, end in (("cgdo", drain), ("cgso", source)):
        nodes[name], figures[name] = (gate, end) * 2, (number(name) + fringe) * width
    nodes["cgbo"], figures["cgbo"] = (gate, bulk) * 2, number("cgbo", 2 * inset * _OXIDE_PERMITTIVITY / oxide) * length
    for name, value in figures.items():
        plus, minus, sense, reference = nodes[name]
        if value and plus != minus and sense != reference:
            yield _part(device, name, "g", nodes[name], value, *[CHARGE] * name.startswith("c"))


def _diode(diode: Element, bench: Bench) -> Iterator[Element]:
    model = bench.circuit.models[str(diode.model)][0]
    if unreported := sorted((diode.values.keys() - {"area"}) | (model.values.keys() & _UNREPORTED)):
        raise InputError(f"{diode.where}: {diode.name} cannot be derived with {unreported[0]}=. Leave that out.")

    part = partial(_part, diode)
    anode, cathode = diode.nodes
    if series := float(evaluate(model.values.get("rs", 0.0), bench.parameters)):
        area = float(evaluate(diode.values.get("area", model.values.get("area", 1.0)), bench.parameters))
        junction = f"{diode.key} junction"
        yield part("rs", "r", (anode, junction), series / area)
        anode = junction
    figures = bench.device(diode.key, ("gd", "cd"))
    yield part("gd", "g", (anode, cathode, anode, cathode), figures["gd"])
    if figures["cd"]:
        yield part("cd", "c", (anode, cathode), figures["cd"])
