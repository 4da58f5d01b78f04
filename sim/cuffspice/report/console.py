"""Render blocks for the terminal."""

from collections.abc import Iterable, Iterator
from typing import Any

import rich.table
from rich import box
from rich.console import RenderableType, group
from rich.padding import Padding
from rich.text import Text

from cuffspice.report.blocks import Block, Line, simplified
from cuffspice.report.columns import Table
from cuffspice.text import printable


@group()
def terminal_view(blocks: Iterable[Block]) -> Iterator[RenderableType]:
    for block in simplified(blocks):
        if isinstance(block, Table):
            yield _table(block)
        elif isinstance(block, Line):
            text = _literal(block.text, block.style)
            yield Padding(text, (0, block.indent)) if block.indent else text


def _literal(words: str, style: str = "") -> Text:
    """Return users' words so that they act neither as markup nor as control codes."""
    return Text(printable(words), style)


def _table(table: Table[Any]) -> rich.table.Table:
    headings, rows = table.shown()
    drawn = rich.table.Table(box=box.SIMPLE_HEAD)
    for heading in headings:
        drawn.add_column(_literal(heading), overflow="fold")
    for cells in rows:
        drawn.add_row(*(_literal(cell.text, cell.style) for cell in cells))
    return drawn
