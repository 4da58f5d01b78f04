"""Results as a notebook shows them: the terminal's view as plain HTML, which takes the notebook's own fonts and theme."""

import html
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.style import Style
from rich.table import Table
from rich.text import Text

from cuffspice.findings import with_code
from cuffspice.report.html import Picture, render

# Each can be read on white and on black.
_COLOURS = {"red": "#e03131", "green": "#2f9e44", "yellow": "#d9730d"}


class SvgPlot(str):
    """SVG text, which a notebook shows as a picture."""

    def _repr_svg_(self) -> str:
        return str(self)


class Page:
    """A whole report, which a notebook shows in a frame so that their styles do not mix."""

    def __init__(self, page: str) -> None:
        self._page = page

    def __repr__(self) -> str:
        return "<Page: shown in a notebook. Elsewhere, use to_html() or save(folder)>"

    def _repr_html_(self) -> str:
        return f'<iframe srcdoc="{html.escape(self._page)}" style="width: 100%; height: 40em; border: 0"></iframe>'


class _StyledText(NamedTuple):
    text: str
    css: str


class _TableCells(NamedTuple):
    headings: list[_StyledText]
    rows: list[tuple[_StyledText, ...]]


def summary(view: RenderableType, warnings: Iterable[str], pictures: Iterable[Picture] = ()) -> str:
    """A fragment of HTML: a view made of lines and tables, then pictures, then the warnings."""
    cautions = [_styled(Text(f"Warning: {with_code(warning)}", "yellow")) for warning in warnings]
    return render(__file__, blocks=list(_blocks(view)), pictures=list(pictures), warnings=cautions)


def _blocks(view: RenderableType) -> Iterator[_StyledText | _TableCells]:
    if isinstance(view, Group):
        for part in view.renderables:
            yield from _blocks(part)
    elif isinstance(view, Padding):
        yield from _blocks(view.renderable)
    elif isinstance(view, Table):
        columns = [map(_styled, column.cells) for column in view.columns]
        yield _TableCells([_styled(column.header) for column in view.columns], list(zip(*columns, strict=True)))
    elif (line := _styled(view)).text:
        yield line


def _styled(part: RenderableType) -> _StyledText:
    style = Style.parse(str(part.style) if isinstance(part, Text) else "")
    css = "font-weight: bold; " * bool(style.bold) + "opacity: 0.7; " * bool(style.dim)
    if style.color and style.color.name in _COLOURS:
        css += f"color: {_COLOURS[style.color.name]}; "
    return _StyledText(str(part), css)
