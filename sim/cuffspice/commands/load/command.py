"""The functions that read designs: `load`, and `designs`, which is behind the command `list`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.option import takes
from cuffspice.commands.options import DesignArgument, WithProcess
from cuffspice.design.builtins import CIRCUITS, names_in
from cuffspice.design.design import Design, read_design
from cuffspice.design.schema import DesignFile
from cuffspice.design.table import read_table
from cuffspice.errors import InputError
from cuffspice.measures.kinds import KINDS
from cuffspice.nerve.hook import tissue_parameters


@dataclass(frozen=True)
class LoadOptions(WithProcess):
    design: DesignArgument


@takes(LoadOptions)
def load(options: LoadOptions) -> Design:
    """Read a design, so that several commands can share it.

    A mapping's `netlist` may be a path, a netlist's text with its title line, or a PySpice or an lcapy `Circuit`.

    Returns:
        The design, with its process and its parameter values settled.

    Example:
        >>> divider = cuffspice.load({
        ...     "netlist": "Divider\\nV1 in 0 3\\nR1 in out 2k\\nR2 out 0 1k",
        ...     "measures": {"level": {"kind": "dc", "output": "out"}},
        ... })
        >>> round(cuffspice.verify(divider).measures["level"].nominal, 6)
        1.0
    """
    return options.load(options.design)


def load_design(design: DesignLike, settings: Settings | None = None, process: PathLike | None = None) -> Design:
    if isinstance(design, Mapping):
        from cuffspice.commands.load.from_mapping import design_file_of  # late: only a mapping needs a writer of TOML

        path = design_file_of(design)
        try:
            design = load_design(path, process=process)
        except InputError as error:
            raise InputError(error.args[0].replace(f"{path}: ", "")) from None
    elif not isinstance(design, Design):
        design = read_design(
            os.fspath(design), None if process is None else os.fspath(process), KINDS, tissue_parameters
        )
    elif process is not None:
        raise InputError("A loaded design has its process already. Pass process= to load(), with the design's name.")
    return design.with_parameters(settings or {})


def designs() -> dict[str, str]:
    """Return the title of each built-in design, by name.

    Example:
        >>> cuffspice.designs()["true-tripole"]
        'True tripole'
    """
    return {name: read_table(CIRCUITS / f"{name}.toml", DesignFile, KINDS).title for name in names_in(CIRCUITS)}
