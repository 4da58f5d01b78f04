"""`load`, `list` and `init`."""

import os
from collections.abc import Mapping
from pathlib import Path

from cuffspice.api.arguments import DesignLike, PathLike, Settings
from cuffspice.api.documented import documented
from cuffspice.design.builtins import CIRCUITS, names_in
from cuffspice.design.design import Design, read_design
from cuffspice.design.schema import DesignFile
from cuffspice.design.table import read_table
from cuffspice.errors import InputError
from cuffspice.measures.kinds import KINDS
from cuffspice.studies.copy_out import copy_design
from cuffspice.studies.install import install_kit


@documented
def load(design: DesignLike, *, set: Settings | None = None, process: PathLike | None = None) -> Design:
    """Read a design, so that several commands can share it.

    Args:
        design: A built-in's name, a design file's path, or a mapping with a design file's keys. A mapping's `netlist` may be
            a path, a netlist's text with its title line, or a PySpice or an lcapy `Circuit`.

    Example:
        >>> divider = cuffspice.load({
        ...     "netlist": "Divider\\nV1 in 0 3\\nR1 in out 2k\\nR2 out 0 1k",
        ...     "measures": {"level": {"kind": "dc", "output": "out"}},
        ... })
        >>> round(cuffspice.verify(divider).measures["level"].nominal, 6)
        1.0
    """
    if isinstance(design, Mapping):
        from cuffspice.studies.from_mapping import design_file_of  # late: only a mapping needs a writer of TOML

        path = design_file_of(design)
        try:
            design = load(path, process=process)
        except InputError as error:
            raise InputError(error.args[0].replace(f"{path}: ", "")) from None
    elif not isinstance(design, Design):
        design = read_design(os.fspath(design), None if process is None else os.fspath(process), KINDS)
    elif process is not None:
        raise InputError("A loaded design has its process already. Pass process= to load(), with the design's name.")
    return design.with_parameters(set or {})


def designs() -> dict[str, str]:
    """The title of each built-in design, by name.

    Example:
        >>> cuffspice.designs()["true-tripole"]
        'True tripole'
    """
    return {name: read_table(CIRCUITS / f"{name}.toml", DesignFile, KINDS).title for name in names_in(CIRCUITS)}


@documented
def init(name: PathLike, *, source: DesignLike = "preamp", netlist: PathLike | None = None) -> Path:
    """Make a folder with a design in it, to edit, and return the design file.

    Args:
        name: The folder. It must be new or empty.
        source: The design to copy, with the files that it uses.
        netlist: A bench, in place of `source`. The design is written from its analyses and measurements, and its comments
            list what could not be carried over.

    Example:
        >>> cuffspice.init("mine", source="true-tripole").name
        'mine.toml'
    """
    if netlist is None:
        return copy_design(Path(name), load(source))
    if source != "preamp":
        raise InputError("--from copies a design, and --netlist writes one from a bench. Give one of them.")
    from cuffspice.studies.from_bench.run import design_from_bench  # late: `load` has no need of the engines

    return design_from_bench(Path(name), os.fspath(netlist))


@documented
def install(kit: str) -> Path:
    """Download the model files of a built-in kit for this user, and return their folder.

    Args:
        kit: "gf180", "sky130" or "sg13g2".

    Example:
        >>> cuffspice.install("gf180").name
        'gf180'
    """
    return install_kit(kit)
