"""The function `reopen`, which is behind the command `report`."""

import shutil
from pathlib import Path

from cuffspice.commands.arguments import PathLike
from cuffspice.commands.verify.result import Verification
from cuffspice.errors import InputError
from cuffspice.report.output import write_files
from cuffspice.store.folder import RunFolder
from cuffspice.store.names import JOURNAL, PAGE, RESULT, SNAPSHOT, VIEWS
from cuffspice.store.released import read_released
from cuffspice.store.snapshot import read_snapshot


def reopen(folder: PathLike) -> Verification:
    """Open the last finished run in a folder that `verify` wrote. It needs neither ngspice nor the design's files.

    Args:
        folder: What `verify` was given as `out`.

    Returns:
        The run's result, as `verify` gave it.

    Example:
        >>> _ = cuffspice.verify("true-tripole", samples=20, out="run")
        >>> cuffspice.reopen("run").monte_carlo.samples
        20
    """
    path = Path(folder)
    if (path / SNAPSHOT).exists():
        return Verification(read_snapshot(path / SNAPSHOT))
    if (path / RESULT).exists():
        return _Released(path)
    if (path / JOURNAL).exists():
        raise InputError(f"{path}: its run has not finished. The same verify command carries on from its samples.")
    raise InputError(
        f"{path}: {'it holds no run' if path.is_dir() else 'there is no such folder'}. "
        "Name a folder that `cuffspice verify --out` wrote."
    )


class _Released(Verification):
    """A run without a snapshot. Only its own page has its curves and its schematic."""

    def __init__(self, folder: Path) -> None:
        run, self._page = read_released(folder)
        super().__init__(run)
        self._folder = folder.absolute()
        if self._page is None:
            self.warnings.append(f"{folder} has no {SNAPSHOT}, so the page is made without curves or a schematic.")

    def to_html(self) -> str:
        return self._page or super().to_html()

    def _write(self, folder: RunFolder) -> None:
        """Copy the run's files, since they hold what cannot be made again."""
        if not folder.path.samefile(self._folder):
            folder.make_room()
            for name in VIEWS:
                if (self._folder / name).exists():
                    shutil.copyfile(self._folder / name, folder.path / name)
        if not (folder.path / PAGE).exists():
            write_files(folder.path, {PAGE: self.to_html()})
