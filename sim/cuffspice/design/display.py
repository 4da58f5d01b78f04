"""Show a design in a notebook. The HTML is made here, since a design cannot import `report`."""

from collections.abc import Iterable
from html import escape


def summary_html(title: str, lines: Iterable[str], rows: Iterable[tuple[str, str, str]]) -> str:
    """Return a title, some lines, and a row for each parameter. The classes keep MathJax off users' dollar signs."""
    words = "".join(f"<p>{escape(line)}</p>" for line in lines if line)
    table = _row("th", ("Parameter", "Value", "About")) + "".join(_row("td", cells) for cells in rows)
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b>{words}<table>{table}</table></div>'


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"
