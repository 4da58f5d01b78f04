"""From a design to its checked, flat circuit."""

import os
import re
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping, Set
from dataclasses import replace
from pathlib import Path

from cuffspice.design.design import Design
from cuffspice.design.formula import Formula, Symbol, symbols
from cuffspice.design.parameters import TEMPERATURE, Value
from cuffspice.design.phrases import first_few
from cuffspice.design.process import Process, ProcessDevice
from cuffspice.errors import InputError, unknown
from cuffspice.files import find_file
from cuffspice.netlist.blocks import nest
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import Circuit, Library, prerequisites
from cuffspice.netlist.devices import OSDI_VARIABLE
from cuffspice.netlist.dialects.ngspice import options_beside
from cuffspice.netlist.dialects.registry import author_of
from cuffspice.netlist.flatten import Flattener
from cuffspice.netlist.includes import Includes
from cuffspice.netlist.macro_models import macro_models
from cuffspice.netlist.names import node_key
from cuffspice.netlist.notes import Notes
from cuffspice.netlist.physical import check_values
from cuffspice.netlist.scope import Globals, Scope
from cuffspice.netlist.template import is_template, render
from cuffspice.netlist.topology import checked_topology, loose_ends

Part = tuple[Path, str | None]
"""A file of the process, and its section."""
_KEPT = 8
_LOOKS_LIKE_A_CARD = re.compile(
    r"\.(?!title)[a-z]|[rclviefghdqmx]\w*(\s+\S+){2,5}\s+((dc|ac)\s+)?[-+{]?[\d.{]\S*$", re.IGNORECASE
)


