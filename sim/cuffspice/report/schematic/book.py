"""Make a circuit's sheets: by its drawing files where they are true to it, and otherwise automatically."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from cuffspice.design.drawing import Block, Drawing, Placement, drawing_beside
from cuffspice.design.quantity import format_quantity
from cuffspice.design.table import read_table
from cuffspice.errors import InputError
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, matches
from cuffspice.report.schematic.automatic import automatic_layout
from cuffspice.report.schematic.check import MismatchError, check
from cuffspice.report.schematic.geometry import Pin, opposite
from cuffspice.report.schematic.levels import Level, distinct_levels
from cuffspice.report.schematic.parts import Component, parts_of
from cuffspice.report.schematic.placed import Placed
from cuffspice.report.schematic.sheet import Layout, Sheet, wire_up
from cuffspice.report.schematic.svg import picture

_PARTS_A_SHEET, _MOST_PARTS = 40, 300


def schematic_svg(circuit: Circuit) -> str:
    """Return one SVG picture, with a sheet for the top level and one for each subcircuit."""
    return picture(*draw(circuit))


def draw(circuit: Circuit) -> tuple[list[Sheet], list[str]]:
    """Return the sheets, and remarks on the whole."""
    top, blocks, remarks = _read_drawings(circuit)
    sheets: list[Sheet] = []
    left_out = 0
    for level in distinct_levels(circuit):
        parts = parts_of(level, blocks)
        room = max(0, _MOST_PARTS - sum(len(sheet.placed) for sheet in sheets))
        left_out += len(parts[room:])
        sheets += _sheets(level, parts, room, blocks.get(level.instance.subcircuit) if level.prefix else top)
    if left_out:
        remarks.append(f"{left_out} more parts are not drawn: see nominal.cir.")
    return sheets, remarks


def _read_drawings(circuit: Circuit) -> tuple[Placement | None, Mapping[str, Block], list[str]]:
    """Return the placement of the top level, those of the subcircuits, and why any file was set aside."""
    top, blocks, faults = None, dict[str, Block](), []
    for rank, path in enumerate(dict.fromkeys(map(drawing_beside, circuit.files))):
        try:
            if path.is_file():
                drawing = read_table(path, Drawing)
                blocks = drawing.subcircuit | blocks
                if rank == 0:  # the main netlist's
                    top = drawing.top
        except InputError as error:
            faults.append(f"A drawing is set aside. {error}".replace(str(path), path.name))
    return top, blocks, faults


def _sheets(level: Level, parts: list[Component], room: int, placement: Placement | None) -> Iterator[Sheet]:
    why = "Laid out automatically."
    if placement and placement.place and 0 < len(parts) <= room:
        try:
            yield _sheet(level, _as_placed(level, parts, placement), parts, list(_level_notes(level)))
            return
        except MismatchError as error:
            why = f"Laid out automatically, since the drawing file does not match the netlist: {error}."
    for start in range(0, min(len(parts), room), _PARTS_A_SHEET):
        layout = automatic_layout(level, parts[start : min(start + _PARTS_A_SHEET, room)])
        notes = ["Continued: nets of one name are joined."] if start else [*_level_notes(level), why]
        yield _sheet(level, layout, parts, notes)


def _sheet(level: Level, layout: Layout, all_parts: Sequence[Component], notes: list[str]) -> Sheet:
    here = [each.part for each in layout.placed]
    names = {part.name for part in here}
    mentioned = {net for part in all_parts for net in (*part.senses, *(node for _, node in part.unwired))}
    mentioned |= {net for part in all_parts if part.name not in names for net in part.nets}
    sheet = wire_up(level, layout, mentioned)
    check(sheet, level)
    sheet.title = level.instance.subcircuit or level.circuit.title or "Top level"
    sheet.notes = [*notes, *(note for part in here for note in part.notes), *_unwired_notes(level, here)]
    return sheet


def _as_placed(level: Level, parts: list[Component], placement: Placement) -> Layout:
    placed: dict[str, Placed] = {}
    for pattern, place in placement.place.items():
        matched = [part for part in parts if part.name not in placed and matches(part.name, pattern)]
        for count, part in enumerate(matched):
            x, y = place.x + count * place.step[0], place.y + count * place.step[1]
            placed[part.name] = Placed(part, place._replace(x=x, y=y))
    if missing := [part.name for part in parts if part.name not in placed]:
        raise MismatchError(f"it has no place for {missing[0]}")
    nets = {net for part in parts for net in part.nets}
    named = {GROUND, *(net for net in nets if any(matches(level.label(net), each) for each in placement.named))}
    terminals = [
        Pin((place.x, place.y), opposite(place.direction), level.node(name))
        for name, place in placement.terminals.items()
        if level.node(name) in nets - named
    ]
    wires = {level.node(name): corners for name, corners in placement.wires.items()}
    return Layout(list(placed.values()), named, terminals, wires)


def _level_notes(level: Level) -> Iterator[str]:
    """Yield notes on which instance is shown, on its ports that are tied together, and on its couplings."""
    instance = level.instance
    if level.alike:
        differ = any(other.values() != level.values() for other in level.alike)
        yield f"{1 + len(level.alike)} instances{', whose values differ' if differ else ''}. This is {instance.name}."
    elif instance.name:
        yield f"Instance {instance.name}."
    for port, node in instance.ports.items():
        if level.label(node) != port:
            yield f"Port {port} is tied to {_net(node, level)}."
    for element in level.elements:
        if element.device.role == "coupling":
            first, second = map(level.name_of, element.references)
            coupling = format_quantity(level.number(element.values[VALUE]), digits=6)
            yield f"{level.local(element.name)} couples {first} and {second} by {coupling}."


def _unwired_notes(level: Level, parts: Sequence[Component]) -> Iterator[str]:
    """Yield notes on where the bodies and the supply ports go, one for all parts that are alike."""
    groups = defaultdict(list)
    for part in parts:
        if part.unwired:
            groups[part.family, part.unwired].append(part.name)
    ways = Counter(family for family, _ in groups)
    for (family, unwired), names in groups.items():
        who = f"Each {family}" if ways[family] == 1 and len(names) > 1 else ", ".join(names)
        namesakes = ", ".join(port for port, node in unwired if port == level.label(node))
        others = [f"{port} to {_net(node, level)}" for port, node in unwired if port != level.label(node)]
        joints = [f"{namesakes} joined by name", *others] if namesakes else others
        yield f"{who}: {'; '.join(joints)}."


def _net(node: str, level: Level) -> str:
    return "ground" if node == GROUND else level.label(node)
