"""A design's measures, checked against its circuit and put in an order that can be run."""

import math
from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias

from cuffspice.design.design import Design
from cuffspice.design.formula import evaluate, symbols
from cuffspice.design.measures import AnyMeasure, AreaMeasure, DcMeasure, ExpressionMeasure
from cuffspice.engine.analyses import Unmeasurable
from cuffspice.errors import InputError, unknown
from cuffspice.measures import noise, small_signal, static, transient
from cuffspice.measures.criteria import Criteria, criteria_of
from cuffspice.measures.responses import Reading, Responses, output_of
from cuffspice.netlist.build import process_devices
from cuffspice.netlist.circuit import GROUND, Circuit
from cuffspice.netlist.names import node_key
from cuffspice.netlist.physical import check_values

Setting: TypeAlias = tuple[tuple[str, float], ...]
"""The parameter values of a measure's `set`."""

_READERS: dict[str, Callable[[Any, Responses], Reading]] = {
    "dc": static.read_dc,
    "area": static.read_area,
    "gain": small_signal.read_gain,
    "bandwidth": small_signal.read_bandwidth,
    "rejection": small_signal.read_rejection,
    "phase_margin": small_signal.read_phase_margin,
    "matrix": small_signal.read_matrix,
    "noise": noise.read_noise,
    "transient": transient.read_transient,
}


@dataclass(frozen=True)
class Plan:
    """Measures by name, in the design's order, with what each needs."""

    measures: Mapping[str, AnyMeasure]
    criteria: Mapping[str, Criteria]
    settings: Mapping[str, Setting]
    uses: Mapping[str, Mapping[str, str]]
    """For each measure, the measures that its formula names, by their lower-case names."""
    order: tuple[str, ...]
    """Simulated measures by setting and kind, so that they share analyses; then formulas, each after those it uses."""

    @property
    def set_parameters(self) -> set[str]:
        """The parameters that any measure sets."""
        return {name for setting in self.settings.values() for name, _ in setting}

    @property
    def probed(self) -> tuple[set[str], set[str]]:
        """The keys of the nodes whose voltages, and of the sources whose currents, any measure reads."""
        measures = self.measures.values()
        nodes = {node for measure in measures for pair in measure.probed for node in output_of(pair)}
        return nodes, {each.current.lower() for each in measures if isinstance(each, DcMeasure) and each.current}

    def only(self, names: list[str]) -> "Plan":
        """The plan of some measures and of those that they use."""
        kept = set(names)
        for name in reversed(self.order):
            kept |= set(self.uses[name].values()) if name in kept else set()
        measures = {name: measure for name, measure in self.measures.items() if name in kept}
        criteria, settings, uses = (
            {name: table[name] for name in measures} for table in (self.criteria, self.settings, self.uses)
        )
        return Plan(measures, criteria, settings, uses, tuple(name for name in self.order if name in kept))  # type: ignore[arg-type]

    def find(self, name: str, where: object) -> str:
        """A measure's name as the design spells it."""
        for known in self.measures:
            if known.lower() == name.lower():
                return known
        raise unknown(where, "measure", name, self.measures)

    def read(self, responses_at: Callable[[Setting], Responses]) -> dict[str, Reading]:
        """Every measure of one sample. A simulator's failure is not caught here."""
        readings: dict[str, Reading] = {}
        setting, responses = None, None
        for name in self.order:
            if responses is None or self.settings[name] != setting:
                responses = responses_at(setting := self.settings[name])
            measure = self.measures[name]
            try:
                if isinstance(measure, ExpressionMeasure):
                    used = {symbol: readings[other].value for symbol, other in self.uses[name].items()}
                    readings[name] = _read_expression(measure, used, responses)
                else:
                    readings[name] = _READERS[measure.kind](measure, responses)
            except Unmeasurable as why:
                readings[name] = Reading(math.nan, reason=str(why))
        return {name: readings[name] for name in self.measures}


