"""Keep lcapy's stamps between runs. Importing lcapy takes longer than most of what cuffspice does with it."""

import hashlib
import json
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any


def cached_on_disk(derive: Callable[[], Any], source: Path) -> Any:
    """What `derive` returns, as JSON gives it back. It is derived again if lcapy or `source` changes, or the file does."""
    origin = metadata.version("lcapy").encode() + source.read_bytes()
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "cuffspice"  # noqa: PTH111
    path = folder / f"stamps-{hashlib.sha256(origin).hexdigest()[:16]}.txt"
    with suppress(OSError):
        checksum, _, content = path.read_bytes().partition(b"\n")
        if checksum == _checksum(origin + content):
            return json.loads(content)
    content = json.dumps(derive()).encode()
    with suppress(OSError):  # a home that cannot be written to only costs the time
        if folder.is_absolute():
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
                file.write(_checksum(origin + content) + b"\n" + content)
            Path(file.name).replace(path)
    return json.loads(content)


def _checksum(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()
