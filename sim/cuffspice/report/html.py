"""Render blocks as a page: one HTML file that needs no network and runs no script."""

from base64 import b64encode
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from cuffspice.records import Record
from cuffspice.report.blocks import Block, Bullets, Line
from cuffspice.text import printable


def page_of(record: Record, blocks: Iterable[Block]) -> str:
    """Return the page of some blocks, with the record's warnings and versions.

    The first block is the `Title`. It and the lines that directly follow it make the page's header.
    """
    title, *rest = blocks
    header = list(takewhile(lambda block: isinstance(block, str | Line | Bullets), rest))
    return render("page.html.j2", record=record, title=title, header=header, body=rest[len(header) :])


def render(template: str, **context: object) -> str:
    """Fill a template of this folder. All text is escaped, except `markupsafe.Markup`."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {"source": _image_source, "printable": printable, "kind": lambda block: type(block).__name__}
    return environment.get_template(template).render(context)


def _image_source(svg: str) -> str:
    """Return an SVG as an image of its own, which can run no script and whose ids cannot clash with another's."""
    return "data:image/svg+xml;base64," + b64encode(svg.encode()).decode()
