"""From a design's [vary] and its process's statistics to a circuit with random variables."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from cuffspice.design.design import Design
from cuffspice.design.formula import Formula, Symbol, call, evaluate, symbols
from cuffspice.design.phrases import first_few
from cuffspice.design.process import ProcessDevice
from cuffspice.design.spread import Spread
from cuffspice.errors import InputError
from cuffspice.findings import Finding
from cuffspice.netlist.build import build_circuit, process_devices
from cuffspice.netlist.circuit import VALUE, Circuit, Element, RandomCall, matches
from cuffspice.variation.draws import Correlated, Variable, Variation
from cuffspice.variation.mismatch import mismatch_sigmas
from cuffspice.variation.own_draws import formulas_of, live_draws, sigma_of
from cuffspice.variation.scopes import Vary
from cuffspice.variation.targets import Target, VaryEntry, assign_targets, nominal_of, question_spread

SCOPES = ("process", "mismatch")


def build_variation(design: Design, nominal: Circuit, vary: Vary = "all", *, has_its_draws: bool = False) -> Variation:
    """The design's random variables: all of them, or those of one scope. `nominal` is its nominal circuit.

    That is built again with the netlist's own draws, unless it `has_its_draws` already.
    """
    scopes = SCOPES if vary == "all" else (vary,)
    process, corner = design.process, design.process_corner
    statistics = process.file.statistics if process and "process" in scopes and not corner else None
    is_other = nominal.has_draws or (process and process.corner(corner, scopes) != process.corner(corner))
    circuit = build_circuit(design, draws=scopes) if is_other and not has_its_draws else nominal
    notes: list[Finding] = []
    assigned: dict[Target, VaryEntry] = {}
    if design.process and statistics:
        # A circuit need not use every device of the process, nor so every one of its parameters.
        table = {
            key: spread.model_copy(update={"only": "parameters", "optional": True})
            for key, spread in statistics.vary.items()
        }
        assigned |= assign_targets(table, circuit, f"{design.process.path}: statistics.vary", notes)
        _check_declared(design, circuit, list(table))
    source = f"{design.path} or a file that it extends" if design.file.extends else design.path
    assigned |= assign_targets(design.file.vary, circuit, f"{source}: vary", notes)

    builder, devices = _Builder(design, circuit, vary, notes), process_devices(design)
    own = {draw.symbol: draw for draw in live_draws(circuit) if draw.scope in scopes}
    if corner and circuit.library:  # a kit may draw its global variation whatever the switches say
        kits_own = circuit.library.declared
        own = {key: x for key, x in own.items() if x.scope == "mismatch" or x.name.lower() not in kits_own}
    for target, entry in assigned.items():
        if target.key is not None:
            builder.vary_value(target, entry)
            stated = circuit.by_key[target.element].values if target.element else circuit.parameters
            for name in symbols(
                stated.get(target.key, 1.0)
            ):  # an entry replaces the draws that are written into its target
                own.pop(name, None)
    for element in circuit.elements if "mismatch" in scopes else ():
        device = devices.get(element.role or "") if element.device.is_mos else None
        if asked := assigned.get(Target(element.key, None)):
            coefficients = asked.spread.model_dump(include={"avt", "abeta"}, exclude_none=True)
            device = (device or ProcessDevice(name=element.name)).model_copy(update=coefficients)
        if device and (device.avt or device.abeta):
            names = {name for formula in formulas_of(element, circuit) for name in symbols(formula)}
            kits = [own[name] for name in names & own.keys() if own[name].scope == "mismatch"]
            if asked or not kits or _is_the_same_law(element, circuit, device, kits):
                own = {name: draw for name, draw in own.items() if draw not in kits}
                builder.vary_transistor(element.key, device)
            else:
                notes.append(
                    Finding(
                        "mismatch",
                        f"The kit's own mismatch of {device.name} is not that of the description's avt. The kit's holds.",
                    )
                )
    for draw in own.values():
        builder.add_own(draw)
    variation = builder.finish()
    if process and "mismatch" in scopes and (matched := _without_mismatch(variation)):
        remark = (
            f"{process.name} gives no mismatch for {', '.join(matched)}, so the yield takes them as perfectly matched."
        )
        variation = replace(
            variation, notes=(*variation.notes, Finding("mismatch", f"{remark} State any that you know in [vary]."))
        )
    if "mismatch" in scopes:
        variation = replace(variation, notes=(*variation.notes, *_untold_copies(circuit, devices.values())))
    return variation


def _untold_copies(circuit: Circuit, devices: Iterable[ProcessDevice]) -> Iterator[Finding]:
    """A kit that is told of m by a parameter of its own gives all the copies one device's mismatch without it."""
    kits = {each.name: each for each in circuit.instances if each.in_library}
    for key in {key for device in devices for key, value in device.defaults.items() if value == Symbol("m")}:
        untold = (each for name, each in kits.items() if name.rpartition(".")[0] not in kits and key not in each.passed)
        if names := [each.name for each in untold if evaluate(each.passed.get("m", 1.0), circuit.nominal) != 1]:
            text = f"m is given without {key}, by which the kit scales mismatch, so the sigma is too large"
            yield Finding("mismatch", f"{first_few(names)}: {text}. Give {key} the same value.")


