"""A design's measures, checked against its circuit and put in an order that can be run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal, TypeAlias

from cuffspice.design.design import Design, not_yet_set
from cuffspice.design.trim import TrimTable
from cuffspice.engine.analyses import Analysis
from cuffspice.errors import InputError, located, unknown
from cuffspice.measures.criteria import Criteria, criteria_of
from cuffspice.measures.kinds.expression import ExpressionMeasure
from cuffspice.measures.measure import Measure, Readings, Traits
from cuffspice.measures.units import Label, label_of
from cuffspice.netlist.build import process_devices
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.physical import check_values

Setting: TypeAlias = tuple[tuple[str, float], ...]
"""The parameter values of a measure's `set`."""


@dataclass(frozen=True)
class Plan:
    """Measures by name, in the design's order, with what each needs."""

    measures: Mapping[str, Measure]
    traits: Mapping[str, Traits]
    criteria: Mapping[str, Criteria]
    settings: Mapping[str, Setting]
    labels: Mapping[str, Label]
    uses: Mapping[str, Mapping[str, str]]
    """For each measure, the measures that its formula names, by their lower-case names."""
    order: tuple[str, ...]
    """Simulated measures by setting and kind, so that they share analyses; then formulas, each after those it uses."""
    second_point_fails: bool = True
    """Whether a sample fails for a second stable operating point that misses a limit. A design may waive that."""
    trims: tuple["Trim", ...] = ()

    @property
    def settings_simulated(self) -> list[Setting]:
        """The settings of the simulated measures. Each has an operating point of its own."""
        return list(dict.fromkeys(self.settings[name] for name in self.order if self.traits[name].analysis))

    @property
    def simulated(self) -> dict[str, Analysis]:
        """The analysis of each measure that needs one, in the design's order."""
        return {name: traits.analysis for name, traits in self.traits.items() if traits.analysis}

    @property
    def in_time(self) -> list[str]:
        return [name for name, analysis in self.simulated.items() if analysis.runs_in_time]

    def holds(self, readings: Readings) -> bool:
        """Return whether one circuit's readings meet every limit."""
        return all(self.criteria[name].holds(reading.value) for name, reading in readings.items())

    def parameters_moved(self, circuit: Circuit) -> set[str]:
        """Return the parameters that any measure sets or sweeps, and those that are trimmed."""
        swept = (name for measure in self.measures.values() for name in measure.parameters_swept(circuit))
        return {
            *swept,
            *(trim.name.lower() for trim in self.trims),
            *(name for setting in self.settings.values() for name, _ in setting),
        }

    def instrumented(self, circuit: Circuit) -> Circuit:
        """Return the circuit with the sources that the measures add."""
        added = {each.key: each for measure in self.measures.values() for each in measure.instruments(circuit)}
        return replace(circuit, elements=(*circuit.elements, *added.values())) if added else circuit

    def only(self, names: list[str]) -> "Plan":
        """Return the plan of some measures and of the measures that they use."""
        kept = set(names)
        for name in reversed(self.order):
            if name in kept:
                kept.update(self.uses[name].values())
        tables: Any = (self.measures, self.traits, self.criteria, self.settings, self.labels, self.uses)
        tables = [{name: table[name] for name in self.measures if name in kept} for table in tables]
        return Plan(*tables, tuple(name for name in self.order if name in kept), self.second_point_fails, self.trims)  # type: ignore[call-arg]

    def at(self, setting: Setting) -> "Plan":
        """Return the plan of the measures that are simulated under one `set`."""
        return self.only([name for name in self.simulated if self.settings[name] == setting])

    def find(self, name: str, where: object) -> str:
        """Return a measure's name as the design spells it. Raises InputError."""
        for known in self.measures:
            if known.lower() == name.lower():
                return known
        raise unknown(where, "measure", name, self.measures)


@dataclass(frozen=True)
class Trim:
    """A parameter that is trimmed in each chip."""

    name: str
    table: TrimTable
    measure: str
    target: float | Literal["max", "min"]
    plan: Plan
    """The plan of the measure alone, under the tester's conditions."""


