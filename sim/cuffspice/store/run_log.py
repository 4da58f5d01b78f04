"""The append-only file of the runs of `optimize`. docs/optimize.md gives its format."""

import hashlib
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from cuffspice.errors import InputError
from cuffspice.store.journal import checked_line, content_of

FORMAT = 1


class RunLog:
    """Results by the hash of all that decides them, so that no other design's are ever taken. Hold the folder's lock."""

    def __init__(self, path: Path | None, fingerprint: str) -> None:
        self._path, self._fingerprint, self._stored = path, fingerprint, dict[str, Any]()
        self.reused = 0
        """How many results were found in the file."""
        content = path.read_bytes() if path and path.exists() else b""
        for line in content.splitlines(keepends=True):
            if (record := content_of(line, 0)) and record[0] == FORMAT:
                self._stored[record[1]] = record[2]
        self._append(b"\n")  # or the first record would be joined to a torn one

    def get(self, question: object) -> Any:
        """Return the result that an earlier run stored, or None."""
        found = self._stored.get(self._key(question)) if self._stored else None
        self.reused += found is not None
        return found

    def add(self, question: object, result: object) -> None:
        """Store one result. Once this returns, no kill of the process can lose it."""
        if self._path:
            self._append(checked_line(to_json([FORMAT, self._key(question), result], inf_nan_mode="constants"), 0))

    def _key(self, question: object) -> str:
        return hashlib.sha256(repr((self._fingerprint, question)).encode()).hexdigest()[:32]

    def _append(self, line: bytes) -> None:
        try:
            if self._path:
                with self._path.open("ab") as file:
                    file.write(line)
        except OSError as error:
            raise InputError(f"--out: cannot write {self._path}: {error.strerror}.") from error
