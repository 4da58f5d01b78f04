"""The function behind `init`."""

import os
from pathlib import Path

from cuffspice.commands.arguments import DesignLike, PathLike
from cuffspice.commands.documented import documented
from cuffspice.commands.init.copy_out import copy_design
from cuffspice.commands.load.command import load
from cuffspice.errors import InputError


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
    from cuffspice.commands.init.from_bench.run import design_from_bench  # late: `load` has no need of the engines

    return design_from_bench(Path(name), os.fspath(netlist))
