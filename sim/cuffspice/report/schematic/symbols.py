"""Each symbol is drawn facing right about its centre, with its first node on the left."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from cuffspice.netlist.kinds import DEVICE_KINDS
from cuffspice.report.schematic.geometry import LETTER, Box, Point, Text


class Glyph(NamedTuple):
    """SVG path data, pins in the order of the nodes, a body that wires keep out of, and signs that stay upright."""

    path: str
    pins: tuple[Point, ...] = ((-2, 0), (2, 0))
    body: Box = Box(-1.2, -0.6, 1.2, 0.6)
    marks: tuple[Text, ...] = ()
    solid: str = ""
    """Path data that is filled."""

    @property
    def has_gate(self) -> bool:
        return _GATE in self.pins

    @property
    def is_block(self) -> bool:
        """Return whether the symbol is a box or a triangle."""
        return self.body.right >= 2


_GATE = (0, -3)
_ROUND = Box(-1, -1, 1, 1)
_LEADS = "M-2 0H-1M1 0H2"
_CIRCLE = _LEADS + "M-1 0a1 1 0 0 0 2 0a1 1 0 0 0-2 0"
_DIAMOND = _LEADS + "M-1 0L0-1 1 0 0 1Z"
_SIGNS = (Text(-0.42, 0, "+", 0.5), Text(0.42, 0, "−", 0.5))
_SHAFT, _HEAD = "M-.55 0H.2", "M.65 0L.1-.25V.25Z"
_COIL = "M-2 0H-1.2" + "a.3 .45 0 0 1 .6 0" * 4 + "H2"

COUPLED = Glyph(_COIL, body=Box(-1.85, -0.6, 1.85, 0.6), solid="M-1.7 .5a.17 .17 0 0 0 .34 0a.17 .17 0 0 0-.34 0")
_SWITCH = Glyph("M-2 0H-.8L.7-.6M.8 0H2")
_CONTROLLED = {"v": Glyph(_DIAMOND, body=_ROUND, marks=_SIGNS), "i": Glyph(_DIAMOND + _SHAFT, body=_ROUND, solid=_HEAD)}
SOURCES = {"v": Glyph(_CIRCLE, body=_ROUND, marks=_SIGNS), "i": Glyph(_CIRCLE + _SHAFT, body=_ROUND, solid=_HEAD)}
TWO_ENDED = {
    "r": Glyph("M-2 0H-1.2l.2-.4 .4 .8 .4-.8 .4 .8 .4-.8 .4 .8 .2-.4H2"),
    "c": Glyph("M-2 0H-.22M-.22-.7V.7M.22-.7V.7M.22 0H2", body=Box(-1, -0.7, 1, 0.7)),
    "l": Glyph(_COIL),
    "d": Glyph("M-2 0H2M.5-.55V.55", solid="M-.5-.55V.55L.5 0Z"),
    **SOURCES,
    **{letter: _SWITCH for letter, kind in DEVICE_KINDS.items() if kind.is_switch},
    **{letter: _CONTROLLED[kind.sets] for letter, kind in DEVICE_KINDS.items() if kind.is_controlled and kind.sets},
}

_CHANNEL = "M-2 0H-.7V-1.2M2 0H.7V-1.2M-1-1.2H1"
_BASE = "M-2 0H-1L-.35-1.4M2 0H1L.35-1.4M-.85-1.4H.85M0-1.4V-3"
# For each family: its lines, then the arrow of an N type and of a P type.
_TRANSISTORS = {
    "mos": (_CHANNEL + "M-.7-1.6H.7M0-1.6V-3", "M.7 0l-.25-.6h.5Z", "M-.7-1.1l-.25 .6h.5Z"),
    "bipolar": (_BASE, "M1 0L.5-.5 .95-.7Z", "M-.45-1.18L-.95-.7-.5-.48Z"),
    "junction": (_CHANNEL + "M0-1.2V-3", "M0-1.2l-.25-.6h.5Z", "M0-2.1l-.25 .6h.5Z"),
}


def transistor(family: str, *, p_type: bool) -> Glyph:
    """Return a transistor whose current flows the way it faces, so that a P type's source comes first."""
    path, *arrows = _TRANSISTORS[family]
    pins = ((-2, 0), _GATE, (2, 0))
    return Glyph(path, pins[::-1] if p_type else pins, Box(-1, -2, 1, 0), solid=arrows[p_type])


_AMPLIFIER = Glyph(
    "M-2-2L2 0-2 2ZM-3-1H-2M-3 1H-2M2 0H3",
    ((-3, -1), (-3, 1), (3, 0)),
    Box(-2, -2, 2, 2),
    (Text(-1.45, -0.9, "+", 0.5), Text(-1.45, 0.9, "−", 0.5)),
)
AMPLIFIERS = {
    (2, 1): _AMPLIFIER,
    (2, 2): _AMPLIFIER._replace(path=_AMPLIFIER.path + "M0 1V3", pins=(*_AMPLIFIER.pins, (0, 3))),
}
"""The amplifier for each number of ports on the left and on the right. A second on the right is the output's reference."""


def block(left: Sequence[str], right: Sequence[str]) -> Glyph:
    """Return a box with named pins, two steps apart."""
    letters = sum(max(map(len, side), default=0) for side in (left, right))
    wide, high = max(2, ceil(LETTER * letters / 2 + 0.6)), max(len(left), len(right), 1)
    path, pins, marks = f"M{-wide} {-high}H{wide}V{high}H{-wide}Z", [], []
    for sign, names in ((-1, left), (1, right)):
        for row, name in enumerate(names):
            y = 2 * row + 1 - len(names)
            path += f"M{sign * wide} {y}h{sign}"
            pins.append((sign * (wide + 1), y))
            marks.append(Text(sign * (wide - 0.25 - LETTER * len(name) / 2), y, name, 0.5, "pin"))
    return Glyph(path, tuple(pins), Box(-wide, -high, wide, high), tuple(marks))
