"""What the messages about a design share."""

from collections.abc import Sequence

_LONGEST_OWN_NAME = 16


def first_few(names: Sequence[object], most: int = 4) -> str:
    """A list of any length in a short line: "a, b and 3 more"."""
    listed = ", ".join(map(str, names[:most]))
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed


def counted(count: int, noun: str) -> str:
    """1 corner, or 2 corners."""
    return f"{count} {noun}{'s' * (count != 1)}"


def without_kit_name(path: str) -> str:
    """X1.XM4, for X1.XM4.Msky130_fd_pr__nfet_01v8: no designer gives a device so long a name."""
    parent, _, own = path.rpartition(".")
    return parent if parent and len(own) > _LONGEST_OWN_NAME else path
