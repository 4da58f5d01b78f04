"""Write sheets as one SVG picture, side by side where they fit."""

from collections.abc import Iterator, Sequence
from html import escape
from textwrap import wrap

from cuffspice.report.schematic.geometry import LETTER, LINE, Box, Edge, Point, Text
from cuffspice.report.schematic.sheet import Sheet, Tag
from cuffspice.text import printable

_PIXELS = 15
_PAGE_WIDTH, _NARROWEST, _PADDING, _GAP = 80, 19, 1.2, 0.6
_MOST_NOTE_LINES = 6
_LEGEND = "Values are nominal. Sizes are W/L. Wires join at dots, and nets of one name on a sheet are joined. Ports are in bold."
_STYLE = (
    "path{fill:none;stroke:#1c2430;stroke-width:.09;stroke-linecap:round;stroke-linejoin:round}"
    ".solid{fill:#1c2430;stroke:none}.wire{stroke:#1f5fa8}circle{fill:#1f5fa8}"
    "circle.end{fill:#fff;stroke:#1f5fa8;stroke-width:.09}rect{fill:#fff;stroke:#c5ccd6;stroke-width:.07}"
    "text{font:12px Arial,Helvetica,'Liberation Sans',sans-serif;fill:#444e5c}.name{fill:#000}.pin{font-size:11px}"
    ".net,.port{fill:#1f5fa8}.port,.title{font-weight:bold}.title{font-size:15px;fill:#000}.note{fill:#5b6675}"
)


def picture(sheets: Sequence[Sheet], remarks: Sequence[str]) -> str:
    """Return the SVG of the sheets in rows, with the remarks under them."""
    extents = [Box.union([*sheet.boxes, *(Box(*start, *end) for start, end in sheet.edges)]) for sheet in sheets]
    widths = [
        max(box.right - box.left, _NARROWEST, 1.3 * LETTER * len(sheet.title[:100])) + 2 * _PADDING
        for sheet, box in zip(sheets, extents, strict=True)
    ]
    page = max(_PAGE_WIDTH, *widths)
    rows: list[list[int]] = []
    for index, width in enumerate(widths):
        if not rows or sum(widths[each] + _GAP for each in rows[-1]) + width > page:
            rows.append([])
        rows[-1].append(index)
    marks: list[str] = []
    y = 0.0
    for row in rows:
        spare = (page + _GAP - sum(widths[each] + _GAP for each in row)) / len(row)
        notes = {each: _wrapped(sheets[each].notes, widths[each] + spare) for each in row}
        heights = {each: extents[each].bottom - extents[each].top + LINE * len(notes[each]) for each in row}
        x, height = 0.0, max(heights.values()) + 2 * _PADDING + 2.4
        for each in row:
            frame = Box(x, y, x + widths[each] + spare, y + height)
            marks += _framed(sheets[each], extents[each], frame, notes[each])
            x = frame.right + _GAP
        y += height + _GAP
    lines = _wrapped([*remarks, _LEGEND], page)
    marks += [_text(Text(_PADDING, y + LINE * (row + 0.5), line, style="note")) for row, line in enumerate(lines)]
    wide, high = round(page * _PIXELS) + 2, round((y + LINE * len(lines) + _GAP) * _PIXELS)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{wide}" height="{high}" viewBox="-1 -1 {wide} {high}" '
        f'style="background:#fff"><style>{_STYLE}</style>{"".join(marks)}</svg>'
    )


def _wrapped(notes: Sequence[str], width: float) -> list[str]:
    letters = int((width - 2 * _PADDING) / LETTER)
    return [line for note in notes for line in wrap(note, letters, max_lines=_MOST_NOTE_LINES, placeholder=" …")]


def _framed(sheet: Sheet, extent: Box, frame: Box, notes: list[str]) -> Iterator[str]:
    left, top, right, bottom = frame
    size = f'width="{right - left:.2f}" height="{bottom - top:.2f}"'
    yield f'<rect transform="scale({_PIXELS})" x="{left:.2f}" y="{top:.2f}" {size}/>'
    yield _text(Text(left + _PADDING, top + _PADDING, sheet.title[:100], style="title"))
    notes_top = bottom - _PADDING / 2 - LINE * len(notes)
    for row, line in enumerate(notes):
        yield _text(Text(left + _PADDING, notes_top + LINE * (row + 0.5), line, style="note"))
    x = (left + right - extent.left - extent.right) / 2
    y = (top + 2 * _PADDING + notes_top - _GAP - extent.top - extent.bottom) / 2
    yield f'<g transform="translate({round(x * _PIXELS) + 0.5} {round(y * _PIXELS) + 0.5})">'
    yield f'<g transform="scale({_PIXELS})">{"".join(_lines(sheet))}</g>'
    for each in sheet.placed:
        yield from map(_text, each.caption)
        for mark in each.part.symbol.marks:
            yield _text(Text(*each.at(mark.x, mark.y), mark.words, mark.align, mark.style))
    yield from (_text(tag.text) for tag in sheet.tags + sheet.labels if tag.text)
    yield "</g>"


def _lines(sheet: Sheet) -> Iterator[str]:
    """Yield the SVG of everything but the text, in grid steps."""
    yield f'<path class="wire" d="{_wires(sheet.edges)}"/>'
    for each in sheet.placed:
        (a, b), (c, d) = each.axes
        symbol = each.part.symbol
        yield f'<g transform="matrix({a} {b} {c} {d} {each.place.x} {each.place.y})"><path d="{symbol.path}"/>'
        yield f'<path class="solid" d="{symbol.solid}"/></g>' if symbol.solid else "</g>"
    for left, top, right, bottom in sheet.cores:
        is_upright = bottom - top > right - left
        strokes = f"V{bottom}M{right} {top}V{bottom}" if is_upright else f"H{right}M{left} {bottom}H{right}"
        yield f'<path d="M{left} {top}{strokes}"/>'
    yield from (f'<circle cx="{x}" cy="{y}" r=".2"/>' for x, y in sorted(sheet.dots))
    yield from map(_tag, sheet.tags)


def _wires(edges: Sequence[Edge]) -> str:
    """Return the wires' path data, with each straight run as one stroke."""
    starts: dict[tuple[Point, bool], Point] = {}
    for start, end in sorted(edges):
        is_across = start[1] == end[1]
        starts[end, is_across] = starts.pop((start, is_across), start)
    return "".join(f"M{start[0]} {start[1]}L{end[0]} {end[1]}" for (end, _), start in starts.items())


def _tag(tag: Tag) -> str:
    x, y = tag.pin.at
    if tag.text:
        return f'<circle class="end" cx="{x}" cy="{y}" r=".2"/>'
    return f'<path d="M{x} {y}h{tag.aside}v.4m-.65 0h1.3m-1.05 .28h.8m-.55 .28h.3"/>'


def _text(text: Text) -> str:
    anchor = ("start", "middle", "end")[int(2 * text.align)]
    place = f'x="{text.x * _PIXELS:.1f}" y="{text.y * _PIXELS + 4:.1f}" text-anchor="{anchor}"'
    return f'<text class="{text.style}" {place}>{escape(printable(text.words))}</text>'
