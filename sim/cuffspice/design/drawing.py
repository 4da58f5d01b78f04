"""A drawing file: where the elements of a netlist go in its schematic."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from cuffspice.design.table import Distinct, FormatVersion, Table

DIRECTIONS = {"right": (1, 0), "down": (0, 1), "left": (-1, 0), "up": (0, -1)}


def _facing(written: str) -> str:
    if written.removesuffix(" flipped") not in DIRECTIONS:
        raise ValueError(f"expected one of {', '.join(DIRECTIONS)}, which ' flipped' may follow, not '{written}'")
    return written


def _square(corners: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...]:
    if any(x != next_x and y != next_y for (x, y), (next_x, next_y) in pairwise(corners)):
        raise ValueError("a wire runs across or down, never aslant. Add a corner")
    return corners


def _lower_keys(table: dict[str, object]) -> dict[str, object]:
    return {key.lower(): value for key, value in table.items()}


_Coordinate = Annotated[int, Field(ge=-200, le=200)]
_Point = tuple[_Coordinate, _Coordinate]
_Names = tuple[Annotated[str, AfterValidator(str.lower)], ...]
_CaseBlind = AfterValidator(_lower_keys)


class Place(NamedTuple):
    """A symbol's centre in grid steps, y downward, and the way from its first node to its second."""

    x: _Coordinate
    y: _Coordinate
    facing: Annotated[str, AfterValidator(_facing)] = "right"
    step: _Point = (0, 0)
    """From each element that a pattern matches to the next."""


class Placement(Table):
    """How one level of the hierarchy is laid out. Names that the circuit lacks are passed over."""

    place: dict[str, Place] = {}
    terminals: Annotated[dict[str, Place], Distinct, _CaseBlind] = {}
    wires: Annotated[
        dict[str, Annotated[tuple[_Point, ...], Field(max_length=20), AfterValidator(_square)]], Distinct, _CaseBlind
    ] = {}
    named: _Names = ()


class Block(Placement):
    """A subcircuit: its own sheet, and its symbol on other sheets."""

    amplifier: bool = False
    left: _Names = ()
    right: _Names = ()
    show: _Names | None = None


class Drawing(Table):
    """The placements of one netlist, template or library."""

    format: FormatVersion
    top: Placement = Placement()
    subcircuit: Annotated[dict[str, Block], Distinct, _CaseBlind] = {}


def drawing_beside(netlist: Path) -> Path:
    """Where a file's drawing is, if it has one: preamp.drawing.toml for preamp.cir.j2 and preamp.sub.j2."""
    return netlist.with_name(f"{netlist.name.partition('.')[0]}.drawing.toml")
