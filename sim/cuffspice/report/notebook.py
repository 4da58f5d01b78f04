"""Render blocks for a notebook, as plain HTML that takes the notebook's own fonts and theme."""

import html
from collections.abc import Iterable

from cuffspice.findings import with_code
from cuffspice.report.blocks import Block, Line, simplified
from cuffspice.report.html import render

# Each colour can be read on white and on black.
_STYLES = {
    "bold": "font-weight: bold",
    "dim": "opacity: 0.7",
    "red": "color: #e03131",
    "green": "color: #2f9e44",
    "yellow": "color: #d9730d",
}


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


def notebook_view(blocks: Iterable[Block], warnings: Iterable[str]) -> str:
    cautions = [Line(f"Warning: {with_code(warning)}", "yellow") for warning in warnings]
    return render("notebook.html.j2", blocks=[*simplified(blocks), *cautions], styles=_STYLES)
