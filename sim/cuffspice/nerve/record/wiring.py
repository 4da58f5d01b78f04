"""Connect a [record] table to a circuit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.design.design import Design
from cuffspice.design.formula import Formula, call, evaluate, symbols
from cuffspice.design.record import ROLES, RecordTable
from cuffspice.engine.analyses import Output
from cuffspice.errors import InputError, unknown
from cuffspice.measures.measure import output_of
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element, TimeFunction, matches

_MOST_SOURCES_LISTED = 30


@dataclass(frozen=True)
class Wiring:
    """The circuit has an external source beside each of the driven `sources`, and the parameter values `given`."""

    circuit: Circuit
    given: Mapping[str, float]
    sources: tuple[str, ...]
    electrodes: tuple[str, ...]
    carries_signal: NDArray[np.bool_]
    """Which of the sources bring the signal."""
    outputs: Mapping[str, Output]
    where: str
    impedance: float
    """The resistance (Ω) added to each electrode."""

    def value(self, formula: Formula, key: str) -> float:
        return _value(self.circuit, self.given, formula, f"{self.where}.{key}")

    def at_sources(self, contacts: Floats) -> Floats:
        """Pad volts [..., electrode, time] with zeros for the other sources, which come after the electrodes."""
        *outer, electrodes, steps = contacts.shape
        return np.concatenate([contacts, np.zeros((*outer, len(self.sources) - electrodes, steps))], axis=-2)


def external_key(source: str) -> str:
    """Return the key of the external source that plays a driven source's input."""
    return f"{source}.recorded"


def missing_table(design: Design, circuit: Circuit) -> InputError:
    sources = ", ".join([each.name for each in circuit.elements if each.device.is_source][:_MOST_SOURCES_LISTED])
    return InputError(
        f"{design.path}: there is no [record] table to say where signals go in and come out. "
        "Add this, with your own names:\n\n"
        '[record]\noutput = "out"                    # a node, or a pair\n'
        'electrodes = ["V1", "V2", "V3"]   # the source behind each ring of the cuff, in order\n\n'
        'Where one source stands for the nerve, write signal = "Vin" in place of electrodes. '
        f"The sources of this netlist are: {sources or 'none; add one behind each input'}."
    )


def wire(table: RecordTable, circuit: Circuit, given: Mapping[str, float], where: str) -> Wiring:
    """Check every name in the table, and add the external sources and the electrodes' impedance."""
    outputs = dict(_outputs(table, circuit))
    for name, nodes in outputs.items():
        for node in nodes:
            if node != GROUND and node not in circuit.nodes:
                raise unknown(f"{where}.output", "node", node, circuit.nodes)
        if set(nodes) == {GROUND}:
            raise InputError(f"{where}: the output {name} is ground, which is always 0. Name another node.")
    electrodes = tuple(key for name in table.electrodes for key in _sources(circuit, name, f"{where}.electrodes"))
    if len(set(electrodes)) < len(electrodes) or any(circuit.by_key[key].kind != "v" for key in electrodes):
        raise InputError(f"{where}.electrodes: each contact needs a voltage source of its own. Name each one once.")
    weighted = {
        role: [_source(circuit, name, f"{where}.{role}") for name in getattr(table, role) or ()] for role in ROLES
    }
    sources = tuple(dict.fromkeys([*electrodes, *(key for keys in weighted.values() for key in keys)]))

    impedance = _value(circuit, given, table.impedance, f"{where}.impedance")
    if impedance < 0 or (impedance and not electrodes):
        raise InputError(f"{where}.impedance: it goes with electrodes, and is not negative. Put others in the netlist.")
    elements: list[Element] = []
    for element in circuit.elements:
        in_series = impedance if element.key in electrodes else 0.0
        elements += _driven(element, in_series) if element.key in sources else [element]
    wired = replace(circuit, elements=tuple(elements))
    carries_signal = np.isin(sources, weighted["signal"] or electrodes)
    return Wiring(wired, given, sources, electrodes, carries_signal, outputs, where, impedance)


def _outputs(table: RecordTable, circuit: Circuit) -> Iterator[tuple[str, Output]]:
    """Yield each output by name. One that is named for its node may be a pattern, whose matches come in numeric order."""
    for name, (plus, minus) in table.channels.items():
        found = [node for node in circuit.nodes if name.lower() == plus.lower() != node and matches(node, name)]
        for node in sorted(found, key=lambda node: (len(node), node)):
            yield node, output_of((node, minus))
        if not found:
            yield name, output_of((plus, minus))


def _value(circuit: Circuit, given: Mapping[str, float], formula: Formula, where: str) -> float:
    if missing := symbols(formula) - set(circuit.parameters):
        raise unknown(where, "parameter", min(missing), circuit.spelling.values())
    value = float(evaluate(formula, circuit.values(given)))
    if not math.isfinite(value):
        raise InputError(f"{where}: its formula is undefined, as by a division by zero. Correct it.")
    return value


def _source(circuit: Circuit, name: str, where: str) -> str:
    if name.lower() not in circuit.by_key or not circuit.by_key[name.lower()].device.is_source:
        raise unknown(where, "source", name, (each.name for each in circuit.elements if each.device.is_source))
    return name.lower()


def _sources(circuit: Circuit, pattern: str, where: str) -> list[str]:
    found = [element.key for element in circuit.elements if element.kind == "v" and matches(element.name, pattern)]
    return found or [_source(circuit, pattern, where)]


def _driven(source: Element, impedance: float) -> Iterator[Element]:
    """Yield a source at its DC level, and an external source: in series with a voltage, in parallel with a current."""
    level = _resting_level(source.waveform) if source.waveform and VALUE not in source.values else source.values[VALUE]
    dc_only = replace(source, values={**source.values, VALUE: level}, waveform=None)
    # ngspice 39 crashes on an external source that has a DC value.
    external = Element(external_key(source.name), source.kind, source.nodes, source.where, flags=("external",))
    if source.kind == "i":
        yield from (dc_only, replace(external, values={key: m for key, m in source.values.items() if key == "m"}))
        return
    (plus, minus), between = source.nodes, f"{source.key}.still"
    contact = f"{source.key}.contact" if impedance else plus
    yield from (replace(dc_only, nodes=(between, minus)), replace(external, nodes=(contact, between)))
    if impedance:
        yield Element(f"{source.name}.impedance", "r", (plus, contact), source.where, {VALUE: impedance})


def _resting_level(waveform: TimeFunction) -> Formula:
    """Return a sine's offset. For a pulse, exp or pwl, return the level nearest to zero that it passes through."""
    if waveform.shape not in ("pulse", "exp", "pwl"):
        return 0.0 if waveform.shape == "am" else waveform.arguments[0]
    levels = waveform.arguments[1::2] if waveform.shape == "pwl" else waveform.arguments[:2]
    low, high = (reduce(lambda a, b: call(pick, a, b), levels) for pick in ("min", "max"))
    return call("min", call("max", 0.0, low), high)
