"""A table of named columns, as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence


def csv_text(columns: Mapping[str, Sequence[object]]) -> str:
    """Numbers in full precision, an empty cell for None, and text that no spreadsheet takes for a formula."""
    text = io.StringIO()
    rows = (columns, *zip(*columns.values(), strict=True))
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def as_text(words: str) -> str:
    """A cell that a spreadsheet will not run as a formula."""
    return f"'{words}" if words.lstrip().startswith(("=", "+", "-", "@")) else words


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return as_text(value) if isinstance(value, str) else value
