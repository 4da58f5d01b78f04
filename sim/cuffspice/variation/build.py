"""Build a circuit's random variables from the design's [vary], the process's statistics and the netlist's own draws."""

from collections.abc import Iterator
from dataclasses import replace

from cuffspice.design.design import Design
from cuffspice.design.formula import Formula, Symbol, call, symbols
from cuffspice.design.process import Process, ProcessDevice
from cuffspice.design.spread import Spread
from cuffspice.errors import InputError
from cuffspice.findings import Finding
from cuffspice.netlist.build import build_circuit, process_devices
from cuffspice.netlist.circuit import VALUE, Circuit, Element, RandomCall, matches, prerequisites
from cuffspice.variation.draws import Correlated, Variable, Variation
from cuffspice.variation.global_spread import missing_global_spread
from cuffspice.variation.mismatch import agrees_with_avt, mismatch_sigmas, missing_mismatch, unscaled_mismatch
from cuffspice.variation.own_draws import formulas_of, live_draws
from cuffspice.variation.scopes import Vary
from cuffspice.variation.targets import (
    Target,
    VaryEntry,
    assign_targets,
    clip_in_sigmas,
    formula_of,
    nominal_of,
    question_spread,
)

SCOPES = ("process", "mismatch")


def build_variation(design: Design, nominal: Circuit, vary: Vary = "all", *, has_its_draws: bool = False) -> Variation:
    """Return the design's random variables: all of them, or those of one scope.

    The `nominal` circuit is built again with the netlist's own draws, unless it `has_its_draws` already.
    """
    scopes = SCOPES if vary == "all" else (vary,)
    process, corner = design.process, design.process_corner
    needs_rebuilding = nominal.has_draws or (process and process.corner(corner, scopes) != process.corner(corner))
    circuit = build_circuit(design, draws=scopes) if needs_rebuilding and not has_its_draws else nominal
    notes: list[Finding] = []
    assigned: dict[Target, VaryEntry] = {}
    if process and "process" in scopes and not corner:
        assigned = _process_targets(process, circuit, notes)
    source = f"{design.path} or a file that it extends" if design.file.extends else design.path
    assigned |= assign_targets(design.file.vary, circuit, f"{source}: vary", notes)

    builder = _Builder(design, circuit, scopes, [str(each.key) for each in assigned if each.element is None], notes)
    for target, entry in assigned.items():
        if target.key is not None:
            builder.vary_value(target, entry)
    if "mismatch" in scopes:
        for element in circuit.elements:
            builder.vary_mismatch(element, assigned.get(Target(element.key, None)))
    return builder.finish()


def _process_targets(process: Process, circuit: Circuit, notes: list[Finding]) -> dict[Target, VaryEntry]:
    """Return the library's parameters that the process's global statistics vary, each with its entry."""
    if not process.file.statistics:
        return {}
    # A circuit need not use every device of the process, nor so every one of its parameters.
    table = {
        key: spread.model_copy(update={"only": "parameters", "optional": True})
        for key, spread in process.file.statistics.vary.items()
    }
    assigned = assign_targets(table, circuit, f"{process.path}: statistics.vary", notes)
    assert circuit.library
    for pattern in table:
        if not any(matches(name, pattern) for name in circuit.library.declared):
            raise InputError(f'{process.path}: statistics.vary."{pattern}": it matches no .param of the library.')
    return assigned


def _deviated(nominal: Formula, deviation: Formula, spread: Spread) -> Formula:
    if spread.distribution == "lognormal":
        return call("*", nominal, call("exp", deviation))
    return call("*", nominal, call("+", 1.0, deviation)) if spread.relative else call("+", nominal, deviation)


