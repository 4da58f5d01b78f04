"""Typeset LaTeX as SVG outlines, which need no font and no script."""

import io

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser

from cuffspice.charts import SVG_METADATA, house_style

_LONGEST = 1500
_POINTS, _MARGIN = 12, 3


def typeset(latex: str) -> str | None:
    """Return a formula as SVG text, or None if it is too long to read on a page or holds a name that cannot be set."""
    if len(latex) > _LONGEST:
        return None
    formula = "$" + latex.replace(r"\frac", r"\dfrac") + "$"
    font = FontProperties(size=_POINTS, math_fontfamily="stix")
    with house_style({"svg.fonttype": "path", "text.parse_math": True}):
        try:
            width, height, depth, *_ = MathTextParser("path").parse(formula, 72, font)
        except (ValueError, RecursionError):
            return None
        figure = Figure(figsize=((width + _MARGIN) / 72, (height + 2 * _MARGIN) / 72))
        figure.text(0, (depth + _MARGIN) / (height + 2 * _MARGIN), formula, fontproperties=font)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=SVG_METADATA)
    return text.getvalue()
