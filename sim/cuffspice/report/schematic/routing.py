"""Find wires on the grid: short, with few bends and crossings, and clear of symbols and text."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

from cuffspice.design.drawing import DIRECTIONS
from cuffspice.report.schematic.geometry import Box, Edge, Pin, Point, branches_of, edges_along, opposite

_BEND, _CROSSING, _OVER_INK, _BEFORE_PIN, _ALONGSIDE = 3, 5, 30, 6, 0.6  # costs, in steps of wire
_MARGIN = 5
_MOST_STEPS_A_PIN, _MOST_STEPS = 5_000, 50_000
"""The most steps of search for one pin and for one sheet. Pins that are not reached by then are joined by name."""


class Router:
    """Lays one net after another. Two nets share a point only where both run straight through it."""

    def __init__(self, pins: Sequence[Pin], bodies: Iterable[Box], ink: set[Point]) -> None:
        self.edges: dict[str, set[Edge]] = defaultdict(set)
        self._ink = ink
        self._blocked = set().union(*(body.cells(1) for body in bodies))
        self._pins = {pin.at: pin.net for pin in pins}
        self._inward = {pin.at: opposite(pin.outward) for pin in pins}
        self._exits = {(pin.at[0] + pin.outward[0], pin.at[1] + pin.outward[1]): pin.net for pin in pins}
        self._runs: dict[Point, dict[str, set[Point]]] = defaultdict(lambda: defaultdict(set))
        """The directions in which each net leaves each point."""
        self._bounds = Box.around([(0, 0), *self._pins]).grown(_MARGIN)
        self._steps = 0

    def connect(self, pins: Mapping[str, Sequence[Pin]], given: Mapping[str, Sequence[Point]]) -> list[Pin]:
        """Join each net's pins, to its given wire if it has one, and return the pins that could not be reached."""
        for net, corners in given.items():
            self._lay(net, corners)
            self._bounds = Box.union((self._bounds, Box.around([(0, 0), *corners])))
        unreached = []
        for net in sorted(pins, key=lambda net: _span(pins[net])):
            waiting = list(pins[net])
            root, pin = max(combinations(waiting, 2), key=_as_trunk)
            tree = set(branches_of(self.edges[net])) or {root.at}
            while waiting:
                if pin not in waiting:
                    pin = min(waiting, key=lambda pin: min(_distance(pin.at, point) for point in tree))
                waiting.remove(pin)
                if path := self._search(pin, tree):
                    self._lay(net, path)
                    tree.update(path)
                else:
                    unreached.append(pin)
            self._trim(net)
        return unreached

    def _lay(self, net: str, corners: Iterable[Point]) -> None:
        for start, end in edges_along(corners):
            self.edges[net].add((start, end))
            self._runs[start][net].add((end[0] - start[0], end[1] - start[1]))
            self._runs[end][net].add((start[0] - end[0], start[1] - end[1]))

    def _trim(self, net: str) -> None:
        """Take away what leads to no pin: a given wire may be long enough for elements that this circuit lacks."""
        while True:
            ends = branches_of(self.edges[net])
            loose = {point for point, count in ends.items() if count == 1 and point not in self._pins}
            if not loose:
                return
            self.edges[net] = {edge for edge in self.edges[net] if loose.isdisjoint(edge)}

    def _search(self, pin: Pin, tree: set[Point]) -> list[Point] | None:
        """Return the cheapest path from a pin to its net, found by A*, which heads for the near part of the net."""
        reach = 2 * _BEND + min(_distance(pin.at, point) for point in tree)
        left, top, right, bottom = Box.around(point for point in tree if _distance(pin.at, point) <= reach)
        came_from: dict[tuple[Point, Point], tuple[Point, Point] | None] = {}
        queue: list[tuple[float, float, Point, Point, tuple[Point, Point] | None]] = [(0, 0, pin.at, pin.outward, None)]
        while queue and self._steps < _MOST_STEPS and len(came_from) < _MOST_STEPS_A_PIN:
            _, cost, point, heading, before = heapq.heappop(queue)
            if (point, heading) in came_from:
                continue
            came_from[point, heading] = before
            self._steps += 1
            is_crossing = self._is_taken(point, pin.net)
            if point in tree and not is_crossing:
                path = [point]
                while before:
                    path.append(before[0])
                    before = came_from[before]
                return path
            for way in (heading,) if is_crossing else DIRECTIONS.values():
                x, y = onward = point[0] + way[0], point[1] + way[1]
                if (onward, way) not in came_from and (step_cost := self._step_cost(onward, way, pin.net)) is not None:
                    total = cost + step_cost
                    if way != heading:
                        total += _BEND if before else _BEND + 0.5  # a bend at the pin itself is a little worse
                    across, down = max(left - x, 0, x - right), max(top - y, 0, y - bottom)
                    aside = down if way[0] else across
                    rest = across + down + (_BEND if aside else 0)
                    heapq.heappush(queue, (total + rest, total, onward, way, (point, heading)))
        return None

    def _is_taken(self, point: Point, net: str) -> bool:
        return point in self._runs and any(other != net for other in self._runs[point])

    def _step_cost(self, point: Point, way: Point, net: str) -> float | None:
        """Return the cost of a step to `point`, or None if the step may not be taken."""
        (x, y), (dx, dy), bounds = point, way, self._bounds
        if not (bounds.left <= x <= bounds.right and bounds.top <= y <= bounds.bottom):
            return None
        if point in self._blocked or self._pins.get(point, net) != net:
            return None
        cost = 1.0
        if self._exits.get(point, net) != net:
            cost += _BEFORE_PIN
        if self._inward.get(point, way) != way:
            cost += _BEND
        if self._is_taken(point, net):
            if any(ways != {(dy, dx), (-dy, -dx)} for other, ways in self._runs[point].items() if other != net):
                return None
            cost += _CROSSING
        if (2 * x, 2 * y) in self._ink or (2 * x - dx, 2 * y - dy) in self._ink:
            cost += _OVER_INK
        for beside in ((x + dy, y + dx), (x - dy, y - dx)):
            if beside in self._runs or beside in self._blocked:
                cost += _ALONGSIDE
        return cost


def _distance(one: Point, other: Point) -> int:
    return abs(one[0] - other[0]) + abs(one[1] - other[1])


def _as_trunk(pair: tuple[Pin, Pin]) -> tuple[bool, int]:
    """Rank two pins as the ends of a net's first wire. The best face each other, and are far apart."""
    one, other = pair
    apart = _distance(one.at, other.at)
    ahead = (one.at[0] + apart * one.outward[0], one.at[1] + apart * one.outward[1])
    return ahead == other.at and (not apart or other.outward == opposite(one.outward)), apart


def _span(pins: Sequence[Pin]) -> float:
    box = Box.around(pin.at for pin in pins)
    return box.right - box.left + box.bottom - box.top
