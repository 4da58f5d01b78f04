"""Keep between runs what another library takes seconds to work out."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from cuffspice.replacing import replacing


def cached_on_disk(name: str, origin: str, derive: Callable[[], Any]) -> Any:
    """Return what `derive` gives, from the disk if it is there. `origin` is all that it depends on."""
    if (kept := recall(name, origin)) is not None:
        return kept
    return remember(name, origin, derive())


def recall(name: str, origin: str) -> Any:
    """Return the value that was remembered under this name and origin, or None if there is none or it is damaged."""
    with suppress(OSError):
        checksum, _, content = _path(name, origin).read_bytes().partition(b"\n")
        if checksum.decode("ascii", "replace") == _checksum(origin.encode() + content):
            return json.loads(content)
    return None


def remember(name: str, origin: str, value: Any) -> Any:
    """Keep a value on disk, and return it as JSON gives it back."""
    content, path = json.dumps(value).encode(), _path(name, origin)
    with suppress(OSError):  # a home that cannot be written to only costs the time
        if path.is_absolute():
            write_whole(path, _checksum(origin.encode() + content).encode() + b"\n" + content)
    return json.loads(content)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file that other processes may be reading, or writing too. Raises OSError."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, shared=True) as partial:
        partial.write_bytes(content)


def designs_folder() -> Path:
    """Return the folder that keeps the designs that are given in Python."""
    return cache_folder().absolute() / "designs"


def cache_folder() -> Path:
    """Return this user's cache folder."""
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "cuffspice"  # noqa: PTH111


def _path(name: str, origin: str) -> Path:
    return cache_folder() / f"{name}-{_checksum(origin.encode())[:16]}.txt"


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