def build_circuit(design: Design, *, draws: Collection[str] = (), keep: Iterable[str] = ()) -> Circuit:
    """The design's circuit, as it is or with its own `draws` of these scopes.

    It has only the .params that something uses, and those to `keep`.
    """
    process = design.process
    includes = Includes(Notes())
    parts: dict[Part, list[Card]] = {}
    given: dict[str, Formula] = {}
    if process:
        chosen = process.corner(design.process_corner, draws)
        for part in (*((path, None) for path in process.includes), *map(process.section, chosen.sections)):
            parts[part] = includes.read_kit(*part, process.path)
        given = {name.lower(): value for name, value in chosen.parameters.items()}
    library_cards = [card for cards in parts.values() for card in cards]
    loadable = not includes.has_commands and not any(
        re.search(r"[^\w./:\\@+~-]", str(path.absolute())) for path, _ in parts
    )
    given |= {
        name.lower(): declared.formula for name, declared in design.declared.items() if declared.formula is not None
    }
    given |= design.tissue_hook(design)
    given |= {name.lower(): float(value) for name, value in design.parameters.items() if not isinstance(value, str)}
    given[TEMPERATURE] = design.temperature
    shared = Globals(given, design.netlist, frozenset(card.path for card in library_cards), includes.notes)
    shared.spelling |= {name.lower(): name for name in design.declared}

    rendered = render(design.netlist, {**design.parameters, TEMPERATURE: design.temperature})
    title, *lines = rendered.lines
    shared.author = author_of([line.text for line in rendered.lines])
    shared.options |= {str(name): value for name, value in process.file.options.items()} if process else {}
    shared.options |= options_beside(design.netlist)
    shared.draws, shared.weak = {} if draws else None, includes.added
    shared.native_models = (*(process.native_models if process else ()), *_allowed_native_models())
    if _LOOKS_LIKE_A_CARD.match(title.text.strip()):
        shared.note(
            title,
            "title",
            f"'{title.text.strip()}' is taken as the title, as line 1 always is. If it is a card, put a title above it",
        )
    cards = _before_end(includes.expand_netlist(design.netlist, lines, process), shared)
    loadable &= not includes.added
    top, flattener = Scope(shared), Flattener(process_devices(design))
    top.bind(Symbol(TEMPERATURE))  # any formula may use it, as temper
    try:
        flattener.expand(nest([*library_cards, *cards], design.netlist), top)
    except InputError as error:
        if not (process and includes.lacking and re.search("unknown (subcircuit|model)", str(error))):
            raise
        cure = f" Point {variable} or PDK_ROOT at the whole kit." if (variable := _variable_of(process)) else ""
        raise InputError(
            f"{error}\nThis copy of {process.name} lacks {first_few(list(includes.lacking))}.{cure}"
        ) from error
    if not flattener.elements:
        raise InputError(f"{design.netlist}: the netlist has no elements. Line 1 is the title; elements go below it.")

    in_library = frozenset(name for name, found in top.definitions.items() if found.card.path in shared.library_files)
    wanted = _bind_design_names(design, top, in_library, keep)
    hints, models = flattener.settings.hints, flattener.used_models(shared)
    formulas = [
        *(formula for element in flattener.elements for formula in element.formulas()),
        *(formula for bins in models.values() for model in bins for formula in model.values.values()),
        *(hint.value for _, hint in hints),
    ]
    needed = prerequisites(shared.parameters, wanted.union(*map(symbols, formulas)))
    circuit = Circuit(
        title=re.sub(r"(?i)^(\.title|\*+)", "", title.text.strip()).strip(),
        elements=tuple(flattener.elements),
        instances=tuple(flattener.instances),
        models=models,
        parameters={name: formula for name, formula in shared.parameters.items() if name in needed},
        spelling={name: shared.spelling.get(name, name) for name in needed},
        options=shared.options,
        hints=tuple(hint for _, hint in hints),
        library=_library(parts, in_library, shared, flattener, loadable) if process else None,
        structural=rendered.structural | shared.structural,
        untraced=rendered.untraced,
        files=tuple(dict.fromkeys(path.resolve() for path in (design.netlist, *rendered.templates, *includes.files))),
        notes=(),
        has_draws=shared.has_draws,
        draws=tuple(draw for draw in (shared.draws or {}).values() if draw.symbol in needed),
        native_models=shared.native_models * any(element.kind[0] == "n" for element in flattener.elements),
    )
    for card, hint in hints:
        if hint.node not in circuit.nodes:
            raise unknown(card, "node", hint.node, circuit.nodes)
    probed = {node_key(node) for measure in design.file.measures.values() for pair in measure.probed for node in pair}
    circuit = checked_topology(circuit, probed)
    check_values(circuit, flattener.devices, circuit.nominal)
    macros = macro_models(circuit, design.netlist)
    notes = (*shared.notes.findings(macros.values()), *circuit.notes, *loose_ends(circuit, probed))
    return replace(circuit, notes=notes, macro_models=macros)


def _variable_of(process: Process) -> str | None:
    return process.file.location.environment if process.file.location else None


def _allowed_native_models() -> list[Path]:
    """An OSDI file is a program, so only the user's own environment can name one."""
    names = filter(None, os.environ.get(OSDI_VARIABLE, "").split(os.pathsep))
    return [find_file(name, Path(), OSDI_VARIABLE).resolve() for name in names]


def process_devices(design: Design) -> dict[str, ProcessDevice]:
    """The devices of the design's process, by lower-case role."""
    return {role.lower(): device for role, device in design.process.file.devices.items()} if design.process else {}


def _library(
    parts: Mapping[Part, list[Card]],
    declared: frozenset[str],
    shared: Globals,
    flattener: Flattener,
    loadable: bool,
) -> Library:
    # ngspice makes a function of a random .param, which no later .param overrides. So the parameters that use it are
    # restated instead, and a model card that draws for itself cannot be loaded from the library at all.
    random = declared & shared.random
    users = {name for name, formula in shared.parameters.items() if symbols(formula) & random}
    cards = [model for bins in flattener.used_models(shared).values() for model in bins if model.in_library]
    draws = any(
        model.where in shared.random_cards or random & symbols(value)
        for model in cards
        for value in model.values.values()
    )
    # A deck has numbers for all but the library's model cards, so it loads only the sections that hold those.
    places = {model.where for model in cards}
    used = tuple(part for part, own in parts.items() if places and (not part[1] or places.intersection(map(str, own))))
    return Library(used, declared, declared & {*shared.given, *users}, loadable and not draws)