def _read_expression(measure: ExpressionMeasure, used: dict[str, float], responses: Responses) -> Reading:
    # A comparison would turn a missing value into a plain 0.
    if missing := [name for name, value in used.items() if math.isnan(value)]:
        raise Unmeasurable(f"{missing[0]} has no value")
    value = float(evaluate(measure.value, ChainMap(used, responses.parameters)))  # type: ignore[arg-type]
    if not math.isfinite(value):
        raise Unmeasurable("its formula is undefined here, as by a division by zero")
    return Reading(value)


def plan_measures(design: Design, circuit: Circuit) -> Plan:
    """Check every name that the measures use. Raises InputError."""
    measures = design.file.measures
    spelled = {name.lower(): name for name in measures}
    criteria, settings, uses = {}, {}, {}
    for name, measure in measures.items():
        where = f"{design.path}: measures.{name}"
        # A formula that names its own measure means the parameter of that name.
        others = {
            key: other for key, other in spelled.items() if other != name and isinstance(measure, ExpressionMeasure)
        }
        used = sorted(set().union(*map(symbols, measure.formulas)))
        for symbol in used:
            if symbol not in others and symbol not in circuit.parameters:
                raise unknown(where, "name", symbol, (*others.values(), *circuit.spelling.values()))
        uses[name] = {symbol: others[symbol] for symbol in used if symbol in others}
        _check_names(measure, circuit, where)
        settings[name] = _setting(measure, design, circuit, f"{where}.set")
        try:
            criteria[name] = criteria_of(measure, circuit)
        except ValueError as error:
            raise InputError(f"{where}: {error}.") from error
    formulas = {
        name: uses[name].values() for name, measure in measures.items() if isinstance(measure, ExpressionMeasure)
    }
    simulated = sorted(measures.keys() - formulas, key=lambda name: (settings[name], measures[name].kind, name))
    try:
        derived = [name for name in TopologicalSorter(formulas).static_order() if name in formulas]
    except CycleError as error:
        raise InputError(f"{design.path}: measures are defined by each other: {' -> '.join(error.args[1])}.") from error
    return Plan(measures, criteria, settings, uses, (*simulated, *derived))


def _check_names(measure: AnyMeasure, circuit: Circuit, where: str) -> None:
    for nodes in measure.probed:
        for node in nodes:
            if node_key(node) != GROUND and node_key(node) not in circuit.nodes:
                raise unknown(where, "node", node, circuit.nodes)
        if not set(output_of(nodes)) - {GROUND}:
            raise InputError(f"{where}: the output is ground, which is always 0. Name another node.")
    sources = [(source, "source", "vi") for weights in measure.drives for source in weights]
    if isinstance(measure, DcMeasure) and measure.current:
        sources.append((measure.current, "voltage source", "v"))
    for source, what, kinds in sources:
        if source.lower() not in circuit.by_key or circuit.by_key[source.lower()].kind not in kinds:
            raise unknown(where, what, source, (element.name for element in circuit.elements if element.kind in kinds))
    if isinstance(measure, AreaMeasure) and not static.area_terms(measure, circuit):
        raise InputError(f"{where}: no element that has {measure.take} matches {', '.join(measure.elements)}.")


def _setting(measure: AnyMeasure, design: Design, circuit: Circuit, where: str) -> Setting:
    if not measure.set:
        return ()
    changed = design.with_parameters(measure.set, where)
    accepted = {name.lower(): value for name, value in changed.parameters.items()} | {
        "temperature": changed.temperature
    }
    setting = {}
    for name in measure.set:
        value = accepted[name.lower()]
        if not isinstance(value, str) and name.lower() not in circuit.parameters:
            raise unknown(where, "parameter", name, circuit.spelling.values())
        if isinstance(value, str) or name.lower() in circuit.structural | circuit.untraced:
            raise InputError(
                f"{where}: {name} decides the circuit's structure, so one measure cannot change it. "
                f"Use it only in values, as {{{name}}}, or make it a corner."
            )
        setting[name.lower()] = float(value)
    check_values(circuit, process_devices(design), circuit.values(setting))
    return tuple(sorted(setting.items()))
