"""Build a design's checked, flat circuit."""

import os
import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from dataclasses import replace
from pathlib import Path

from cuffspice.design.builtins import MODELS
from cuffspice.design.design import Design
from cuffspice.design.drawing import drawing_beside
from cuffspice.design.formula import Formula, Symbol, symbols
from cuffspice.design.parameters import TEMPERATURE, Value
from cuffspice.design.phrases import first_few
from cuffspice.design.process import ProcessDevice
from cuffspice.errors import InputError, unknown
from cuffspice.files import locate
from cuffspice.findings import Finding
from cuffspice.netlist.blocks import nest
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import VALUE, Circuit, Library, Model, prerequisites
from cuffspice.netlist.dialects.ngspice import spiceinit_options
from cuffspice.netlist.dialects.registry import author_of
from cuffspice.netlist.elements.devices import OSDI_VARIABLE
from cuffspice.netlist.flatten import Flattener
from cuffspice.netlist.includes import Includes
from cuffspice.netlist.input_files import InputFiles
from cuffspice.netlist.macro_models import macro_models
from cuffspice.netlist.names import node_key
from cuffspice.netlist.physical import check_values
from cuffspice.netlist.scope import Globals, KitSwitch, Scope, UndefinedDevice
from cuffspice.netlist.templating.render import is_template, render
from cuffspice.netlist.topology import checked_topology, loose_ends

Part = tuple[Path, str | None]
"""A file of the process, and its section."""
_CIRCUITS_KEPT = 8
_UNLOADABLE = re.compile(r"[^\w./:\\@+~-]")
"""A character that ngspice cannot take in the path of a library."""
_LOOKS_LIKE_A_CARD = re.compile(
    r"\.(?!title)[a-z]|[rclviefghdqmx]\w*(\s+\S+){2,5}\s+((dc|ac)\s+)?[-+{]?[\d.{]\S*$", re.IGNORECASE
)


def build_circuit(design: Design, *, draws: Collection[str] = (), keep: Iterable[str] = ()) -> Circuit:
    """Return the design's checked, flat circuit. It has only the .params that something uses, and those to `keep`.

    `draws` names the scopes, "process" or "mismatch", whose own random calls become parameters of the circuit.
    """
    files, keep = InputFiles(), set(keep)
    with files.quoting_only_spice():
        return _build(design, draws, keep, files)