def _before_end(cards: list[Card], shared: Globals) -> list[Card]:
    """ngspice reads on past .end. So does this, as far as the last one, or if definitions follow; for the rest may be notes."""
    ends = [index for index, card in enumerate(cards) if card.keyword == ".end"]
    last = ends[-1] if ends else len(cards)
    if cards[last + 1 :] and cards[last + 1].keyword in (".subckt", ".model"):
        last = len(cards)
    if cards[last + 1 :]:
        shared.note(cards[last + 1], "not-read", "this and all below it is set aside, since it follows .end")
    if ends and any(card.keyword != ".end" for card in cards[ends[0] : last]):
        shared.note(cards[ends[0]], "dialect", "what follows this .end is read too, as in ngspice")
    return [card for card in cards[:last] if card.keyword != ".end"]


def _bind_design_names(design: Design, top: Scope, in_library: frozenset[str], keep: Iterable[str]) -> set[str]:
    """Resolve the parameters that the design may refer to although no element does."""
    own = [name for name in top.definitions if name not in in_library]
    for name, where in design.origins.items():
        if name.lower() not in top.definitions:
            spelled = (top.shared.spelling[known] for known in own)
            raise unknown(where, "parameter", name, (*design.declared, *spelled, TEMPERATURE))
    for name, value in design.parameters.items():
        if isinstance(value, str) and name.lower() in own and not is_template(design.netlist):
            raise InputError(
                f"{design.path}: parameters.{name}: '{value}' is text, so it cannot replace the netlist's .param. "
                'Write a quantity, or { formula = "..." }.'
            )
    used = {name.lower() for measure in design.file.measures.values() for name in (*measure.set, *measure.names_used)}
    wanted = {*top.shared.given, *used.union(keep).intersection(own)}
    for name in sorted(wanted):
        try:
            top.bind(Symbol(name))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{design.path}: parameters.{name}: {error}") from error
    return wanted


def _values_of(design: Design) -> dict[str, Value]:
    return {name.lower(): value for name, value in design.parameters.items()} | {TEMPERATURE: design.temperature}


def _can_take(circuit: Circuit, design: Design, changed: Set[str]) -> bool:
    free = {name for name, now in circuit.parameters.items() if isinstance(now, float)}
    return (
        not design.file.tissue and changed <= (free & _values_of(design).keys()) - circuit.structural - circuit.untraced
    )


def with_values(circuit: Circuit, design: Design, changed: Iterable[str]) -> Circuit:
    """The circuit of a design that differs from this circuit's only in some parameters. It is parsed again only if need be."""
    known, names = _values_of(design), set(map(str.lower, changed))
    if not _can_take(circuit, design, names):
        return build_circuit(design)
    circuit = replace(circuit, parameters={**circuit.parameters, **{name: float(known[name]) for name in names}})
    check_values(circuit, process_devices(design), circuit.nominal)
    return circuit


class Circuits:
    """Those of one design at many values and corners. The netlist is read again only for another process corner or structure."""

    def __init__(self) -> None:
        self._known: dict[object, deque[tuple[dict[str, Value], Circuit]]] = defaultdict(lambda: deque(maxlen=_KEPT))

    def of(self, design: Design, draws: tuple[str, ...] = ()) -> Circuit:
        """As `build_circuit`."""
        values, known = _values_of(design), self._known[design.process_corner, draws]
        for earlier, circuit in known:
            changed = {name for name in values.keys() | earlier.keys() if values.get(name) != earlier.get(name)}
            if not changed or _can_take(circuit, design, changed):
                return with_values(circuit, design, changed) if changed else circuit
        known.appendleft((values, build_circuit(design, draws=draws)))
        return known[0][1]
