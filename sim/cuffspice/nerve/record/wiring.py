"""Connect a [record] table to a circuit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce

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
    """A circuit that has an external source beside each of the driven `sources`, in the state `given`."""

    circuit: Circuit
    given: Mapping[str, float]
    sources: tuple[str, ...]
    electrodes: tuple[str, ...]
    carriers: tuple[str, ...]
    """The sources that bring the signal."""
    outputs: Mapping[str, Output]
    where: str
    impedance: float
    """Ohms, added to each electrode."""

    def value(self, formula: Formula, key: str) -> float:
        """One of the table's formulas."""
        return _value(self.circuit, self.given, formula, f"{self.where}.{key}")

    def unit(self, source: str) -> str:
        """What a source is driven in."""
        return "V" if self.circuit.by_key[source].kind == "v" else "A"


def external_key(source: str) -> str:
    """The key of the source that carries another's recorded input."""
    return f"{source}.recorded"


def missing_table(design: Design, circuit: Circuit) -> InputError:
    """The error that shows what to add."""
    sources = ", ".join([element.name for element in circuit.elements if element.kind in "vi"][:_MOST_SOURCES_LISTED])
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
    outputs = {name: output_of(nodes) for name, nodes in _channels(table, circuit)}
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
    carriers = tuple(weighted["signal"]) or electrodes
    return Wiring(
        replace(circuit, elements=tuple(elements)), given, sources, electrodes, carriers, outputs, where, impedance
    )


def _channels(table: RecordTable, circuit: Circuit) -> Iterator[tuple[str, tuple[str, str]]]:
    """A name that is its own node may be a pattern, whose matches come in the order of their numbers."""
    for name, (plus, minus) in table.channels.items():
        found = [node for node in circuit.nodes if name.lower() == plus.lower() != node and matches(node, name)]
        ordered = sorted(found, key=lambda node: (len(node), node))
        yield from [(node, (node, minus)) for node in ordered] or [(name, (plus, minus))]


def _value(circuit: Circuit, given: Mapping[str, float], formula: Formula, where: str) -> float:
    if missing := symbols(formula) - set(circuit.parameters):
        raise unknown(where, "parameter", min(missing), circuit.spelling.values())
    value = float(evaluate(formula, circuit.values(given)))
    if not math.isfinite(value):
        raise InputError(f"{where}: its formula is undefined, as by a division by zero. Correct it.")
    return value


def _source(circuit: Circuit, name: str, where: str) -> str:
    if name.lower() not in circuit.by_key or circuit.by_key[name.lower()].kind not in "vi":
        raise unknown(where, "source", name, (element.name for element in circuit.elements if element.kind in "vi"))
    return name.lower()


def _sources(circuit: Circuit, pattern: str, where: str) -> list[str]:
    found = [element.key for element in circuit.elements if element.kind == "v" and matches(element.name, pattern)]
    return found or [_source(circuit, pattern, where)]


def _driven(source: Element, impedance: float) -> Iterator[Element]:
    """The source at its DC level alone, and an external one in series with its voltage or beside its current."""
    level = _resting_level(source.waveform) if source.waveform and VALUE not in source.values else source.values[VALUE]
    still = replace(source, values={**source.values, VALUE: level}, waveform=None)
    # ngspice 39 crashes on an external source that has a DC value.
    external = Element(external_key(source.name), source.kind, source.nodes, source.where, flags=("external",))
    if source.kind == "i":
        yield from (still, replace(external, values={key: m for key, m in source.values.items() if key == "m"}))
        return
    (plus, minus), between = source.nodes, f"{source.key}.still"
    contact = f"{source.key}.contact" if impedance else plus
    yield from (replace(still, nodes=(between, minus)), replace(external, nodes=(contact, between)))
    if impedance:
        yield Element(f"{source.name}.impedance", "r", (plus, contact), source.where, {VALUE: impedance})


def _resting_level(waveform: TimeFunction) -> Formula:
    """The offset of a sine; of other shapes, the level nearest to zero that they pass through."""
    if waveform.shape not in ("pulse", "exp", "pwl"):
        return 0.0 if waveform.shape == "am" else waveform.arguments[0]
    levels = waveform.arguments[1::2] if waveform.shape == "pwl" else waveform.arguments[:2]
    low, high = (reduce(lambda a, b: call(pick, a, b), levels) for pick in ("min", "max"))
    return call("min", call("max", 0.0, low), high)
