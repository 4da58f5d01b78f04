"""A sheet holds placed parts, the wires between them and the names of the nets."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from cuffspice.netlist.circuit import GROUND
from cuffspice.report.schematic.geometry import Box, Edge, Pin, Point, Text, branches_of, cells_along, opposite
from cuffspice.report.schematic.levels import Level
from cuffspice.report.schematic.placed import Placed
from cuffspice.report.schematic.routing import Router

_WIDEST_CORE = 4


class Layout(NamedTuple):
    """What a placement settles. Its nets are the circuit's nodes."""

    placed: list[Placed]
    named: Collection[str]
    """The nets that are joined by name."""
    terminals: Sequence[Pin] = ()
    wires: Mapping[str, Sequence[Point]] = {}


class Tag(NamedTuple):
    """A net's name, or else a ground symbol, at a pin or on a wire."""

    pin: Pin
    text: Text | None

    @property
    def box(self) -> Box:
        x, y = self.pin.at
        return self.text.box if self.text else Box(x + self.aside - 0.7, y + 0.4, x + self.aside + 0.7, y + 1)

    @property
    def aside(self) -> float:
        """Return how far to the right a ground symbol hangs, so as to clear an upward pin."""
        return 1.5 if self.pin.outward[1] < 0 else 0


@dataclass
class Sheet:
    """All that is drawn. A wire does not know its net: `check` finds that from the picture."""

    placed: list[Placed]
    title: str = ""
    notes: list[str] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    dots: set[Point] = field(default_factory=set)
    tags: list[Tag] = field(default_factory=list)
    labels: list[Tag] = field(default_factory=list)
    """Names written along wires."""
    cores: list[Box] = field(default_factory=list)

    @property
    def boxes(self) -> list[Box]:
        """Return the boxes of everything but the wires."""
        parts = (box for each in self.placed for box in each.boxes)
        return [*parts, *self.cores, *(tag.box for tag in self.tags + self.labels)]


def wire_up(level: Level, layout: Layout, mentioned: Collection[str]) -> Sheet:
    """Route and name the nets. Those `mentioned` in text or on another sheet are named even where room is short."""
    sheet = Sheet(layout.placed, cores=list(_cores(layout.placed)))
    pins = [*(pin for each in layout.placed for pin in each.pins), *layout.terminals]
    nets: dict[str, list[Pin]] = defaultdict(list)
    for pin in pins:
        nets[pin.net].append(pin)
    wired = {net: own for net, own in nets.items() if len(own) > 1 and net not in layout.named}
    sheet.tags = [_tag(pin, level) for pin in pins if pin.net not in wired]
    sheet.tags += [_tag(pin._replace(outward=opposite(pin.outward)), level) for pin in layout.terminals]

    at_pins = {(2 * pin.at[0], 2 * pin.at[1]) for pin in pins}
    solid = [*(each.body for each in layout.placed), *(core.grown(0.4) for core in sheet.cores)]
    router = Router(pins, solid, _ink(sheet, 0.15) - at_pins)
    unreached = router.connect(wired, {net: corners for net, corners in layout.wires.items() if net in wired})
    sheet.tags += [_tag(pin, level) for pin in unreached]
    sheet.edges = sorted(edge for edges in router.edges.values() for edge in edges)

    needed = {*mentioned, *level.instance.ports.values(), *(pin.net for pin in unreached)}
    wires = cells_along(sheet.edges)
    ink = _ink(sheet, 0.2) | wires
    for net in sorted(wired, key=lambda net: net not in needed):
        reached = (pin.at for pin in wired[net] if pin not in unreached)
        points = branches_of(router.edges[net]) + Counter(reached)
        sheet.dots |= {point for point, branches in points.items() if branches > 2}
        if points and not any(pin.net == net and pin not in unreached for pin in layout.terminals):
            others = wires - cells_along(router.edges[net])
            clashes, _, label = min(_label_spots(net, points, level, ink, others))
            if net in needed or not clashes:
                sheet.labels.append(label)
                ink |= label.box.grown(0.4).cells()
    return sheet


def _ink(sheet: Sheet, margin: float) -> set[Point]:
    return set().union(*(box.grown(margin).cells() for box in sheet.boxes))


def _style(net: str, level: Level) -> str:
    return "port" if net in level.instance.ports.values() else "net"


def _tag(pin: Pin, level: Level) -> Tag:
    (x, y), (dx, dy) = pin.at, pin.outward
    text = Text(x + 0.5 * dx, y + 0.75 * dy, level.label(pin.net), (1 - dx) / 2, _style(pin.net, level))
    return Tag(pin, None if pin.net == GROUND else text)


def _label_spots(
    net: str, points: Collection[Point], level: Level, ink: set[Point], others: set[Point]
) -> Iterator[tuple[int, float, Tag]]:
    """Yield (cells that clash, cost, label) for each spot beside a net. The cost is least far from other wires and mid-net."""
    words, style, box = level.label(net), _style(net, level), Box.around(points)
    for x, y in points:
        if (2 * x, 2 * y) in others:
            continue
        off_centre = abs(2 * x - box.left - box.right) + abs(2 * y - box.top - box.bottom)
        for rank, (dx, dy, align) in enumerate(((0, -0.55, 0.5), (0.35, 0, 0), (-0.35, 0, 1), (0, 0.65, 0.5))):
            text = Text(x + dx, y + dy, words, align, style)
            crowding = 0 if others.isdisjoint(text.box.grown(0.7).cells()) else 20
            clashes = len(text.box.grown(0.1).cells() & ink)
            yield clashes, crowding + 4 * rank + off_centre, Tag(Pin((x, y), (0, 0), net), text)


def _cores(placed: list[Placed]) -> Iterator[Box]:
    """Yield a core between each two coupled windings that face each other."""
    for one, other in combinations([each for each in placed if each.part.coupled], 2):
        across_x, across_y = one.axes[1]
        apart = (one.place.x - other.place.x) * across_x + (one.place.y - other.place.y) * across_y
        is_facing = other.axes[1] == opposite(one.axes[1]) and 2 <= apart <= _WIDEST_CORE
        if is_facing and other.part.name in one.part.coupled:
            box = Box.union((one.body, other.body)).grown(-0.5)
            x, y = (box.left + box.right) / 2, (box.top + box.bottom) / 2
            if across_x:
                yield box._replace(left=x - 0.15, right=x + 0.15)
            else:
                yield box._replace(top=y - 0.15, bottom=y + 0.15)
