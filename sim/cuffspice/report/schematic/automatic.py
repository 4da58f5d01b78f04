"""Place parts where no drawing says: each in turn, as near as it fits to those that it is wired to."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from cuffspice.design.drawing import Place
from cuffspice.netlist.circuit import GROUND
from cuffspice.report.schematic.geometry import LETTER, Box, Pin, Point
from cuffspice.report.schematic.levels import Level
from cuffspice.report.schematic.parts import SUPPLY, Component
from cuffspice.report.schematic.placed import Placed
from cuffspice.report.schematic.sheet import Layout
from cuffspice.report.schematic.symbols import SOURCES

_LOW = re.compile(r".*(ss|ee|gnd|neg|-).*|v?_?(ref|mid|gnd)\w*")
_MOST_WIRED_PINS, _FEWEST_RAIL_PINS = 12, 4
_REACH = (0, 2, -2, 4, -4, 6, -6, 8, -8, 11, -11)
_BEND, _BACKWARD = 2, 8  # costs, in steps of wire
_CLEARANCE = 0.9
_ROW_PITCH, _ROW_WIDTH, _WINDINGS_APART = 7, 72, 3


def automatic_layout(level: Level, parts: Sequence[Component]) -> Layout:
    """Lay parts out so that signals run to the right and supply current downward. Groups that share no wire stand in rows."""
    counts = Counter(net for part in parts for net in part.nets)
    rails = {GROUND: 1}
    for net, count in counts.items():
        is_low = _LOW.fullmatch(level.label(net))
        if SUPPLY.fullmatch(level.label(net)) or (is_low and count > _FEWEST_RAIL_PINS):
            rails[net] = 1 if is_low else -1
    named = {*rails, *(net for net, count in counts.items() if not 1 < count <= _MOST_WIRED_PINS)}
    rows = _transistor_rows(parts, rails)
    groups, waiting = [], list(parts)
    while waiting:
        group = _Group(level, named, rails, rows)
        groups.append(group)
        while part := group.next_of(waiting):
            waiting.remove(part)
            group.add(part)
    placed: list[Placed] = []
    x = y = bottom = 0
    for group in sorted(groups, key=lambda group: len(group.placed) == 1):
        left, top, right, low = map(round, Box.union(group.boxes))
        if x and x + right - left > _ROW_WIDTH:
            x, y = 0, bottom + 2
        for each in group.placed:
            placed.append(Placed(each.part, Place(each.place.x - left + x, each.place.y - top + y, each.place.facing)))
        x, bottom = x + right - left + 2, max(bottom, y + low - top)
    return Layout(placed, named)


def _transistor_rows(parts: Sequence[Component], rails: Mapping[str, int]) -> dict[str, int]:
    """Return each transistor's row: below those that feed it, and lowest if it ends on a low rail."""
    ends = {}  # the upper and the lower net of each channel
    for part in parts:
        if part.symbol.has_gate:
            drain, _, source = part.nets
            ends[part.name] = (drain, source) if part.symbol.pins[0][0] < 0 else (source, drain)
    rows: dict[str, int] = {}

    def row(name: str) -> int:
        if name not in rows:
            rows[name] = 0  # ends a loop
            above = [other for other, (_, lower) in ends.items() if lower == ends[name][0] and lower not in rails]
            rows[name] = max((row(other) + 1 for other in above), default=0)
        return rows[name]

    lowest = max(map(row, ends), default=0)
    return {name: lowest if rails.get(lower) == 1 else rows[name] for name, (_, lower) in ends.items()}


