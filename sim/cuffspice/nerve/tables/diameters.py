"""Fibres' diameters from a user's file."""

import re
from pathlib import Path

from cuffspice.design.quantity import plain
from cuffspice.errors import InputError
from cuffspice.files import read_text
from cuffspice.nerve.tables.columns import file_and_columns
from cuffspice.nerve.tables.text_table import parse_table

MAX_LINES = 1_000_000
MAX_LINE_LENGTH = 100_000
_THICKEST = 100e-6  # m: far beyond every fibre model
_UNIT = re.compile(r"(?:^|[\W_])(nm|um|mm|m|microns?)[)\]]?$", re.IGNORECASE)
_METRES = {"nm": 1e-9, "mm": 1e-3, "m": 1.0}


def read_diameters(written: str, folder: Path, where: str) -> tuple[float, ...]:
    """Return diameters (m) from `FILE` or `FILE#COLUMN`. The file is in µm, unless its heading ends in a unit."""
    path, chosen = file_and_columns(written, folder, where)
    text = read_text(path)
    if text.count("\n") > MAX_LINES or max(map(len, text.split("\n"))) > MAX_LINE_LENGTH:
        raise InputError(
            f"{where}: {path} is beyond the limit of {MAX_LINES:,} lines, or of {MAX_LINE_LENGTH:,} characters in one. "
            "Give a random sample of the fibres, with a row for each."
        )
    table = parse_table(path, text)
    headings = table.chosen(table.data_headings, chosen)
    if len(headings) != 1:
        raise InputError(
            f"{path}: {len(headings)} columns could hold the diameters. Give a row for each fibre, and choose a column "
            f"by name or by number, as in '{path.name}#1'."
        )
    values, _ = table.column(headings[0])
    stated = _UNIT.search(plain(headings[0].name))
    diameters = values * _METRES.get(stated[1].lower() if stated else "", 1e-6)
    if abs(diameters).max() > _THICKEST and not table.is_mostly_numbers:  # a fibre model's refusal would quote them
        raise table.not_a_table()
    return tuple(diameters.tolist())
