"""Choose the card of a binned family for a transistor. ngspice's versions differ on the edges, so a deck names the card itself."""

from collections.abc import Mapping, Sequence

BOUNDS = {"lmin": 0.0, "lmax": 1.0, "wmin": 0.0, "wmax": 1.0}
SIZES = {"l": 0.0, "w": 0.0, "nf": 1.0}
_EDGE = 1e-13
_OVERHANG = 1e-9
"""How far ngspice lets a size lie beyond a family's range, in metres."""


def fitting_bin(
    bounds: Sequence[Mapping[str, float]], size: Mapping[str, float], options: Mapping[str, float | str]
) -> int | None:
    """Return the index of the bin with min <= size < max; or else of one on whose upper edge the size lies.

    The width is a finger's with the option wnflag, or where the whole width fits no bin.
    """
    scale = float(options.get("scale", 1))
    length, whole = size["l"] * scale, size["w"] * scale
    finger = whole / (size["nf"] or 1)
    widths = (finger,) if options.get("wnflag") else (whole, finger)
    for width in widths:
        for length_slack, width_slack in ((0, 0), (0, _OVERHANG), (_OVERHANG, 0), (_OVERHANG, _OVERHANG)):
            for place, bin in enumerate(bounds):
                sides = (("l", length + _EDGE, length_slack), ("w", width + _EDGE, width_slack))
                if all(bin[f"{side}min"] - slack <= x < bin[f"{side}max"] + slack for side, x, slack in sides):
                    return place
    return None


def span(bounds: Sequence[Mapping[str, float]], side: str) -> tuple[float, float]:
    """Return the least and the greatest "w" or "l" of a family, in metres."""
    return min(each[f"{side}min"] for each in bounds), max(each[f"{side}max"] for each in bounds)
