"""Cut a card into words and assignments, keeping bracketed and quoted formulas whole."""

import re
from functools import lru_cache

_PIECE = re.compile(r"""'[^']*'|"[^"]*"|[{}(),]|[<>=!]=|=|\s+|[^{}(),=\s'"<>!]+|.""")
_LAST_NAME = re.compile(r"(?<![\w.])[^\W\d][\w.]*$")
_LONGEST_NAME = 200
_KICAD_NET = re.compile(r"\b(net|unconnected)-\(([^()\s]*)\)", re.IGNORECASE)


def respelled(text: str) -> str:
    """Return the text with KiCad's Net-(R1-Pad2) spelt Net-_R1-Pad2_, as its later versions export it."""
    return _KICAD_NET.sub(r"\1-_\2_", text)


def words(text: str) -> list[str]:
    """Split at spaces, commas and parentheses, except within braces and quotes. Raises ValueError."""
    found: list[list[str]] = [[]]
    depth = 0
    for piece in _PIECE.findall(text):
        depth += (piece == "{") - (piece == "}")
        if depth == 0 and (piece.isspace() or piece in "(),"):
            found.append([])
        else:
            found[-1].append(piece)
    if depth:
        raise ValueError("its braces do not pair up")
    return [word for pieces in found if (word := "".join(pieces).strip('"'))]


@lru_cache(maxsize=20_000)
def split_assignments(text: str) -> tuple[str, tuple[tuple[str, str], ...]]:
    """Return the text before the first `name=`, then each name as written with its value's text. Raises ValueError."""
    names: list[str] = []
    texts: list[list[str]] = [[]]
    depth = 0
    for piece in _PIECE.findall(text):
        depth += (piece in "({") - (piece in ")}")
        if piece != "=" or depth > 0:
            texts[-1].append(piece)
            continue
        before = "".join(texts[-1]).rstrip()
        if not (name := _LAST_NAME.search(before[-_LONGEST_NAME:])):
            raise ValueError("an = has no name before it")
        names.append(name[0])
        texts[-1:] = [[before.removesuffix(name[0])], []]
    head, *values = ("".join(pieces).strip(" \t,") for pieces in texts)
    for assigned, value in zip(names, values, strict=True):
        if not value:
            raise ValueError(f"{assigned} has no value")
    return head, tuple(zip(names, values, strict=True))


def split_settings(text: str) -> tuple[str, dict[str, str]]:
    """Split as `split_assignments` does, with the values by lower-case name."""
    head, assignments = split_assignments(text)
    return head, {name.lower(): value for name, value in assignments}
