"""`list` and `init`."""

from pathlib import Path

from cuffspice.api.arguments import PathLike
from cuffspice.design.builtins import CIRCUITS, names_in
from cuffspice.design.schema import DesignFile
from cuffspice.design.table import read_table
from cuffspice.studies.copy_out import copy_design


def designs() -> dict[str, str]:
    """The title of each built-in design, by name."""
    return {name: read_table(CIRCUITS / f"{name}.toml", DesignFile).title for name in names_in(CIRCUITS)}


def init(name: PathLike, *, source: PathLike = "preamp") -> Path:
    """Copy a design and the files that it uses into a new folder, to edit. Returns the new design file."""
    return copy_design(Path(name), source)
