"""Replace diodes by their small-signal elements at ngspice's operating point. This runs in a worker."""

from collections.abc import Iterator
from dataclasses import replace

from cuffspice.design.formula import evaluate
from cuffspice.errors import InputError
from cuffspice.netlist.circuit import VALUE, Circuit, Element
from cuffspice.ngspice.bench import Bench
from cuffspice.ngspice.session import Session

LINEARISED = "linearised"
"""The flag of an element that stands for a part of a device."""

# Each of these changes the series resistance, or adds a thermal node, in a way that ngspice does not report.
_UNREPORTED = {"trs", "trs1", "trs2", "rth0"}


def linearised(circuit: Circuit, session: Session) -> Circuit:
    """The circuit with each diode as gd_NAME and cd_NAME in parallel, behind rs_NAME."""
    bench = Bench(session, circuit)
    parts = (_diode(element, bench) if element.kind == "d" else [element] for element in circuit.elements)
    return replace(circuit, elements=tuple(part for group in parts for part in group))


def _diode(diode: Element, bench: Bench) -> Iterator[Element]:
    model = bench.circuit.models[str(diode.model)][0]
    if unreported := sorted((diode.values.keys() - {"area"}) | (model.values.keys() & _UNREPORTED)):
        raise InputError(f"{diode.where}: {diode.name} cannot be derived with {unreported[0]}=. Leave that out.")

    def part(prefix: str, kind: str, nodes: tuple[str, ...], value: float) -> Element:
        # The space keeps its key apart from any that a netlist can write.
        return Element(f"{prefix} {diode.name}", kind, nodes, diode.where, {VALUE: value}, flags=(LINEARISED,))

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
