"""`load`, `list` and `init`."""

import os
from pathlib import Path

from cuffspice.api.arguments import DesignLike, PathLike, Settings
from cuffspice.design.builtins import CIRCUITS, names_in
from cuffspice.design.design import Design, read_design
from cuffspice.design.schema import DesignFile
from cuffspice.design.table import read_table
from cuffspice.errors import InputError
from cuffspice.measures.kinds import KINDS
from cuffspice.studies.copy_out import copy_design


def load(design: DesignLike, *, set: Settings | None = None, process: PathLike | None = None) -> Design:
    """Read a design, by a built-in's name or by path. `set` gives parameter values; `process` replaces its process."""
    if not isinstance(design, Design):
        design = read_design(os.fspath(design), None if process is None else os.fspath(process), KINDS)
    elif process is not None:
        raise InputError("A loaded design has its process already. Pass process= to load(), with the design's name.")
    return design.with_parameters(set or {})


def designs() -> dict[str, str]:
    """The title of each built-in design, by name."""
    return {name: read_table(CIRCUITS / f"{name}.toml", DesignFile, KINDS).title for name in names_in(CIRCUITS)}


def init(name: PathLike, *, source: PathLike = "preamp") -> Path:
    """Copy a design and the files that it uses into a new folder, to edit. Returns the new design file."""
    return copy_design(Path(name), load(source))
