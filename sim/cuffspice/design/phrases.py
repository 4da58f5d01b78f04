"""Phrases that the messages about a design share."""

from collections.abc import Sequence

_LONGEST_OWN_NAME = 16


def joined(names: Sequence[str]) -> str:
    """Return a list in words: "a, b and c"."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def first_few(names: Sequence[object], most: int = 4) -> str:
    """Return a list of any length in a short line: "a, b and 3 more"."""
    listed = ", ".join(map(str, names[:most]))
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed


def counted(count: int, noun: str) -> str:
    """Return a count with its noun: "1 corner" or "2 corners"."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def sentence(text: str) -> str:
    """Return the text with a full stop, unless it already ends in one or in a question mark."""
    return text if text.endswith((".", "?")) else f"{text}."


def without_kit_name(path: str) -> str:
    """Return X1.XM4 for X1.XM4.Msky130_fd_pr__nfet_01v8. No designer gives a device so long a name."""
    parent, _, own = path.rpartition(".")
    return parent if parent and len(own) > _LONGEST_OWN_NAME else path
