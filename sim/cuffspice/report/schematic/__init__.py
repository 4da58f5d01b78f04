"""A schematic drawn from the flat circuit itself, so that it cannot disagree with what was simulated."""

from cuffspice.report.schematic.sheets import schematic_svg

__all__ = ["schematic_svg"]
