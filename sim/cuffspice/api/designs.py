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
from cuffspice.studies.install import install_kit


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


def init(name: PathLike, *, source: PathLike = "preamp", netlist: PathLike | None = None) -> Path:
    """Make the folder `name` with a design in it, to edit, and return the design file.

    It is a copy of the design `source` and of the files that it uses. Or, given a bench as `netlist`, it is written from
    that bench's own analyses and measurements; its comments list what could not be carried over.
    """
    if netlist is None:
        return copy_design(Path(name), load(source))
    if source != "preamp":
        raise InputError("--from copies a design, and --netlist writes one from a bench. Give one of them.")
    from cuffspice.studies.from_bench.run import design_from_bench  # late: `load` has no need of the engines

    return design_from_bench(Path(name), os.fspath(netlist))


def install(kit: str) -> Path:
    """Download the model files of a built-in kit (gf180, sky130 or sg13g2) for this user, and return their folder."""
    return install_kit(kit)
