"""Put a part's pins, body and text at its place on a sheet."""

from dataclasses import dataclass
from functools import cached_property

from cuffspice.design.drawing import Place
from cuffspice.report.schematic.geometry import LINE, Box, Pin, Point, Text, opposite
from cuffspice.report.schematic.parts import Component


@dataclass(frozen=True)
class Placed:
    """Unless it is flipped, a part has its gate on the left or above, and its text on the right or above."""

    part: Component
    place: Place

    @cached_property
    def axes(self) -> tuple[Point, Point]:
        """Return the directions on the sheet of the symbol's own x and y."""
        x, y = self.place.direction
        side = -1 if self.place.is_flipped else 1
        return (x, y), (side * abs(y), side * abs(x))

    def at(self, along: float, across: float) -> tuple[float, float]:
        """Return where a point of the symbol lies on the sheet."""
        (a, b), (c, d) = self.axes
        return self.place.x + a * along + c * across, self.place.y + b * along + d * across

    @cached_property
    def pins(self) -> list[Pin]:
        """Return the pins, in the order of the part's nets."""
        pins = []
        for (along, across), net in zip(self.part.symbol.pins, self.part.nets, strict=True):
            x, y = self.at(along, across)
            axis = self.axes[0 if along else 1]
            pins.append(Pin((int(x), int(y)), axis if (along or across) >= 0 else opposite(axis), net))
        return pins

    @cached_property
    def body(self) -> Box:
        """Return the box that wires keep out of."""
        body = self.part.symbol.body
        return Box.around((self.at(body.left, body.top), self.at(body.right, body.bottom)))

    @cached_property
    def caption(self) -> list[Text]:
        lines, body, (across_x, across_y) = self.part.lines, self.body, self.axes[1]
        height = LINE * (len(lines) - 1)
        if across_x:
            x, align = (body.right + 0.4, 0.0) if across_x > 0 else (body.left - 0.4, 1.0)
            top = self.place.y - height / 2
        else:
            x, align = self.place.x, 0.5
            top = body.top - 0.6 - height if (across_y > 0) != self.part.symbol.has_gate else body.bottom + 0.7
        return [Text(x, top + LINE * row, line, align, "value" if row else "name") for row, line in enumerate(lines)]

    @cached_property
    def boxes(self) -> list[Box]:
        leads = (Box.around(((x, y), (x - dx, y - dy))) for (x, y), (dx, dy), _ in self.pins)
        return [self.body, *leads, *(text.box for text in self.caption)]