class _Builder:
    """Gathers the random variables, and writes their deviations into the circuit's values."""

    def __init__(
        self, design: Design, circuit: Circuit, scopes: tuple[str, ...], varied: list[str], notes: list[Finding]
    ) -> None:
        self._design = design
        self._process, self._circuit, self._scopes = design.process, circuit, scopes
        self._devices = process_devices(design)
        self._values = {element.key: dict(element.values) for element in circuit.elements}
        self._units = {name.lower(): parameter.unit_symbol for name, parameter in design.declared.items()}
        self._drawn: dict[str, Formula] = {}
        self._variables: list[Variable] = []
        self._groups: dict[str, tuple[VaryEntry, list[int]]] = {}
        self.notes = notes
        measures = design.file.measures.values()
        self._set_by_measures = {name.lower() for each in measures for _, name, _ in each.parameter_values}
        read = {name for each in measures for name in each.names_used}
        draws = [draw for draw in live_draws(circuit, {*varied, *self._set_by_measures}, read) if draw.scope in scopes]
        if design.process_corner and circuit.library:  # a kit may draw its global variation whatever the switches say
            in_kit = circuit.library.declared
            draws = [draw for draw in draws if draw.scope == "mismatch" or draw.name.lower() not in in_kit]
        self._own_draws = {draw.symbol: draw for draw in draws}

    def vary_value(self, target: Target, entry: VaryEntry) -> None:
        """Give a parameter or an element's value its entry's spread, in place of any draws that are written into it."""
        spread, key = entry.spread, str(target.key)
        written, lifted = symbols(formula_of(target, self._circuit)), self._circuit.lifted
        for name in written.union(*(symbols(lifted[name]) for name in written & lifted.keys())):
            self._own_draws.pop(name, None)
        scope = spread.scope or ("process" if target.element is None and key not in lifted else "mismatch")
        if scope not in self._scopes:
            return
        shown: Formula
        if target.element is None:
            self._check_followed(key, entry)
            name = cause = self._circuit.spelling[key]
            symbol, shown, unit = f"~{key}", Symbol(key), self._units.get(key, "")
            self._drawn[key] = _deviated(shown, Symbol(symbol), spread)
        else:
            element, values = self._circuit.by_key[target.element], self._values[target.element]
            cause, factor = element.name, element.folded_into(key)
            values.setdefault(key, 1.0)
            name, symbol = cause if key == VALUE else f"{cause}.{key}", f"~{target.element}[{key}]"
            # An absolute spread is of the value on the card, and so is the draw that is shown.
            values[key] = _deviated(values[key], call("*", Symbol(symbol), 1.0 if spread.relative else factor), spread)
            shown, unit = call("/", values[key], factor), element.unit_of(key)
        nominal = nominal_of(target, self._circuit)
        self.notes += question_spread(entry, name, nominal, unit)
        variable = Variable(name, cause, scope, symbol, spread.width.value, spread.tolerance is not None, shown, unit)
        variable = variable._replace(clip=clip_in_sigmas(entry, name, nominal, unit))
        namesakes = [other for other in self._variables if other.name.lower() == name.lower()]
        if any(other.scope != scope or target.element is None for other in namesakes):
            variable = variable._replace(name=f"{name} ({'element' if target.element else 'parameter'})")
        if spread.correlation:
            self._groups.setdefault(entry.where, (entry, []))[1].append(len(self._variables))
        self._variables.append(variable)

    def _add_own(self, draw: RandomCall) -> None:
        """Add a draw of the netlist's. It shows the .param that it is alone in, or else itself: in sigmas, or -1 to 1."""
        name = draw.name.lower()
        shown = Symbol(name if draw.scope == "process" and name in self._circuit.parameters else draw.symbol)
        label = f"{draw.name} (own)" if any(name == other.name.lower() for other in self._variables) else draw.name
        self._variables.append(Variable(label, draw.cause, draw.scope, draw.symbol, 1.0, draw.uniform, shown))

    def _check_followed(self, name: str, entry: VaryEntry) -> None:
        if name in self._circuit.untraced:
            raise InputError(
                f"{entry.where}: the template passes {name} through a filter or into a name, where a draw cannot follow it. "
                f"Write it as {{{{ {name} }}}} or {{{name}}}, with any arithmetic inside the braces."
            )
        if name in self._circuit.structural:
            text = f"{entry.where}: conditions on {name} are decided once, at its nominal value."
            self.notes.append(Finding("structural", text))

    def vary_mismatch(self, element: Element, entry: VaryEntry | None) -> None:
        """Give a MOS transistor Pelgrom mismatch, with the coefficients of its entry or else of the process."""
        device = self._devices.get(element.role or "") if element.device.is_mos else None
        if entry:
            coefficients = entry.spread.model_dump(include={"avt", "abeta"}, exclude_none=True)
            device = (device or ProcessDevice(name=element.name)).model_copy(update=coefficients)
        if not (device and (device.avt or device.abeta)):
            return
        names = {name for formula in formulas_of(element, self._circuit) for name in symbols(formula)}
        draws = [self._own_draws[name] for name in names & self._own_draws.keys()]
        kit_draws = [draw for draw in draws if draw.scope == "mismatch"]
        if kit_draws and not entry and not agrees_with_avt(element, self._circuit, device, kit_draws):
            text = f"The kit's own mismatch of {device.name} is not that of the description's avt. The kit's holds."
            self.notes.append(Finding("mismatch", text))
            return
        for draw in kit_draws:
            del self._own_draws[draw.symbol]
        values = self._values[element.key]
        threshold_sigma, beta_sigma = mismatch_sigmas(element, self._circuit, device)
        if threshold_sigma:
            shift = self._add_mismatch(element, "vth", threshold_sigma, "V")
            values["delvto"] = call("+", values.get("delvto", 0.0), shift)
        if beta_sigma:
            change = self._add_mismatch(element, "beta", beta_sigma, "")
            values["mulu0"] = call("*", values.get("mulu0", 1.0), call("+", 1.0, change))

    def _add_mismatch(self, element: Element, label: str, sigma: float, unit: str) -> Symbol:
        name, deviation = f"{element.name}.{label}", Symbol(f"~{element.key}[{label}]")
        self._variables.append(Variable(name, element.name, "mismatch", deviation.name, sigma, False, deviation, unit))
        return deviation

    def _spreads_replaced(self) -> Iterator[Finding]:
        """Warn where a value is given in place of a card's formula that has a spread."""
        circuit, design = self._circuit, self._design
        given = {name.lower() for name in (*design.parameters, *design.declared, *design.file.corners)}
        random = {*self._drawn, *(draw.symbol for draw in circuit.draws)}
        for name in sorted(circuit.lifted.keys() & (given | self._set_by_measures)):
            if random & prerequisites(circuit.parameters, symbols(circuit.lifted[name])):
                text = f"{circuit.spelling[name]} is given a value, which replaces its formula and the spread in that"
                yield Finding("overridden", f"{text}. Give it a spread of its own under [vary].")

    def finish(self) -> Variation:
        """Add the netlist's own draws that nothing has replaced, and return the variation."""
        for draw in self._own_draws.values():
            self._add_own(draw)
        if self._process and "mismatch" in self._scopes:
            self.notes += missing_mismatch(self._process.name, self._circuit, self._variables)
            self.notes += unscaled_mismatch(self._circuit, self._devices.values())
        self.notes += self._spreads_replaced()
        for draw in self._circuit.draws:
            if draw.symbol in self._circuit.structural and draw.scope in self._scopes:
                text = f"Conditions on the random {draw.name} are decided once, at its nominal value."
                self.notes.append(Finding("structural", text))
        groups = []
        for entry, members in self._groups.values():
            if len(members) < 2:
                raise InputError(
                    f'{entry.where}: a correlation needs a key that matches at least two targets, such as "R[12]".'
                )
            if entry.spread.correlation < (least := -1 / (len(members) - 1)):
                raise InputError(
                    f"{entry.where}: {len(members)} draws cannot all have a correlation below {least:.3g}."
                )
            groups.append(Correlated(tuple(members), entry.spread.correlation))
        circuit = replace(
            self._circuit,
            elements=tuple(replace(element, values=self._values[element.key]) for element in self._circuit.elements),
            parameters={**{variable.symbol: 0.0 for variable in self._variables}, **self._circuit.parameters},
            drawn=self._drawn,
        )
        if self._process and "process" in self._scopes and not self._design.process_corner:
            self.notes += missing_global_spread(self._process.name, circuit, self._variables)
        return Variation(circuit, tuple(self._variables), tuple(groups), tuple(dict.fromkeys(self.notes)))