def _build(design: Design, draws: Collection[str], keep: Set[str], files: InputFiles) -> Circuit:
    process, includes = design.process, Includes(files)
    parts: dict[Part, list[Card]] = {}
    given: dict[str, Formula] = {}
    if process:
        chosen = process.corner(design.process_corner, draws)
        for part in (*((path, None) for path in process.includes), *map(process.section, chosen.sections)):
            parts[part] = includes.read_kit(*part, process.path)
        given = {name.lower(): value for name, value in chosen.parameters.items()}
    given |= _design_parameters(design)
    library_cards = [card for cards in parts.values() for card in cards]
    loadable = not includes.has_commands and not any(_UNLOADABLE.search(str(path.absolute())) for path, _ in parts)

    rendered = render(design.netlist, {**design.parameters, TEMPERATURE: design.temperature}, files)
    title, *lines = rendered.lines
    author = author_of([line.text for line in rendered.lines])
    shared = Globals(
        given=given,
        netlist=design.netlist,
        library_files=frozenset(card.path for card in library_cards),
        devices=process_devices(design),
        notes=includes.notes,
        author=author,
        syntax=author.syntax,
        spelling={name.lower(): name for name in design.declared},
        draws={} if draws else None,
        overridable=includes.added,
        options={str(name): value for name, value in process.file.options.items()} if process else {},
        native_models=(*(process.native_models if process else ()), *_allowed_native_models()),
        named=_names_given_values(design, keep),
        varied=[pattern for pattern in design.file.vary if may_name_a_parameter_of_an_instance(pattern)],
        kit_switches=_kit_switches(design),
    )
    if (spiceinit := design.netlist.with_name(".spiceinit")).is_file():
        shared.options |= spiceinit_options(files.read(spiceinit))
    if _LOOKS_LIKE_A_CARD.match(heading := title.text.strip()):
        remark = f"'{heading}' is taken as the title, as line 1 always is. If it is a card, put a title above it"
        shared.note(title, "title", remark)
    cards = _before_end(includes.expand_netlist(design.netlist, lines, process), shared)
    top, flattener = Scope(shared), Flattener(shared)
    top.bind(Symbol(TEMPERATURE))  # any formula may use it, as temper
    try:
        flattener.expand(nest([*library_cards, *cards], design.netlist), top)
    except InputError as error:
        if not (process and includes.lacking and isinstance(error.__cause__, UndefinedDevice)):
            raise
        message = f"{error}\nThis copy of {process.name} lacks {first_few(list(includes.lacking))}."
        if (location := process.file.location) and location.environment:
            message += f" Point {location.environment} or PDK_ROOT at the whole kit."
        raise InputError(message) from error
    if not flattener.elements:
        raise InputError(f"{design.netlist}: the netlist has no elements. Line 1 is the title; elements go below it.")

    in_library = frozenset(name for name, found in top.definitions.items() if found.card.path in shared.library_files)
    wanted = _bind_design_names(design, top, flattener, in_library, keep)
    models = flattener.used_models()
    every_model = [model for bins in models.values() for model in bins]
    formulas = [
        *(formula for element in flattener.elements for formula in element.formulas()),
        *(formula for model in every_model for formula in model.values.values()),
        *(hint.value for _, hint in shared.hints),
        *shared.lifted.values(),
    ]
    needed = prerequisites(shared.parameters, wanted.union(*map(symbols, formulas)))
    reached = needed | shared.structural
    used = _files_used(design, [*rendered.templates, *includes.files])
    kit_files = includes.files.keys() - includes.outside_kit if process and process.path.parent == MODELS else ()
    circuit = Circuit(
        title=re.sub(r"(?i)^(\.title|\*+)", "", heading).strip(),
        elements=tuple(flattener.elements),
        instances=tuple(flattener.instances),
        models=models,
        parameters={name: formula for name, formula in shared.parameters.items() if name in needed},
        spelling={name: shared.spelling.get(name, name) for name in needed},
        options=shared.options,
        hints=tuple(hint for _, hint in shared.hints),
        library=_library(parts, in_library, shared, every_model, loadable and not includes.added) if process else None,
        structural=rendered.structural | shared.structural,
        untraced=rendered.untraced,
        files=used,
        own_files={path: includes.outside_kit.get(path, path) for path in used if path not in kit_files},
        has_draws=shared.has_draws,
        lifted=shared.lifted,
        draws=tuple(draw for draw in (shared.draws or {}).values() if draw.symbol in reached),
        native_models=shared.native_models if any(element.kind[0] == "n" for element in flattener.elements) else (),
    )
    circuit = _checked(circuit, design, shared)
    if len(rendered.templates) < 2:
        return circuit
    # A file from .include has proved to be SPICE by now, but a template can put any file's text into a card.
    return replace(circuit, notes=tuple(map(files.without_foreign_text, circuit.notes)))


def _checked(circuit: Circuit, design: Design, shared: Globals) -> Circuit:
    """Return the circuit with its warnings and its macro-models. Raises InputError for impossible wiring or values."""
    for card, hint in shared.hints:
        if hint.node not in circuit.nodes:
            raise unknown(card, "node", hint.node, circuit.nodes)
    probed = {node_key(node) for measure in design.file.measures.values() for pair in measure.probed for node in pair}
    circuit = checked_topology(circuit, probed)
    check_values(circuit, shared.devices, circuit.nominal)
    macros = macro_models(circuit, design.netlist)
    notes = (*shared.notes.findings(macros.values()), *circuit.notes, *loose_ends(circuit, probed))
    if shared.has_fixed_draws:
        text = "a random call in an .if, an option or a Laplace function keeps its middle value in every sample"
        notes += (Finding("structural", f"{design.netlist}: {text}. Move it to a .param or to an element's value."),)
    return replace(circuit, notes=notes, macro_models=macros)