def _is_the_same_law(element: Element, circuit: Circuit, device: ProcessDevice, draws: list[RandomCall]) -> bool:
    """Whether the kit's own threshold mismatch is that of `avt`. A kit may need telling of m, which `avt` takes in by itself."""
    ours, kits = (
        mismatch_sigmas(element, circuit, device)[0],
        sigma_of(element.values.get("delvto", 0.0), draws, circuit),
    )
    copies = float(evaluate(element.values.get("m", 1.0), circuit.nominal))
    return any(math.isclose(ours * math.sqrt(count), kits, rel_tol=0.01) for count in (1, copies))


def _without_mismatch(variation: Variation) -> list[str]:
    """The kit's subcircuits and models that the netlist uses, and in some use of which nothing is drawn."""
    circuit, varied = variation.circuit, set[str]()
    for path in (variable.cause.lower().split(".") for variable in variation.variables if variable.scope == "mismatch"):
        varied.update(".".join(path[:end]) for end in range(1, len(path) + 1))
    used = {each.name.lower(): each.subcircuit for each in circuit.instances if each.in_library}
    for element in (each for each in circuit.elements if each.model and circuit.models[each.model][0].in_library):
        used[element.key] = str(element.model)
    outermost = (name for name in used if name.rpartition(".")[0] not in used)
    return sorted({used[name] for name in outermost if name not in varied})


def _check_declared(design: Design, circuit: Circuit, patterns: list[str]) -> None:
    assert design.process and circuit.library
    for pattern in patterns:
        if not any(matches(name, pattern) for name in circuit.library.declared):
            raise InputError(
                f'{design.process.path}: statistics.vary."{pattern}": it matches no .param of the library.'
            )


def _deviated(nominal: Formula, deviation: Formula, spread: Spread) -> Formula:
    if spread.distribution == "lognormal":
        return call("*", nominal, call("exp", deviation))
    return call("*", nominal, call("+", 1.0, deviation)) if spread.relative else call("+", nominal, deviation)


class _Builder:
    def __init__(self, design: Design, circuit: Circuit, vary: Vary, notes: list[Finding]) -> None:
        self._circuit, self._vary, self._notes = circuit, vary, notes
        self._values = {element.key: dict(element.values) for element in circuit.elements}
        self._units = {name.lower(): parameter.unit_symbol for name, parameter in design.declared.items()}
        self._drawn: dict[str, Formula] = {}
        self._variables: list[Variable] = []
        self._groups: dict[str, tuple[VaryEntry, list[int]]] = {}

    def vary_value(self, target: Target, entry: VaryEntry) -> None:
        spread, key = entry.spread, str(target.key)
        scope = spread.scope or ("process" if target.element is None else "mismatch")
        if self._vary not in ("all", scope):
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
        self._notes += question_spread(entry, name, nominal_of(target, self._circuit), unit)
        variable = Variable(name, cause, scope, symbol, spread.width.value, spread.tolerance is not None, shown, unit)
        if any(
            name.lower() == other.name.lower()
            for other in self._variables
            if other.scope != scope or target.element is None
        ):
            variable = variable._replace(name=f"{name} ({'element' if target.element else 'parameter'})")
        if spread.correlation:
            self._groups.setdefault(entry.where, (entry, []))[1].append(len(self._variables))
        self._variables.append(variable)

    def add_own(self, draw: RandomCall) -> None:
        """Its column shows the value of a .param that it is alone in, and else the draw itself: in sigmas, or from -1 to 1."""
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
            self._notes.append(
                Finding("structural", f"{entry.where}: conditions on {name} are decided once, at its nominal value.")
            )

    def vary_transistor(self, key: str, device: ProcessDevice) -> None:
        element, values = self._circuit.by_key[key], self._values[key]
        threshold, current_factor = mismatch_sigmas(element, self._circuit, device)
        for label, parameter, sigma in (("vth", "delvto", threshold), ("beta", "mulu0", current_factor)):
            if sigma:
                deviation = Symbol(f"~{key}[{label}]")
                if parameter == "delvto":
                    values[parameter] = call("+", values.get(parameter, 0.0), deviation)
                else:
                    values[parameter] = call("*", values.get(parameter, 1.0), call("+", 1.0, deviation))
                name, unit = f"{element.name}.{label}", "V" if label == "vth" else ""
                self._variables.append(
                    Variable(name, element.name, "mismatch", deviation.name, sigma, False, deviation, unit)
                )

    def finish(self) -> Variation:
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
        return Variation(circuit, tuple(self._variables), tuple(groups), tuple(dict.fromkeys(self._notes)))
