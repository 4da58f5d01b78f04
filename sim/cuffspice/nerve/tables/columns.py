"""`FILE#COLUMN,COLUMN` names a file, and some of its columns by name or number."""

from collections.abc import Sequence
from pathlib import Path

from cuffspice.errors import InputError, unknown
from cuffspice.files import find_file, locate


def file_and_columns(written: str, folder: Path, where: str) -> tuple[Path, str]:
    """Return the file, and what follows the # unless that is part of its name."""
    name, mark, chosen = written.rpartition("#")
    if not mark or locate(written, folder):
        name, chosen = written, ""
    return find_file(name, folder, where), chosen


def choose(path: Path, names: Sequence[str], chosen: str) -> list[int]:
    """Return the indices of the chosen columns, all by default. Users' numbers count from 1."""
    known = {str(index + 1): index for index in range(len(names))}
    known |= {name.lower(): index for index, name in enumerate(names) if name}
    words = [word.strip() for word in chosen.split(",") if word.strip()]
    for word in words:
        if word.lower() not in known:
            raise unknown(path, "column", word, [name or str(index + 1) for index, name in enumerate(names)])
        if sum(name.lower() == word.lower() for name in names) > 1:
            raise InputError(f"{path}: several columns are named '{word}'. Choose one by its number.")
    return [known[word.lower()] for word in words] or list(range(len(names)))
