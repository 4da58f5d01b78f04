"""What the messages about a design share."""

from collections.abc import Sequence


def first_few(names: Sequence[object], most: int = 4) -> str:
    """A list of any length in a short line: "a, b and 3 more"."""
    listed = ", ".join(map(str, names[:most]))
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed
