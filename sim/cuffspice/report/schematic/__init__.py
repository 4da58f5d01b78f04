"""Draw a schematic whose symbols and values come from the circuit, and whose wires are checked against it."""

from cuffspice.report.schematic.book import schematic_svg

__all__ = ["schematic_svg"]