def _design_parameters(design: Design) -> dict[str, Formula]:
    given = {name.lower(): each.formula for name, each in design.declared.items() if each.formula is not None}
    given |= design.tissue_hook(design)
    given |= {name.lower(): float(value) for name, value in design.parameters.items() if not isinstance(value, str)}
    return given | {TEMPERATURE: design.temperature}


def _names_given_values(design: Design, keep: Set[str]) -> dict[str, str]:
    """Return the names that may be those of values on cards. A declared name is a parameter, unless it is a path."""
    tables = filter(None, (design.file.optimize, *design.file.optimize_for.values()))
    names = [name for name in sorted(keep) if "." in name]
    names += [name for table in tables for name in table.parameters if name.lower() in keep]
    names += [*design.parameters, *design.declared, *design.file.corners, *design.file.trim]
    for measure in design.file.measures.values():
        names += [*measure.set, *(name for _, name, _ in measure.parameter_values if "." in name)]
    declared = {name.lower() for name in design.declared if "." not in name}
    return {name.lower(): name for name in names if name.lower() not in declared}


def may_name_a_parameter_of_an_instance(pattern: str) -> bool:
    """Return whether a key of [vary] ends in a plain name, as XU*.Vos does. One such as *.R* means elements."""
    owner, _, name = pattern.rpartition(".")
    return bool(owner) and name.isidentifier()


def _kit_switches(design: Design) -> dict[str, KitSwitch]:
    if not design.process:
        return {}
    file, own = design.process.file, {name.lower() for name in (*design.parameters, *design.declared)}
    listed = [str(x).lower() for key, values in design.file.corners.items() if key.lower() == "process" for x in values]
    here = (design.process_corner or file.nominal).lower()
    statistical = {name.lower() for table in (file.statistics, file.mismatch) if table for name in table.parameters}
    by_corner: dict[str, dict[str, float]] = {name.lower(): {} for name in (*file.parameters, *statistical)}
    for corner, table in file.corners.items():
        if corner.lower() in (here, *listed) or ("all" in listed and not table.by_name_only):
            for name, value in table.parameters.items():
                by_corner.setdefault(name.lower(), {})[corner.lower()] = value
    return {
        name: KitSwitch(name in statistical, corners, name not in statistical and here not in corners)
        for name, corners in by_corner.items()
        if name not in own
    }


def _files_used(design: Design, included: list[Path]) -> tuple[Path, ...]:
    netlists = [path.resolve() for path in (design.netlist, *included)]
    others = [*map(drawing_beside, netlists), design.netlist.with_name(".spiceinit")]
    if design.process:
        others.append(design.process.path)
    return tuple(dict.fromkeys([*netlists, *(path.resolve() for path in others if path.is_file())]))


def _allowed_native_models() -> Iterator[Path]:
    """Yield the OSDI files that the user's own environment names. Each is a program, so no design may name one."""
    for number, name in enumerate(filter(None, os.environ.get(OSDI_VARIABLE, "").split(os.pathsep)), 1):
        if not (path := locate(name, Path())):
            raise InputError(f"{OSDI_VARIABLE}: cannot find the file that its entry {number} names. Correct the path.")
        yield path.resolve()


def process_devices(design: Design) -> dict[str, ProcessDevice]:
    return {role.lower(): device for role, device in design.process.file.devices.items()} if design.process else {}


def _library(
    parts: Mapping[Part, list[Card]], declared: frozenset[str], shared: Globals, models: list[Model], loadable: bool
) -> Library:
    # ngspice makes a function of a random .param, which no later .param overrides. So the parameters that use it are
    # restated instead, and a model card that draws for itself cannot be loaded from the library at all.
    random = declared & shared.random
    users = {name for name, formula in shared.parameters.items() if symbols(formula) & random}
    cards = [model for model in models if model.in_library]
    draws = any(
        model.where in shared.random_cards or random & symbols(value)
        for model in cards
        for value in model.values.values()
    )
    # A deck has numbers for all but the library's model cards, so it loads only the sections that hold those.
    places = {model.where for model in cards}
    used = tuple(part for part, own in parts.items() if places and (not part[1] or places.intersection(map(str, own))))
    return Library(used, declared, declared & {*shared.given, *users} | shared.redefined, loadable and not draws)