class _Group:
    """Parts that wires or a core join. `rails` has the way that each supply's pins should point: 1 for down."""

    def __init__(self, level: Level, named: set[str], rails: Mapping[str, int], rows: Mapping[str, int]) -> None:
        self._level, self._named, self._rails, self._rows = level, named, rails, rows
        self._pins: dict[str, list[Pin]] = {}
        self.placed: list[Placed] = []
        self.boxes: list[Box] = []

    def next_of(self, waiting: Sequence[Component]) -> Component | None:
        """Return the part to place next, outward from a source. A block goes in once a signal reaches it, and then its feedback."""
        if not self.placed:
            return min(waiting, key=lambda part: part.symbol not in SOURCES.values())
        if winding := next((part for part in waiting if self._faces_last(part)), None):
            return winding
        age = {net: rank for rank, net in enumerate(self._pins)}

        def urgency(part: Component) -> tuple[bool, bool, int]:
            is_fed = any(net in age and along <= 0 for net, (along, _) in zip(part.nets, part.symbol.pins, strict=True))
            is_closed = all(net in age or net in self._named for net in part.nets)
            is_block = part.symbol.is_block or part.symbol.has_gate
            return not (is_block and is_fed), not is_closed, min(age[net] for net in part.nets if net in age)

        return min((part for part in waiting if age.keys() & part.nets), key=urgency, default=None)

    def add(self, part: Component) -> None:
        placed = self._beside_last(part) or self._cheapest(part)
        self.placed.append(placed)
        self.boxes.append(self._box(placed))
        for pin in placed.pins:
            if pin.net not in self._named:
                self._pins.setdefault(pin.net, []).append(pin)

    def _faces_last(self, part: Component) -> bool:
        last = self.placed[-1]
        return part.name in last.part.coupled and last.place.is_flipped

    def _beside_last(self, part: Component) -> Placed | None:
        """Place a secondary winding facing its primary, or return None."""
        if not (self.placed and self._faces_last(part)):
            return None
        primary = self.placed[-1].place
        placed = Placed(part, Place(primary.x + _WINDINGS_APART, primary.y, self._upright(part)[0]))
        return None if any(self._box(placed).meets(box) for box in self.boxes[:-1]) else placed

    def _cheapest(self, part: Component) -> Placed:
        trials = [Placed(part, Place(0, 0, facing)) for facing in self._facings(part)]
        boxes = [self._box(trial) for trial in trials]
        spots = sorted(
            (self._cost(trial, x, y) + rank / 2, x, y, rank)
            for rank, trial in enumerate(trials)
            for x, y in self._spots(trial, boxes[rank])
        )
        return next(
            Placed(part, Place(x, y, trials[rank].place.facing))
            for _, x, y, rank in spots
            if not any(map(boxes[rank].moved(x, y).meets, self.boxes))
        )

    def _upright(self, part: Component) -> tuple[str, ...]:
        first, second = (self._rails.get(net, 0) + (net == GROUND) for net in part.nets)
        if first == second:
            return "down", "up"
        return ("down",) if second > first else ("up",)

    def _facings(self, part: Component) -> tuple[str, ...]:
        if part.symbol.has_gate:
            return "down", "down flipped"
        if part.symbol.is_block:
            return "right", "right flipped"
        upright = self._upright(part)
        if part.coupled:
            return tuple(f"{facing} flipped" for facing in upright)
        return upright if len(upright) == 1 else ("right", "left", *upright)

    def _box(self, trial: Placed) -> Box:
        """Return the box that a part takes, with its tags and a lane for wires."""
        boxes = list(trial.boxes)
        for (x, y), (dx, dy), net in trial.pins:
            if net in self._named:
                width = 1 + LETTER * len(self._level.label(net))
                boxes.append(Box.around(((x + (dx - 1) * width / 2, y), (x + (dx + 1) * width / 2, y + (dy or 1)))))
        return Box.union(boxes).grown(_CLEARANCE)

    def _spots(self, trial: Placed, box: Box) -> set[Point]:
        """Return places near the latest pins of the part's nets, and one beyond everything, which is always free."""
        row = self._rows.get(trial.part.name)
        if not self.boxes:
            return {(0, _ROW_PITCH * (row or 0))}
        whole = Box.union(self.boxes)
        beyond = int(whole.right - box.left) + 2
        first = next((each for each in self.placed if each.part.name in self._rows), None)
        if first and row is not None:
            y = first.place.y + _ROW_PITCH * (row - self._rows[first.part.name])
            return {(x, y) for x in range(int(whole.left - box.right) - 2, beyond + 1)}
        spots = {(beyond, self.placed[-1].place.y)}
        for pin in trial.pins:
            for other in self._pins.get(pin.net, [])[-2:]:
                x, y = other.at[0] - pin.at[0], other.at[1] - pin.at[1]
                spots |= {(x + dx, y + dy) for dx, dy in product(_REACH, _REACH)}
        return spots

    def _cost(self, trial: Placed, x: int, y: int) -> float:
        """Return the cost of the length and bends of a part's wires. A net that starts here should lead to the right."""
        cost = 0.0
        for pin in trial.pins:
            if pin.net in self._pins:
                cost += min(self._wires(pin, x, y))
            elif pin.net not in self._named and not trial.part.symbol.has_gate:
                cost += _BACKWARD * (1 - pin.outward[0]) / 2
        return cost

    def _wires(self, pin: Pin, x: int, y: int) -> Iterator[float]:
        (own_x, own_y), (way_x, way_y), net = pin
        for (other_x, other_y), (out_x, out_y), _ in self._pins[net]:
            dx, dy = own_x + x - other_x, own_y + y - other_y
            bends = (dx != 0 and dy != 0) + (dx * out_x + dy * out_y < 0) + (dx * way_x + dy * way_y > 0)
            yield abs(dx) + abs(dy) + _BEND * bends + (dx < 0)
