"""The [measures] of a design file: one table for each kind."""

from typing import Annotated, Any, TypeAlias, get_args

from pydantic import PlainValidator

from cuffspice.design.measures.base import Measure
from cuffspice.design.measures.small_signal import (
    BandwidthMeasure,
    GainMeasure,
    MatrixMeasure,
    NoiseMeasure,
    PhaseMarginMeasure,
    RejectionMeasure,
)
from cuffspice.design.measures.static import AreaMeasure, DcMeasure, ExpressionMeasure
from cuffspice.design.measures.transient import TransientMeasure
from cuffspice.errors import suggest

__all__ = [
    "AnyMeasure",
    "AreaMeasure",
    "BandwidthMeasure",
    "DcMeasure",
    "ExpressionMeasure",
    "GainMeasure",
    "MatrixMeasure",
    "Measure",
    "MeasureField",
    "NoiseMeasure",
    "PhaseMarginMeasure",
    "RejectionMeasure",
    "TransientMeasure",
]

AnyMeasure: TypeAlias = (
    DcMeasure
    | GainMeasure
    | BandwidthMeasure
    | RejectionMeasure
    | PhaseMarginMeasure
    | NoiseMeasure
    | TransientMeasure
    | MatrixMeasure
    | AreaMeasure
    | ExpressionMeasure
)
_KINDS: dict[str, type[AnyMeasure]] = {
    get_args(table.model_fields["kind"].annotation)[0]: table for table in get_args(AnyMeasure)
}


def _by_kind(written: Any) -> AnyMeasure:
    kinds = [value for key, value in written.items() if key.lower() == "kind"] if isinstance(written, dict) else []
    if not kinds:
        raise ValueError(f"a measure is a table with a kind, one of: {', '.join(_KINDS)}")
    kind = str(kinds[0]).strip().lower()
    if kind not in _KINDS:
        raise ValueError(f"unknown kind '{kinds[0]}'. {suggest(kind, _KINDS)}")
    return _KINDS[kind].model_validate(written)


MeasureField = Annotated[AnyMeasure, PlainValidator(_by_kind)]
