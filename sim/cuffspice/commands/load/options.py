"""The options of `load`."""

from dataclasses import dataclass

from cuffspice.commands.options import DesignArgument, WithProcess


@dataclass(frozen=True)
class LoadOptions(WithProcess):
    design: DesignArgument