def _before_end(cards: list[Card], shared: Globals) -> list[Card]:
    """Return the cards to read. ngspice reads past .end; this stops at the last one, unless a definition follows it."""
    # What follows the last .end may be notes.
    ends = [index for index, card in enumerate(cards) if card.keyword == ".end"]
    last = ends[-1] if ends else len(cards)
    if cards[last + 1 :] and cards[last + 1].keyword in (".subckt", ".model"):
        last = len(cards)
    if cards[last + 1 :]:
        shared.note(cards[last + 1], "not-read", "this and all below it is set aside, since it follows .end")
    if ends and any(card.keyword != ".end" for card in cards[ends[0] : last]):
        shared.note(cards[ends[0]], "dialect", "what follows this .end is read too, as in ngspice")
    return [card for card in cards[:last] if card.keyword != ".end"]


def _paths_in(flattener: Flattener) -> Iterator[str]:
    for element in flattener.elements:
        yield from (element.name if key == VALUE else f"{element.name}.{key}" for key in element.values)
    for instance in flattener.instances:
        yield from (f"{instance.name}.{key}" for key in instance.passed)


def _bind_design_names(
    design: Design, top: Scope, flattener: Flattener, in_library: frozenset[str], keep: Iterable[str]
) -> set[str]:
    """Resolve the parameters that the design may refer to although no element does."""
    own = [name for name in top.definitions if name not in in_library]
    paths = {name: f"{design.path}: parameters" for name in design.declared if "." in name}
    for name, where in {**paths, **design.origins}.items():
        if name.lower() not in top.definitions and name.lower() not in top.shared.lifted:
            spelled = (top.shared.spelling[known] for known in own)
            known = (*(each for each in design.declared if each != name), *spelled, TEMPERATURE)
            raise unknown(where, "parameter", name, (*known, *_paths_in(flattener)))
    for name, value in design.parameters.items():
        if isinstance(value, str) and (name in paths or (name.lower() in own and not is_template(design.netlist))):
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
    return wanted.union(top.shared.lifted)


def _values_of(design: Design) -> dict[str, Value]:
    return {name.lower(): value for name, value in design.parameters.items()} | {TEMPERATURE: design.temperature}


def _can_reuse(circuit: Circuit, design: Design, changed: Set[str]) -> bool:
    free = {name for name, now in circuit.parameters.items() if isinstance(now, float)}
    adjustable = (free & _values_of(design).keys()) - circuit.structural - circuit.untraced
    return not design.file.tissue and changed <= adjustable


def with_values(circuit: Circuit, design: Design, changed: Iterable[str]) -> Circuit:
    """Return the circuit of a design that differs from this circuit's only in the `changed` parameters, parsing only if need be."""
    known, names = _values_of(design), set(map(str.lower, changed))
    if not _can_reuse(circuit, design, names):
        return build_circuit(design)
    circuit = replace(circuit, parameters={**circuit.parameters, **{name: float(known[name]) for name in names}})
    check_values(circuit, process_devices(design), circuit.nominal)
    return circuit


class Circuits:
    """A cache of one design's circuits. The netlist is read again only for another process corner or structure."""

    def __init__(self) -> None:
        self._known: dict[object, deque[tuple[dict[str, Value], Circuit]]] = {}

    def of(self, design: Design, draws: tuple[str, ...] = ()) -> Circuit:
        values = _values_of(design)
        known = self._known.setdefault((design.process_corner, draws), deque(maxlen=_CIRCUITS_KEPT))
        for earlier, circuit in known:
            changed = {name for name in values.keys() | earlier.keys() if values.get(name) != earlier.get(name)}
            if not changed or _can_reuse(circuit, design, changed):
                return with_values(circuit, design, changed) if changed else circuit
        known.appendleft((values, build_circuit(design, draws=draws)))
        return known[0][1]
