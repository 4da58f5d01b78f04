"""Write a circuit as a deck. Only checked names and numbers reach it: none of the user's own text is passed on."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

from cuffspice.design.formula import Call, Formula, Probe, Symbol, evaluate, rewrite, symbols
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.errors import InputError
from cuffspice.netlist.bins import BOUNDS, SIZES, fitting_bin, span
from cuffspice.netlist.circuit import VALUE, Circuit, Element, Library, Model
from cuffspice.netlist.names import DeckNames

# ngspice's defaults (1e-3, 1 µV, 1 pA) are coarser than the signals that these circuits carry.
DEFAULT_OPTIONS: dict[str, float | str] = {"reltol": 1e-5, "vntol": 1e-8, "abstol": 1e-13}
_LINE_WIDTH = 200
_LINE = re.compile(rf"\S.{{0,{_LINE_WIDTH - 3}}}(?= |$)|\S+")
_LONGEST_EXPRESSION = 1_000_000


def number(value: float) -> str:
    """Return a number as text, in full precision."""
    return repr(float(value)).removesuffix(".0")


@lru_cache(maxsize=16384)  # a kit's model cards are written again for each deck
def _assignment(key: str, value: float) -> str:
    return f"{_safe_key(key)}={number(value + 0.0)}"


def comment(text: str) -> str:
    """Return a comment line that ngspice cannot take for anything else."""
    return "* " + re.sub(r"[^\w .,:()/%=+*<>-]", " ", text)[:_LINE_WIDTH].strip()


def _numbers(
    formulas: Mapping[str, Formula], defaults: Mapping[str, float], values: Mapping[str, float]
) -> dict[str, float]:
    return {name: float(evaluate(formulas.get(name, default), values)) for name, default in defaults.items()}


def bin_bounds(element: Element, circuit: Circuit, values: Mapping[str, float]) -> list[dict[str, float]]:
    """Return the size limits of each card of an element's family, or none if its model is not binned."""
    bins = circuit.models[str(element.model)]
    return [_numbers(model.values, BOUNDS, values) for model in bins] if _is_binned(element, bins[0]) else []


def model_of(element: Element, circuit: Circuit, values: Mapping[str, float]) -> Model:
    """Return an element's model. Of a binned family, it is the bin for its size at these values. Raises InputError."""
    bins = circuit.models[str(element.model)]
    if not (bounds := bin_bounds(element, circuit, values)):
        return bins[0]
    size = _numbers(element.values, SIZES, values)
    if (place := fitting_bin(bounds, size, circuit.options)) is None:
        spans = " and ".join("{} from {:.3g} to {:.3g} m".format(side, *span(bounds, side)) for side in ("w", "l"))
        raise InputError(
            f"{element.where}: {element.name}, with w={size['w']:g} and l={size['l']:g}, fits no bin of the model "
            f"{bins[0].name.rpartition('.')[0]}, which has {spans}. Check its size and its units."
        )
    return bins[place]


def with_its_bins(circuit: Circuit, changing: Iterable[str]) -> Circuit:
    """Return the circuit without its unused bins, which are most of what a worker is sent. All stay if a size is `changing`."""
    users, moving = [element for element in circuit.elements if element.model], circuit.dependents(changing)
    if any(moving & symbols(element.values.get(key, 0.0)) for element in users for key in SIZES):
        return circuit
    used = {id(model_of(element, circuit, circuit.nominal)) for element in users}
    models = {key: tuple(model for model in bins if id(model) in used) for key, bins in circuit.models.items()}
    return replace(circuit, models=models)


def _is_binned(element: Element, model: Model) -> bool:
    return not re.sub(r" \d+$", "", str(element.model)).endswith(re.sub(r" \d+$", "", model.name))


