"""Warn where what is varied, stepped or set reaches nothing that is simulated."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from cuffspice.design.design import Design
from cuffspice.design.formula import Formula, symbols
from cuffspice.design.parameters import TEMPERATURE, Value
from cuffspice.design.phrases import first_few
from cuffspice.engine.analyses import Gives
from cuffspice.errors import InputError
from cuffspice.findings import Finding
from cuffspice.measures.plan import Plan
from cuffspice.netlist.build import build_circuit
from cuffspice.netlist.circuit import VALUE, Circuit, Instance, Model, prerequisites
from cuffspice.variation.corners import PROCESS
from cuffspice.variation.draws import Variation

_FOLLOWS_TEMPERATURE = {"tc1", "tc2"}


class Effects:
    """Knows which parameters a circuit and its measures depend on. Each public method yields warnings."""

    def __init__(self, design: Design, circuit: Circuit, plan: Plan) -> None:
        self._design, self._circuit = design, circuit
        has_noise = any(traits.gives is Gives.NOISE for traits in plan.traits.values())
        self._has_transient = bool(plan.in_time)
        # A transient reads a source's waveform, and every other analysis its DC value if it has one.
        self._dc_only: dict[str, set[str]] = {}
        formulas = [x for bins in circuit.models.values() for model in bins for x in model.values.values()]
        formulas += [hint.value for hint in circuit.hints if hint.keyword == ".ic"]
        for each in circuit.elements:
            if each.waveform and VALUE in each.values:
                self._dc_only[each.name] = self._parameters_in([each.values[VALUE]]) - self._parameters_in(
                    each.waveform.arguments
                )
                formulas += each.formulas() if self._has_transient else each.values.values()
            else:
                formulas += each.formulas()
        named = {name for key, each in plan.measures.items() for name in each.names_used if name not in plan.uses[key]}
        self._used = self._parameters_in(formulas) | self._prerequisites(named | circuit.structural | circuit.untraced)
        if has_noise or any(x.model or _FOLLOWS_TEMPERATURE & x.values.keys() for x in circuit.elements):
            self._used.add(TEMPERATURE)

    def _parameters_in(self, formulas: Iterable[Formula]) -> set[str]:
        return self._prerequisites(set[str]().union(*map(symbols, formulas)))

    def _prerequisites(self, names: Iterable[str]) -> set[str]:
        found, drawn = prerequisites(self._circuit.parameters, names), self._circuit.drawn
        return found.union(*(symbols(drawn[name]) for name in found & drawn.keys()))

    def of_parameter(self, name: str, where: str, values: Iterable[Value] = ()) -> Iterator[Finding]:
        """Check a parameter that is given other `values`. A text value is checked by building the circuit with it."""
        if texts := [value for value in values if isinstance(value, str)]:
            reaches = self._text_matters(name, texts)
        else:
            reaches = name.lower() in self._used or "." in name  # a path is a value on a card
        if not reaches:
            cure = f"Write {{{name}}} where its value belongs"
            cure = "No part has a model or a temperature coefficient (tc1=)" if name.lower() == TEMPERATURE else cure
            yield _no_effect(where, f"{name} reaches no element and no measure, so it changes nothing. {cure}")
        yield from self._of_waveforms(name.lower(), f"{where}: {name}")

    def _of_waveforms(self, symbol: str, what: str) -> Iterator[Finding]:
        if self._has_transient and (sources := [name for name, own in self._dc_only.items() if symbol in own]):
            yield _not_followed(what, sources)

    def _text_matters(self, name: str, texts: list[str]) -> bool:
        declared = next((each for key, each in self._design.declared.items() if key.lower() == name.lower()), None)
        others = [*texts, *([declared.default, *declared.choices] if declared else [])]
        with suppress(InputError):
            built = [build_circuit(self._design.with_parameters({name: text})) for text in dict.fromkeys(others)]
            return len(built) < 2 or any(_contents(each) != _contents(built[0]) for each in built)
        return True

    def of_knob(self, kind: str, name: str, where: str, values: Iterable[Value]) -> Iterator[Finding]:
        """Check what a sweep varies."""
        if kind == "parameter":
            yield from self.of_parameter(name, where, values)
            element = self._circuit.by_key.get(name.lower())
            if element and VALUE in element.values and name.lower() not in self._parameters_in([element.values[VALUE]]):
                text = f"it sweeps the parameter {name}, which the element {element.name} does not use"
                yield _no_effect(where, f"{text}. For the element, write {element.name}.{VALUE}")
        elif name in self._dc_only and self._has_transient:
            yield _not_followed(f"{where}: the sweep", [name])

    def of_settings(self) -> Iterator[Finding]:
        """Check the values that were set since the design was read."""
        for name in self._design.settings:
            yield from self.of_parameter(name, "--set", _values_of(self._design, name))

    def of_design(self, plan: Plan, corners: bool) -> Iterator[Finding]:
        """Check the values that were set, each measure's own `set`, and the corners."""
        design = self._design
        yield from self.of_settings()
        for key, measure in plan.measures.items():
            for name in measure.set:
                found = self.of_parameter(name, f"{design.path}: measures.{key}")
                yield from (each for each in found if each.code == "no-effect" or key in plan.in_time)
        if not corners:
            return
        where = f"{design.path}: corners"
        for name, written in design.file.corners.items():
            if name.lower() in map(str.lower, design.settings):
                text = f"--set: {name} holds at nominal and in the samples, but each corner gives it a value of its own"
                yield Finding("overridden", f"{text}. To run only some of those, use --corner.")
            if name.lower() != PROCESS:
                values = [x for each in written for x in _values_of(design.with_parameters({name: each}), name)]
                yield from self.of_parameter(name, where, values)
                if all(name.lower() in dict(plan.settings[x]) for x in plan.simulated):
                    yield _no_effect(where, f"every measure sets {name} for itself, so its corners are all alike")
            elif self._circuit.library and not self._uses_the_process():
                text = "the netlist uses nothing of the process, so its corners are all alike"
                yield _no_effect(where, f"{text}. Remove the netlist's own models")

    def _uses_the_process(self) -> bool:
        circuit = self._circuit
        assert circuit.library
        parts: tuple[Instance | Model, ...] = (*circuit.instances, *(bins[0] for bins in circuit.models.values()))
        return (
            any(each.in_library for each in parts)
            or any(each.role for each in circuit.elements)
            or bool(circuit.library.declared & self._used)
        )

    def of_draws(self, variation: Variation) -> Iterator[Finding]:
        """Check the random variables of this same circuit, except a kit's, which are also for devices not in use."""
        kits = self._circuit.library.declared if self._circuit.library else frozenset()
        for variable in (each for each in variation.variables if each.cause.lower() not in kits):
            if variable.symbol == f"~{variable.cause.lower()}":
                yield from self.of_parameter(variable.cause, f"{self._design.path}: vary")
            else:
                yield from self._of_waveforms(variable.symbol, f"{self._design.path}: vary: the draw")


def _contents(circuit: Circuit) -> tuple[object, Mapping[str, object]]:
    return [(x.name, x.nodes, x.model, list(x.formulas())) for x in circuit.elements], circuit.models


def _values_of(design: Design, name: str) -> list[Value]:
    return [value for key, value in design.parameters.items() if key.lower() == name.lower()]


def _no_effect(where: str, text: str) -> Finding:
    return Finding("no-effect", f"{where}: {text}.")


def _not_followed(what: str, sources: list[str]) -> Finding:
    text = f"{what} moves the DC value of {first_few(sources)}, but not the waveform that a transient follows"
    return Finding("waveform", f"{text}. Write both in terms of one parameter, and vary that.")
