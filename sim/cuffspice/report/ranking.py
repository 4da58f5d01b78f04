"""A plot of named amounts as bars, from the top down."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from cuffspice.report.charts import INK, svg
from cuffspice.text import printable

_LONGEST_NAME = 24
_FEWEST_ROWS = 5
_GREY = "#9aa5b1"


def ranked_bars(amounts: Sequence[tuple[str, float]], label: str, form: str, remainders: int = 0) -> str:
    """Each bar is labelled with its amount in the format `form`. The last `remainders` of them are grey."""

    def draw(axes: Axes) -> None:
        names = [name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}" for name, _ in amounts]
        colours = [INK] * (len(amounts) - remainders) + [_GREY] * remainders
        bars = axes.barh(range(len(amounts)), [amount for _, amount in amounts], color=colours)
        axes.bar_label(bars, fmt=form, padding=3)
        axes.set_yticks(range(len(names)), map(printable, names))
        axes.set(xlabel=label, xticks=[], xmargin=0.2, ylim=(max(len(amounts), _FEWEST_ROWS) - 0.4, -0.6))
        axes.grid(False)
        axes.figure.subplots_adjust(left=0.36, bottom=0.1)

    return svg(draw)
