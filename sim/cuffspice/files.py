"""The one place that finds and decodes users' text files."""

import codecs
import os
import re
from pathlib import Path

from cuffspice.errors import InputError, suggest
from cuffspice.limits import MAX_FILE_BYTES

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN_LINE = re.compile(r"(?<![^\r\n])[^\r\n\udc80-\udcff]*+[\udc80-\udcff][^\r\n]*")


def read_text(path: Path, most_bytes: int = MAX_FILE_BYTES) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending as a newline."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: not a regular file. Check the path.")
        if path.stat().st_size > most_bytes:
            raise InputError(
                f"{path}: larger than the limit of {most_bytes // 2**20} MiB. Check that it is the file meant."
            )
        text = _decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        # The text is not quoted, since the file may be a private one that a design from elsewhere names.
        line = _line_of(path, error)
        raise InputError(f"{path}:{line}: not text in UTF-8, UTF-16 or Windows-1252. Save the file as UTF-8.") from None
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path}: holds binary data, not text. Save the file as UTF-8 text.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _line_of(path: Path, error: UnicodeDecodeError) -> int:
    """Return the line of a file at which decoding failed. The error may hold the whole file, or that line alone."""
    data = path.read_bytes()
    return data.count(b"\n", 0, data.find(error.object) + error.start) + 1


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # LTspice writes UTF-16 with no mark; its ASCII leaves every other byte zero.
    head = data[:400]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) // 4:
            return data.decode(encoding)
    # A line pasted from another editor must not change what µ means in the rest.
    return _FOREIGN_LINE.sub(_as_windows, data.decode("utf-8", "surrogateescape"))


def _as_windows(line: re.Match[str]) -> str:
    return line[0].encode("utf-8", "surrogateescape").decode("cp1252")


def locate(name: str, folder: Path) -> Path | None:
    """Return the file that `name` means from `folder`, allowing Windows separators and letter case as Windows does."""
    try:
        path = folder
        for part in Path(os.path.expanduser(name.replace("\\", "/"))).parts:  # noqa: PTH111 (Path's raises on ~nobody)
            if not (path / part).exists() and path.is_dir():
                alike = [entry for entry in path.iterdir() if entry.name.lower() == part.lower()]
                part = alike[0].name if len(alike) == 1 else part
            path = path / part
        if not path.exists():
            return None
        return path.resolve() if ".." in path.parts else path
    except (OSError, ValueError):
        return None


def find_file(name: str, folder: Path, where: object) -> Path:
    """Return the file that `locate` finds. If there is none, raise an InputError that names its nearest neighbour."""
    if path := locate(name, folder):
        return path
    wanted = Path(name.replace("\\", "/"))
    parent = locate(str(wanted.parent), folder)
    neighbours = [entry.name for entry in parent.glob("[!.]*") if entry.is_file()] if parent else []
    hint = suggest(wanted.name, neighbours) if neighbours else "Correct the path."
    raise InputError(f"{where}: cannot find the file '{name}' (looked from {folder.absolute()}). {hint}")
