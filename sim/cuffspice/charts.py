"""Give every plot its style, its axes and its form as SVG text. matplotlib is imported only to draw."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import matplotlib.axes

Axes: TypeAlias = "matplotlib.axes.Axes"
INK, LIMIT, SAMPLE = "#1f5fa8", "#c62828", "#8fb3d9"
ORANGE, PURPLE = "#e07b00", "#7b3fa0"
PALETTE = (INK, ORANGE, "#2e7d32", PURPLE, "#00838f", "#6d4c41")
"""The colours of the curves of one plot, in order."""
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "cuffspice",  # so that the same run gives the same bytes
    "text.parse_math": False,
    "font.size": 9,
    "axes.grid": True,
    "grid.alpha": 0.3,
    "axes.axisbelow": True,
}
SVG_METADATA = {"Date": None, "Creator": None}


@contextmanager
def house_style(changes: dict[str, Any]) -> Iterator[None]:
    """Use our settings for matplotlib, whatever the user's own are."""
    from matplotlib import style

    # The browser sets the text, in its own fonts, so a glyph that matplotlib's font lacks does no harm.
    with style.context(["default", _STYLE | changes]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def svg(draw: Callable[..., None], rows: int = 1, size: tuple[float, float] = (5, 3.2)) -> str:
    """Return a plot as SVG text. `draw` is called with the axes of each row, which share x. `size` is in inches."""
    from matplotlib.figure import Figure

    with house_style({}):
        width, height = size
        figure = Figure(figsize=size)
        # Fixed margins, since matplotlib's own layout takes longer than the drawing.
        figure.subplots_adjust(left=0.85 / width, right=1 - 0.2 / width, top=1 - 0.13 / height, bottom=0.48 / height)
        draw(*figure.subplots(rows, sharex=True, squeeze=False)[:, 0])
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=SVG_METADATA)
    return text.getvalue()


def frequency_axis(axes: Axes) -> None:
    """Make x a logarithmic axis in Hz."""
    axes.set(xscale="log", xlabel="Frequency (Hz)", xmargin=0)
    si_prefixes(axes.xaxis)
    axes.minorticks_off()


def si_prefixes(*axis: Any) -> None:
    """Label ticks as 10k and 2µ."""
    from matplotlib.ticker import EngFormatter

    for each in axis:
        each.set_major_formatter(EngFormatter(sep=""))