def at_setting(circuit: Circuit, setting: Setting) -> Circuit:
    """Return the circuit with a measure's `set` as its nominal values."""
    return replace(circuit, parameters={**circuit.parameters, **dict(setting)})


def plan_measures(design: Design, circuit: Circuit) -> Plan:
    """Check every name that a design's measures use, and return their plan. Raises InputError."""
    measures: Mapping[str, Any] = design.file.measures
    spelled = {name.lower(): name for name in measures}
    settings, uses, formulas = {}, {}, {}
    for name, measure in measures.items():
        where = f"{design.path}: measures.{name}"
        is_formula = isinstance(measure, ExpressionMeasure)
        # A formula that names its own measure means the parameter of that name.
        others = {key: other for key, other in spelled.items() if other != name} if is_formula else {}
        used = sorted(measure.names_used)
        for symbol in used:
            if symbol not in others and symbol not in circuit.parameters:
                raise unknown(where, "name", symbol, (*others.values(), *circuit.spelling.values()))
        uses[name] = {symbol: others[symbol] for symbol in used if symbol in others}
        measure.check(circuit, where)
        settings[name] = _setting(measure.set, design, circuit, f"{where}.set")
        if is_formula:
            formulas[name] = uses[name].values()
    simulated = sorted(measures.keys() - formulas, key=lambda name: (settings[name], measures[name].kind, name))
    try:
        derived = [name for name in TopologicalSorter(formulas).static_order() if name in formulas]
    except CycleError as error:
        raise InputError(f"{design.path}: measures are defined by each other: {' -> '.join(error.args[1])}.") from error
    traits, criteria, labels = {}, {}, dict[str, Label]()
    for name in (*simulated, *derived):
        with located(f"{design.path}: measures.{name}", ValueError):
            measure = measures[name]
            own, used_units = measure.traits(circuit), [labels[other].unit for other in uses[name].values()]
            label = measure.label(used_units, own.unit) if name in formulas else label_of(measure.unit, own.unit)
            labels[name], criteria[name] = label, criteria_of(measure, label)
        traits[name] = own._replace(unit=label.unit, response=None) if label.conversion else own
    order, second_point_fails = (*simulated, *derived), "second-point" not in design.file.waive
    plan = Plan(measures, traits, criteria, settings, labels, uses, order, second_point_fails).only(list(measures))
    # A value that is set by hand takes the place of the trim.
    return replace(
        plan, trims=tuple(_trim(name, design, circuit, plan) for name in not_yet_set(design, design.file.trim))
    )


def _trim(name: str, design: Design, circuit: Circuit, plan: Plan) -> Trim:
    table, where = design.file.trim[name], f"{design.path}: trim.{name}"
    measure = plan.find(table.measure, f"{where}.measure")
    own, tester = plan.only([measure]), {key.lower(): value for key, value in table.set.items()}
    tester.pop(name.lower(), None)
    for end in (table.min, table.max):
        _setting({name: end}, design, circuit, where)
    settings = {}
    for key, setting in own.settings.items():
        if name.lower() in dict(setting):
            raise InputError(f"{where}: {key} sets {name} for itself, so no code moves it. Trim by another measure.")
        settings[key] = tuple(sorted((dict(_setting(tester, design, circuit, f"{where}.set")) | dict(setting)).items()))
    target: Any = table.target
    if target not in ("max", "min"):
        with located(f"{where}.target", ValueError):
            as_limit = plan.measures[measure].with_limits({"min": target, "max": None})
            target = criteria_of(as_limit, plan.labels[measure], "the target").min
    return Trim(name, table, measure, target, replace(own, settings=settings))


def _setting(values: Mapping[str, object], design: Design, circuit: Circuit, where: str) -> Setting:
    if not values:
        return ()
    changed = design.with_parameters(values, where)
    accepted = {name.lower(): value for name, value in changed.parameters.items()}
    accepted["temperature"] = changed.temperature
    setting = {}
    for name in values:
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