class DeckWriter:
    """Writes one circuit at given values of all its parameters, as `Circuit.values` returns them."""

    def __init__(self, circuit: Circuit, names: DeckNames, values: Mapping[str, float]) -> None:
        self._circuit, self._names, self._values = circuit, names, values

    def cards(self, *, load_library: bool = False) -> list[str]:
        """Return the deck without its .end. With `load_library`, the process's models are loaded by .lib, not copied."""
        circuit = self._circuit
        library = circuit.library if load_library and circuit.library and circuit.library.loadable else None
        options = {**DEFAULT_OPTIONS, **circuit.options}
        settings = (f"{name}={value if isinstance(value, str) else number(value)}" for name, value in options.items())
        lines = [
            comment(circuit.title or "untitled"),
            f".options noinit {' '.join(settings)}",  # in a transient's table of nodes, a name can look like an error
            f".temp {number(self._values[TEMPERATURE])}",
            *(self._library_cards(library) if library else ()),
        ]
        for name, model in self.models().items():
            if not (library and model.in_library):
                lines += self._model_card(name, model)
        instance = ""
        for element in circuit.elements:
            if (inside := element.name.rpartition(".")[0]) != instance:
                lines.append(comment(f"inside {inside}" if inside else "top level"))
                instance = inside
            cards = self._switch_cards(element) if element.device.is_switch else [self._element_card(element)]
            lines += [line for card in cards for line in _folded(card)]
        for hint in circuit.hints:
            lines.append(f"{hint.keyword} v({self._names.nodes[hint.node]})={self._number(hint.value)}")
        return lines

    def models(self) -> dict[str, Model]:
        """Return the models that the deck needs, by deck name."""
        return dict(self._model(element) for element in self._circuit.elements if element.model)

    def _model(self, element: Element) -> tuple[str, Model]:
        name, model = self._names.models[str(element.model)], model_of(element, self._circuit, self._values)
        return f"{name}.{model.name.rpartition('.')[2]}" if _is_binned(element, model) else name, model

    def _library_cards(self, library: Library) -> Iterator[str]:
        for path, section in library.parts:
            yield f".lib {path.absolute()} {section}" if section else f".include {path.absolute()}"
        nominal = self._circuit.nominal
        for name, formula in self._circuit.parameters.items():
            is_moved = isinstance(formula, float) and self._values[name] != nominal[name]
            if name in library.restated or (name in library.declared and (is_moved or name in self._circuit.drawn)):
                yield f".param {name}={number(self._values[name])}"

    def _model_card(self, name: str, model: Model) -> list[str]:
        texts = (f"{key}={text}" if text else key for key, text in model.texts.items() if key != "noiseless")
        return _folded(" ".join([".model", name, model.type, *texts, *self._assignments(model.values)]))

    def _element_card(self, element: Element) -> str:
        names, values = self._names, dict(element.values)
        fields = [names.elements[element.key], *(names.nodes[node] for node in element.nodes)]
        fields += [names.elements[name] for name in element.references]
        if VALUE in values:
            fields.append(self._number(values.pop(VALUE)))
        if element.device.is_source:
            fields.append("ac 0")
        if element.waveform:
            fields.append(f"{element.waveform.shape}({' '.join(map(self._number, element.waveform.arguments))})")
        if element.behaviour:
            formula = element.behaviour.formula
            text = self._expression(rewrite(formula, lambda x: self._value(x) if isinstance(x, Symbol) else x))
            fields.append(f"r={{{text}}}" if element.kind == "r" else f"{element.behaviour.quantity}={text}")
        if element.model:
            fields.append(self._model(element)[0])
        return " ".join([*fields, *element.flags, *self._assignments(values)])

    def _switch_cards(self, switch: Element) -> list[str]:
        """Put a switch in a circuit of its own and copy its conductance, since ngspice takes it to be open in AC and noise."""
        name, (one, other) = self._names.elements[switch.key], (self._names.nodes[node] for node in switch.nodes[:2])
        held, white = f"cuffspice.{name}.held", f"cuffspice.{name}.white"
        least = 1 / self._value(self._model(switch)[1].values.get("roff", 1e12))
        # At so high a voltage, its own noise is nothing beside its current.
        siemens = f"max(-i(v.{name}.hold) / 1e6, {number(min(least, 1e-9))})"
        return [
            comment(f"{switch.name} acts through a copy of its conductance, which AC and noise analyses see rightly"),
            f"v.{name}.hold {held} 0 1e6",
            " ".join([name, held, "0", *self._element_card(switch).split()[3:]]),
            f"{self._names.noise_maker(switch.key)} {white} 0 1",
            f"b.{name}.copy {one} {other} i={siemens} * (v({one}) - v({other})) + sqrt({siemens}) * v({white})",
        ]

    def _assignments(self, values: Mapping[str, Formula]) -> list[str]:
        return [_assignment(key, x if isinstance(x, float) else self._value(x)) for key, x in values.items()]

    def _value(self, formula: Formula) -> float:
        return float(evaluate(formula, self._values))

    def _number(self, formula: Formula) -> str:
        return number(self._value(formula))

    def _expression(self, formula: Formula) -> str:
        if isinstance(formula, Probe):
            targets = {"v": self._names.nodes, "i": self._names.elements}
            return f"{formula.kind}({targets[formula.kind][formula.target]})" if formula.target else formula.kind
        if not isinstance(formula, Call):
            text = self._number(formula)
            return f"({text})" if text.startswith("-") else text
        texts = [self._expression(argument) for argument in formula.arguments]
        if sum(map(len, texts)) > _LONGEST_EXPRESSION:  # some functions below write an argument more than once
            raise InputError(
                f"{self._circuit.files[0]}: a behavioural formula is too long for ngspice. Split it between sources."
            )
        match formula.function, texts:
            case "neg", [x]:
                return f"(-{x})"
            case "!", [x]:
                return f"({x} == 0)"
            case "if", [test, yes, no]:
                return f"({test} ? {yes} : {no})"
            case "int", [x]:
                return f"(sgn({x}) * floor(abs({x})))"
            case "%", [x, y]:
                return f"({x} - {y} * sgn({x} / {y}) * floor(abs({x} / {y})))"
            case "pwr", [x, y]:  # a B source's own pwr() keeps the sign of its base, and its pow() drops it
                return f"({x} ** {y})"
            case "pow", [x, y]:
                return f"({x} ** {y} * ({x} < 0 ? cos(pi * {y}) : 1))"
            case "pwl", [x, *points]:  # its points must be bare numbers
                return f"pwl({x}, {', '.join(point.strip('()') for point in points)})"
            case function, arguments if function[0].isalpha():
                return f"{function}({', '.join(arguments)})"
        return f"({f' {formula.function} '.join(texts)})"


@lru_cache(maxsize=4096)
def _safe_key(key: str) -> str:
    return re.sub(r"[^a-z0-9_]", "_", key)


def _folded(card: str) -> list[str]:
    if len(card) <= _LINE_WIDTH:
        return [card]
    first, *others = _LINE.findall(card)  # textwrap would take longer than ngspice does to read it
    return [first, *(f"+ {line}" for line in others)]
