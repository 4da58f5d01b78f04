"""Find the kit's devices that its global statistics leave the same on every chip."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cuffspice.design.formula import Number, evaluate
from cuffspice.findings import Finding
from cuffspice.netlist.circuit import Circuit, Element
from cuffspice.variation.draws import Variable
from cuffspice.variation.own_draws import formulas_of

_LEAST_SPREAD = 1e-5
"""A relative spread below this is a side effect, as of a capacitor's draw on a resistor's corner factor."""
_TRIALS = 16


def missing_global_spread(process: str, circuit: Circuit, variables: Sequence[Variable]) -> Iterator[Finding]:
    """Warn of the kit's subcircuits and models that no global draw moves."""
    random = np.random.default_rng(0)
    drawn = {x.symbol: x.width * random.uniform(-1, 1, _TRIALS) for x in variables if x.scope == "process"}
    values = circuit.values(drawn)
    if fixed := sorted(name for name, body in _devices(circuit).items() if not _moves(body, circuit, values)):
        text = f"{process} gives no global spread for {', '.join(fixed)}, so the yield leaves out how they differ between wafers"
        yield Finding("no-spread", f"{text}. Judge that at the corners, or state it in [vary].")


def _devices(circuit: Circuit) -> dict[str, list[Element]]:
    """Return the elements that do the work in one device of each of the kit's types."""
    of_kit = {each.name: each for each in circuit.instances if each.in_library}
    outermost = {each.subcircuit: each for name, each in of_kit.items() if name.rpartition(".")[0] not in of_kit}
    devices = {
        name: _body([x for x in circuit.elements if x.name.startswith(f"{each.name}.")], [*each.ports.values()])
        for name, each in outermost.items()
    }
    for element in circuit.elements:
        is_of_kit = element.role or (element.model and circuit.models[element.model][0].in_library)
        if is_of_kit and element.name.rpartition(".")[0] not in of_kit:
            devices[element.role or str(element.model)] = [element]
    return devices


def _body(elements: list[Element], ports: list[str]) -> list[Element]:
    """Return a device without its parasitics: its capacitors if nothing else joins its first two pins, or else the rest."""
    capacitors = [each for each in elements if each.kind == "c"]
    others, joined = [each for each in elements if each.kind != "c"], set(ports[:1])
    for _ in others:
        joined.update(*(each.nodes for each in others if joined.intersection(each.nodes)))
    return others if others and (joined.issuperset(ports[:2]) or not capacitors) else capacitors


def _moves(elements: list[Element], circuit: Circuit, values: Mapping[str, Number]) -> bool:
    trials = (evaluate(formula, values) for element in elements for formula in formulas_of(element, circuit))
    return any(np.ptp(each) > _LEAST_SPREAD * np.max(np.abs(each)) for each in trials)
