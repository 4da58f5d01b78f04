"""Write a command's files to its --out folder."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import TextIO, TypeAlias

from cuffspice.errors import InputError
from cuffspice.replacing import replacing

Content: TypeAlias = str | Callable[[TextIO], object]
"""A file's text, or a function that writes it."""


def write_files(folder: Path, files: Mapping[str, Content], inputs: Collection[Path] = ()) -> None:
    """Write each file whole or not at all. None may take the place of one of the `inputs`, which are resolved paths."""
    for name in files:
        if (folder / name).resolve() in inputs:
            raise InputError(f"--out: {folder / name} is one of this design's own files. Choose another folder.")
    make_folder(folder)
    for name, content in files.items():
        try:
            with replacing(folder / name) as partial, partial.open("w", encoding="utf-8", newline="") as file:
                if isinstance(content, str):
                    file.write(content)
                else:
                    content(file)
        except OSError as error:
            raise InputError(f"--out: cannot write {folder / name}: {error.strerror}.") from error


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out: cannot make the folder {folder}: {error.strerror}. Choose another.") from error
