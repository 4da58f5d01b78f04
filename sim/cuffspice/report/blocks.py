"""A report is a list of these blocks, which console.py, notebook.py and html.py each render. A string is a plain line."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from cuffspice.report.columns import Table


class Title(NamedTuple):
    """A report's first line, after any verdict such as PASS. The colour is "green", "red" or none."""

    text: str
    verdict: str = ""
    colour: str = ""


class Heading(NamedTuple):
    text: str
    id: str = ""
    level: int = 2


class Line(NamedTuple):
    """A line or paragraph. Its style may have the words bold, dim, red, green and yellow."""

    text: str
    style: str = ""
    id: str = ""
    indent: int = 0


class Notice(NamedTuple):
    """Something that a reader must know of the results, which a page sets in a box."""

    text: str


class Bullets(NamedTuple):
    """A list of lines, which may be empty."""

    lines: Sequence[str]
    style: str = ""


class Picture(NamedTuple):
    """A plot with its caption. Outside a gallery it is as wide as the page."""

    caption: str
    svg: str


class Gallery(NamedTuple):
    """Plots side by side. The terminal leaves them out."""

    pictures: Sequence[Picture]


class Drawing(NamedTuple):
    """A schematic or a formula at its own size, with the text that stands for it."""

    text: str
    svg: str
    id: str = ""


class Folded(NamedTuple):
    """Blocks that a page shows when their label is clicked."""

    label: str
    blocks: Sequence["Block"]
    open: bool = False


Block: TypeAlias = str | Title | Heading | Line | Notice | Bullets | Table[Any] | Picture | Gallery | Drawing | Folded


def section(heading: str, *blocks: Block, id: str = "") -> list[Block]:
    return [Heading(heading, id), *blocks]


def simplified(blocks: Iterable[Block]) -> Iterator[Line | Table[Any] | Gallery]:
    """Yield blocks as the terminal and a notebook show them: text becomes lines, and what needs a page is left out."""
    for block in blocks:
        match block:
            case str():
                yield Line(block)
            case Title(text, verdict, colour):
                yield Line(f"{verdict}  {text}" if verdict else text, f"bold {colour}")
            case Heading(text):
                yield Line(text, "bold")
            case Notice(text):
                yield Line(text, "dim")
            case Bullets(lines, style):
                yield from (Line(f"  {line}", style) for line in lines)
            case Line() | Table() | Gallery():
                yield block
