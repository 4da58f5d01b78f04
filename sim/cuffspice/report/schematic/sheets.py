"""Draw a circuit as a stack of sheets: one for the top level and one for each subcircuit instance."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import schemdraw
from schemdraw import elements as parts

from cuffspice.netlist.circuit import Circuit, Element
from cuffspice.report.schematic.layout import ends, lay_wires
from cuffspice.report.schematic.symbols import SYMBOL_HEIGHT, description, net_label, symbol

_COLUMN, _ROW, _TRACK = 4.2, 2.5, 0.55
_MOST_COLUMNS, _MOST_SHEETS = 12, 10
_LONGEST_LABEL = 90
_NET_COLOUR = "#1f5fa8"
# schemdraw would read these as mathematics or as markup.
_LOOK_ALIKES = str.maketrans("$\\<>&", "＄＼＜＞＆")


def schematic_svg(circuit: Circuit) -> str:
    """The drawing. A net inside an instance goes by its short name on that instance's sheets."""
    drawing = schemdraw.Drawing(canvas="svg", show=False, margin=0.8)
    sheets = list(_sheets(circuit))
    top = 0.0
    for prefix, elements in sheets[:_MOST_SHEETS]:
        _write(drawing, -2, top, prefix.removesuffix(".") or "Top level", size=18)
        top = _draw_sheet(drawing, circuit, prefix, elements, top - 1.2) - 1.5
    couplings = [" ".join(description(element, circuit, "")) for element in circuit.elements if element.kind == "k"]
    left_out = sum(len(elements) for _, elements in sheets[_MOST_SHEETS:])
    for remark in (
        *couplings[:_MOST_COLUMNS],
        *[f"{left_out} more elements are not drawn: see nominal.cir."] * bool(left_out),
    ):
        _write(drawing, -2, top, remark)
        top -= 0.7
    return _as_text(drawing)


def _as_text(drawing: Any) -> str:
    """The SVG with text as text: as outlines it is many times larger and slower."""
    before, schemdraw.svgconfig.text = schemdraw.svgconfig.text, "text"
    try:
        return str(drawing.get_imagedata("svg").decode())
    finally:
        schemdraw.svgconfig.text = before


def _sheets(circuit: Circuit) -> Iterator[tuple[str, list[Element]]]:
    groups: dict[str, list[Element]] = defaultdict(list)
    for element in circuit.elements:
        if element.kind != "k":
            groups["".join(element.name.rpartition(".")[:2])].append(element)
    # The circuit proper comes before its bench, and shallow instances before deep ones.
    for prefix in sorted(groups, key=lambda prefix: prefix.count(".") or 1.5):
        for start in range(0, len(groups[prefix]), _MOST_COLUMNS):
            yield prefix, groups[prefix][start : start + _MOST_COLUMNS]


def _write(
    drawing: Any,
    x: float,
    y: float,
    text: str,
    size: int = 13,
    colour: str = "black",
    align: Literal["left", "center", "right"] = "left",
) -> None:
    label = "".join(character for character in text[:_LONGEST_LABEL] if character.isprintable()).translate(_LOOK_ALIKES)
    drawing.add(
        parts.Label().right().at((x, y)).label(label, halign=align, valign="center", fontsize=size, color=colour)
    )


def _draw_sheet(drawing: Any, circuit: Circuit, prefix: str, elements: Sequence[Element], top: float) -> float:
    """Draw one sheet from `top` down, and return where it ends."""
    wires = lay_wires(elements, circuit)
    gap_tops, row_tops = [], []
    for level in range(1 + max(wire.level for wire in wires.values())):
        gap_tops.append(top)
        row_tops.append(top - _TRACK * max(wire.track for wire in wires.values() if wire.level == level) - 0.5)
        top = row_tops[-1] - _ROW
    heights = {net: gap_tops[wire.level] - _TRACK * wire.track for net, wire in wires.items()}
    for net, wire in wires.items():
        drawing.add(
            parts.Line().endpoints(
                (wire.first * _COLUMN - 0.3, heights[net]), (wire.last * _COLUMN + 0.3, heights[net])
            )
        )
        _write(
            drawing,
            wire.first * _COLUMN - 0.4,
            heights[net],
            net_label(net, circuit, prefix),
            colour=_NET_COLOUR,
            align="right",
        )
    for column, element in enumerate(elements):
        x, (upper, lower) = column * _COLUMN, sorted(ends(element), key=lambda net: wires[net].level)
        row = row_tops[wires[upper].level]
        drawing.add(symbol(element, circuit, x, row, first_end_up=upper == ends(element)[0]))
        drawing.add(parts.Line().endpoints((x, row), (x, heights[upper])).dot())
        if upper == lower:
            _write(
                drawing,
                x,
                row - SYMBOL_HEIGHT - 0.3,
                net_label(lower, circuit, prefix),
                colour=_NET_COLOUR,
                align="center",
            )
        else:
            drawing.add(parts.Line().endpoints((x, row - SYMBOL_HEIGHT), (x, heights[lower])).dot())
        if element.kind in "mqjz":
            _write(
                drawing,
                x - 1.3,
                row - 0.3,
                net_label(element.nodes[1], circuit, prefix),
                colour=_NET_COLOUR,
                align="center",
            )
        for line, text in enumerate(description(element, circuit, prefix)):
            _write(
                drawing,
                x + (0.2 if element.kind in "mqjz" else 0.7),
                row - 0.45 * line,
                text,
                size=13 if line == 0 else 11,
            )
    return min(heights.values()) - (_ROW if any(len(set(ends(element))) == 1 for element in elements) else 0)
