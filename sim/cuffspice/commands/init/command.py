"""The function behind `init`."""

import os
from pathlib import Path

from cuffspice.commands.init.copy_out import copy_design
from cuffspice.commands.init.options import InitOptions
from cuffspice.commands.load.command import load_design
from cuffspice.commands.option import takes
from cuffspice.errors import InputError


@takes(InitOptions)
def init(options: InitOptions) -> Path:
    """Make a folder with a design in it, to edit.

    Returns:
        The path of the new design file.

    Example:
        >>> cuffspice.init("mine", source="true-tripole").name
        'mine.toml'
    """
    if options.netlist is None:
        return copy_design(Path(options.name), load_design(options.source))
    if options.source != InitOptions.source:
        raise InputError("--from copies a design, and --netlist writes one from a bench. Give one of them.")
    from cuffspice.commands.init.from_bench.run import design_from_bench  # late: a copy has no need of the engines

    return design_from_bench(Path(options.name), os.fspath(options.netlist))
