"""A run folder: who may write to it, and what becomes of the run that is in it already."""

import os
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeAlias

from filelock import FileLock, Timeout

from cuffspice.errors import InputError
from cuffspice.replacing import replacing
from cuffspice.store.journal import Journal, fingerprint_of
from cuffspice.store.names import CORNERS, EARLIER, JOURNAL, RESULT, SNAPSHOT, VIEWS
from cuffspice.store.released import read_verdict
from cuffspice.store.snapshot import read_summary
from cuffspice.store.verdict import Verdict
from cuffspice.variation.table import SampleTable

JournalOpener: TypeAlias = Callable[[SampleTable], AbstractContextManager[Journal]]
_REPORT = (SNAPSHOT, *VIEWS)
_DESIGN_KEYS: dict[str, Any] = {
    **dict.fromkeys(("design", "title", "about", "notes", "process", "parameters", "seed", "versions", "waived"), True),
    "corners": {"__all__": {"values", "measures", "missed", "error"}},
    "measures": {"__all__": {"about", "unit", "min", "max", "published", "nominal"}},
}


class RunFolder:
    """An existing folder, locked for as long as this context is open. The lock ends with the process, however that ends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        """Warnings of what became of the folder's contents. They are no part of a result, which depends on the run alone."""
        self._reused: dict[Path, int] = {}
        self._lock = FileLock(path / ".run.lock", timeout=0)
        self._moving = path / EARLIER / ".moving"
        self._fingerprint: str | None = None
        self._has_journal = False

    @property
    def reused(self) -> int:
        """How many samples were found in the folder."""
        return sum(self._reused.values())

    def __enter__(self) -> Self:
        try:
            with self._writing():
                self._lock.acquire()
        except NotImplementedError:
            self.warnings.append(f"{self.path} is on a file system without locks. Keep other runs out of it yourself.")
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        self._lock.release()
        if error:
            for warning in self.warnings:
                error.add_note(warning)
            if self._has_journal:
                error.add_note(f"The samples so far are kept in {self.path}. The same command carries on from them.")

    def claim(self, fingerprint: str | None, inputs: Collection[Path] = ()) -> None:
        """Claim the folder for the run that has this fingerprint. Any other run stays in place until there is something to write."""
        for name in (JOURNAL, *_REPORT):
            if (self.path / name).resolve() in inputs:
                raise InputError(f"--out: {self.path / name} is one of this design's own files. Choose another folder.")
        self._fingerprint = fingerprint

    def make_room(self) -> None:
        """Move aside any run of another fingerprint than the one claimed. A run that has none matches no other."""
        with self._writing():
            if self._moving.exists() or self._fingerprint is None or self._held_fingerprint() != self._fingerprint:
                self._move_aside((*_REPORT, JOURNAL), "another run (its design, options or versions differ)")

    def journal(self, table: SampleTable) -> AbstractContextManager[Journal]:
        """Open the journal of the fingerprint that the folder was claimed for."""
        path, fingerprint = self.path / JOURNAL, self._fingerprint
        assert fingerprint
        self.make_room()
        if not path.exists():
            self._fetch_earlier_journal(fingerprint)
        return self._opened(path, fingerprint, table)

    def corner_journal(self, fingerprint: str, table: SampleTable) -> AbstractContextManager[Journal]:
        """Open the journal of a corner. It is named by its fingerprint, so it never has to make room for another."""
        with self._writing():
            (self.path / CORNERS).mkdir(exist_ok=True)
        return self._opened(self.path / CORNERS / f"{fingerprint[:32]}.journal", fingerprint, table)

    @contextmanager
    def _opened(self, path: Path, fingerprint: str, table: SampleTable) -> Iterator[Journal]:
        with Journal(path, fingerprint, table) as journal:
            self._has_journal = True
            yield journal
        self._reused.setdefault(path, journal.reused)
        if journal.damaged:
            self.warnings.append(
                f"{path}: {journal.damaged:,} damaged lines were passed over. No result rests on them."
            )

    @contextmanager
    def replacing_report(self, verdict: Verdict) -> Iterator[Path]:
        """Give an empty folder to write a run's files in. They take the place of the present ones only once all are whole."""
        staging = self.path / ".report.partial"
        try:
            with self._writing():
                staging.mkdir(exist_ok=True)
                yield staging
                for name in _REPORT:
                    with (staging / name).open("rb+") as file:
                        os.fsync(file.fileno())
                self.make_room()
                if not self._is_superseded_by(verdict):
                    self._move_aside(_REPORT, "a report with other limits, other options or more samples")
                for name in _REPORT:
                    (staging / name).replace(self.path / name)
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def _held_fingerprint(self) -> str | None:
        if (self.path / JOURNAL).exists():
            return fingerprint_of(self.path / JOURNAL)
        with suppress(InputError):
            return read_summary(self.path / SNAPSHOT)[0].fingerprint
        return None

    def _is_superseded_by(self, new: Verdict) -> bool:
        """Return whether the report in the folder says nothing that the new one, of the same fingerprint, does not."""
        try:
            held = [read_verdict(self.path / RESULT)] if (self.path / RESULT).exists() else []
            held += [read_summary(self.path / SNAPSHOT)[1]] if (self.path / SNAPSHOT).exists() else []
        except InputError:
            return False
        return bool(held) and all(_supersedes(new, old) for old in held)

    def _move_aside(self, names: Collection[str], what: str) -> None:
        """Move files to the next of earlier/001, earlier/002 and so on. A move that was cut short is finished."""
        present = [name for name in names if os.path.lexists(self.path / name)]
        if not present and not self._moving.exists():
            return
        self._moving.mkdir(parents=True, exist_ok=True)
        for name in present:
            if not os.path.lexists(self._moving / name):
                (self.path / name).rename(self._moving / name)
        taken = [int(entry.name) for entry in self._moving.parent.iterdir() if entry.name.isdecimal()]
        kept = self._moving.rename(self._moving.with_name(f"{max(taken, default=0) + 1:03d}"))
        self.warnings.append(f"{self.path} held {what}. That earlier run is kept in {kept}.")
        self._move_aside(names, what)  # what has been written since a move was cut short

    def _fetch_earlier_journal(self, fingerprint: str) -> None:
        """Copy back the journal of an earlier run of this fingerprint, so that a return to a design carries on."""
        with self._writing():
            found = [path for path in self.path.glob(f"{EARLIER}/*/{JOURNAL}") if fingerprint_of(path) == fingerprint]
            if found:
                with replacing(self.path / JOURNAL) as partial:
                    shutil.copyfile(max(found, key=lambda path: path.stat().st_size), partial)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except Timeout:
            raise InputError(
                f"--out: {self.path} is in use by another run. Wait for that to end, or choose another folder."
            ) from None
        except OSError as error:
            raise InputError(f"--out: cannot write {error.filename or self.path}: {error.strerror}.") from error


def _supersedes(new: Verdict, old: Verdict) -> bool:
    if new.model_dump_json(include=_DESIGN_KEYS) != old.model_dump_json(include=_DESIGN_KEYS):
        return False
    runs = ([verdict.monte_carlo, *(corner.monte_carlo for corner in verdict.corners)] for verdict in (old, new))
    return all(
        before is None or (after and after.samples >= before.samples and after.yield_target == before.yield_target)
        for before, after in zip(*runs, strict=True)
    )
