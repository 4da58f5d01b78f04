"""Points, boxes and text on a grid. Lengths are in grid steps, with y downward."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from math import ceil, floor
from typing import NamedTuple, Self, TypeAlias

Point: TypeAlias = tuple[int, int]
Edge: TypeAlias = tuple[Point, Point]
"""One step of wire, with its lesser end first."""
LETTER, LINE = 0.45, 0.9
"""The width of an average character, and the pitch of lines of text."""


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, points: Iterable[tuple[float, float]]) -> Self:
        xs, ys = zip(*points, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    @classmethod
    def union(cls, boxes: Iterable["Box"]) -> Self:
        return cls.around(corner for box in boxes for corner in (box[:2], box[2:]))

    def grown(self, margin: float) -> "Box":
        return Box(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)

    def moved(self, x: float, y: float) -> "Box":
        return Box(self.left + x, self.top + y, self.right + x, self.bottom + y)

    def meets(self, other: "Box") -> bool:
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )

    def cells(self, per_step: int = 2) -> set[Point]:
        """Return the points that the box covers, on a grid with `per_step` points to a step."""
        xs = range(ceil(self.left * per_step), floor(self.right * per_step) + 1)
        return {(x, y) for x in xs for y in range(ceil(self.top * per_step), floor(self.bottom * per_step) + 1)}


class Text(NamedTuple):
    """One line, centred on y. `align` is the share of it that lies left of x: 0, 0.5 or 1."""

    x: float
    y: float
    words: str
    align: float = 0
    style: str = "value"

    @property
    def box(self) -> Box:
        width = LETTER * len(self.words)
        return Box(self.x - self.align * width, self.y - 0.35, self.x + (1 - self.align) * width, self.y + 0.35)


class Pin(NamedTuple):
    """A point, the direction in which a wire leaves it, and its node in the circuit."""

    at: Point
    outward: Point
    net: str


def opposite(direction: Point) -> Point:
    return -direction[0], -direction[1]


def edges_along(corners: Iterable[Point]) -> Iterator[Edge]:
    """Yield the steps of a wire that runs across and down through these points."""
    for start, end in pairwise(corners):
        (x, y), (last_x, last_y) = sorted((start, end))
        yield from (((along, y), (along + 1, y)) for along in range(x, last_x))
        yield from (((x, along), (x, along + 1)) for along in range(y, last_y))


def branches_of(edges: Iterable[Edge]) -> Counter[Point]:
    return Counter(chain.from_iterable(edges))


def cells_along(edges: Iterable[Edge]) -> set[Point]:
    """Return the half-step cells that wires cover."""
    return {(a[0] + b[0], a[1] + b[1]) for start, end in edges for a, b in ((start, start), (start, end), (end, end))}
