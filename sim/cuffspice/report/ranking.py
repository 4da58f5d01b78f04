"""Plot named amounts as bars. A report has many such plots, so they are written as SVG without matplotlib's 0.1 s apiece."""

from collections.abc import Mapping, Sequence
from html import escape

from cuffspice.charts import INK
from cuffspice.text import printable

_WIDTH, _HEIGHT = 360, 230
_NAMES_END, _AMOUNT_WIDTH, _LABEL_HEIGHT, _TALLEST_ROW = 140, 38, 20, 24
_LONGEST_NAME = 24
_GREY = "#9aa5b1"


def share_bars(shares: Mapping[str, float], count: int, label: str, unexplained: float | None = None) -> str:
    """Return SVG text with a bar for each of the first `count` shares, and one for the rest together."""
    remainders = []
    if others := list(shares.values())[count:]:
        remainders.append((f"{len(others)} more", sum(others)))
    if unexplained is not None:
        remainders.append(("unexplained", unexplained))
    return ranked_bars(list(shares.items())[:count] + remainders, label, "{:.1%}", len(remainders))


def ranked_bars(amounts: Sequence[tuple[str, float]], label: str, form: str, remainders: int = 0) -> str:
    """Return SVG text in which each bar is labelled with its amount in the format `form`. The last `remainders` are grey."""
    ends = [0.0, *(amount for _, amount in amounts)]
    start = _NAMES_END + 6 + (_AMOUNT_WIDTH if min(ends) < 0 else 0)
    scale = (_WIDTH - _AMOUNT_WIDTH - start) / (max(ends) - min(ends) or 1)
    zero, pitch = start - min(ends) * scale, min(_TALLEST_ROW, (_HEIGHT - _LABEL_HEIGHT) / (len(amounts) or 1))
    bottom = pitch * len(amounts)
    parts = [f'<path d="M{zero:.1f} 0V{bottom:.1f}" stroke="black" stroke-width="0.8"/>']
    for row, (name, amount) in enumerate(amounts):
        tip, middle = zero + amount * scale, (row + 0.5) * pitch
        colour = INK if row < len(amounts) - remainders else _GREY
        parts += [
            f'<path d="M{zero:.1f} {middle:.1f}H{tip:.1f}" stroke="{colour}" stroke-width="{0.75 * pitch:.1f}"/>',
            _text(name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}", _NAMES_END, middle, "end"),
            _text(form.format(amount), tip + (3 if amount >= 0 else -3), middle, "start" if amount >= 0 else "end"),
        ]
    parts.append(_text(label, (_NAMES_END + _WIDTH) / 2, bottom + _LABEL_HEIGHT / 2, "middle"))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {bottom + _LABEL_HEIGHT:.0f}" '
        f'font-family="DejaVu Sans, sans-serif" font-size="9">{"".join(parts)}</svg>'
    )


def _text(words: str, x: float, y: float, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y + 3:.1f}" text-anchor="{anchor}">{escape(printable(words))}</text>'
