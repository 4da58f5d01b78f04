"""Fibres' diameters from a user's file."""

import re
from pathlib import Path

from cuffspice.design.quantity import plain
from cuffspice.errors import InputError
from cuffspice.nerve.tables.columns import choose, file_and_columns
from cuffspice.nerve.tables.text_table import read_text_table

_UNIT = re.compile(r"(?:^|[\W_])(nm|um|mm|m|microns?)[)\]]?$", re.IGNORECASE)
_METRES = {"nm": 1e-9, "mm": 1e-3, "m": 1.0}


def read_diameters(written: str, folder: Path, where: str) -> tuple[float, ...]:
    """Metres, from `FILE` or `FILE#COLUMN` with a row for each fibre: micrometres, unless the heading ends in a unit."""
    path, chosen = file_and_columns(written, folder, where)
    table = read_text_table(path)
    headings = [heading for heading in table.headings if not table.counts_rows(heading)]
    headings = [headings[index] for index in choose(path, [heading.name for heading in headings], chosen)]
    if len(headings) != 1:
        raise InputError(
            f"{path}: {len(headings)} columns could hold the diameters. Give a row for each fibre, and choose a column "
            f"by name or by number, as in '{path.name}#1'."
        )
    values, _ = table.column(headings[0])
    stated = _UNIT.search(plain(headings[0].name))
    return tuple((values * _METRES.get(stated[1].lower() if stated else "", 1e-6)).tolist())
