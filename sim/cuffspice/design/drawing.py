"""A drawing file says where the elements of a netlist go in its schematic."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from cuffspice.design.table import Distinct, FormatVersion, Table, at_most
from cuffspice.limits import MAX_COORDINATE, MAX_WIRE_CORNERS

DIRECTIONS = {"right": (1, 0), "down": (0, 1), "left": (-1, 0), "up": (0, -1)}


def _facing(written: str) -> str:
    if written.removesuffix(" flipped") not in DIRECTIONS:
        raise ValueError(f"expected one of {', '.join(DIRECTIONS)}, which ' flipped' may follow, not '{written}'")
    return written


def _square(corners: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...]:
    if any(x != next_x and y != next_y for (x, y), (next_x, next_y) in pairwise(corners)):
        raise ValueError("a wire runs across or down, never aslant. Add a corner")
    return corners


_Coordinate = Annotated[int, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
_Point = tuple[_Coordinate, _Coordinate]
_Names = tuple[Annotated[str, AfterValidator(str.lower)], ...]
_Wire = Annotated[tuple[_Point, ...], at_most(MAX_WIRE_CORNERS, "Give fewer corners"), AfterValidator(_square)]
_LowerKeys = AfterValidator(lambda table: {key.lower(): value for key, value in table.items()})


class Place(NamedTuple):
    """A place is a symbol's centre in grid steps, with y downward, and the way from its first node to its second."""

    x: _Coordinate
    y: _Coordinate
    facing: Annotated[str, AfterValidator(_facing)] = "right"
    step: _Point = (0, 0)
    """The offset from each element that a pattern matches to the next."""

    @property
    def direction(self) -> tuple[int, int]:
        return DIRECTIONS[self.facing.removesuffix(" flipped")]

    @property
    def is_flipped(self) -> bool:
        return self.facing.endswith(" flipped")


class Placement(Table):
    """A placement lays out one level of the hierarchy. Names that the circuit lacks are passed over."""

    place: dict[str, Place] = {}
    terminals: Annotated[dict[str, Place], Distinct, _LowerKeys] = {}
    wires: Annotated[dict[str, _Wire], Distinct, _LowerKeys] = {}
    named: _Names = ()


class Block(Placement):
    """A block lays out a subcircuit's own sheet, and its symbol on other sheets."""

    amplifier: bool = False
    left: _Names = ()
    right: _Names = ()
    show: _Names | None = None


class Drawing(Table):
    """A drawing holds the placements of one netlist, template or library."""

    format: FormatVersion
    top: Placement = Placement()
    subcircuit: Annotated[dict[str, Block], Distinct, _LowerKeys] = {}


def drawing_beside(netlist: Path) -> Path:
    """Return where a file's drawing would be: preamp.drawing.toml for preamp.cir.j2 and preamp.sub.j2."""
    return netlist.with_name(f"{netlist.name.partition('.')[0]}.drawing.toml")
