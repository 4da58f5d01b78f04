"""Define the options of `sensitivity`."""

from dataclasses import KW_ONLY, dataclass

from cuffspice.commands.options import (
    AtOneCorner,
    DesignArgument,
    MeasureNames,
    WithCluster,
    WithDraws,
    WithProcess,
)


@dataclass(frozen=True)
class SensitivityOptions(WithProcess, AtOneCorner, WithDraws, WithCluster):
    design: DesignArgument
    _: KW_ONLY
    measures: MeasureNames = None
