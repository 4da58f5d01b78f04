"""LaTeX as SVG outlines, which need no font and no script."""

import warnings
from contextlib import suppress
from xml.etree.ElementTree import ParseError

_LONGEST = 1500
_POINTS = 17


def typeset(latex: str) -> str | None:
    """None if it is too long to read on a page, or holds a name that cannot be set."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # raised as it loads its font
        import ziamath

    with suppress(ValueError, KeyError, IndexError, ParseError):
        if len(latex) <= _LONGEST:
            return str(ziamath.Latex(latex, size=_POINTS).svg())
    return None
