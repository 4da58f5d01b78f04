"""What every kind of measure has, and the types of key that several share."""

from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator, TypeAdapter

from cuffspice.design.formula import Formula
from cuffspice.design.parameters import ValueField
from cuffspice.design.table import (
    Distinct,
    FormulaField,
    Name,
    Names,
    Table,
    Written,
    in_unit,
)

_NAMES: TypeAdapter[Names] = TypeAdapter(Names)


def _node_pair(written: Any) -> tuple[str, str]:
    nodes = _NAMES.validate_python(written)
    if len(nodes) not in (1, 2):
        raise ValueError('give a node, or a pair such as ["outp", "outn"]')
    plus, minus = (*nodes, "0")[:2]
    if plus.lower() == minus.lower():
        raise ValueError(f"node '{plus}' against itself is always 0. Name another node")
    return plus, minus


def _as_weights(written: Any) -> Any:
    if isinstance(written, str):
        return {written: 1}
    if not isinstance(written, dict) or not any(written.values()):
        raise ValueError("name a source, or weight several, as in { V0 = 1, V1 = -0.5 }")
    return written


Nodes = Annotated[tuple[str, str], PlainValidator(_node_pair)]
Weights = Annotated[dict[Name, FormulaField], BeforeValidator(_as_weights), Distinct]
Spot = Annotated[float, in_unit("Hz", least=0)]


class Measure(Table):
    """What every measure has."""

    kind: str
    min: Written | None = None
    max: Written | None = None
    published: Written | None = None
    about: str = ""
    unit: str | None = None
    set: Annotated[dict[str, ValueField], Distinct] = {}

    @property
    def drives(self) -> list[dict[str, Formula]]:
        """The weighted sources of each AC drive that it applies."""
        return [weights for key in ("input", "against") if (weights := getattr(self, key, None))]

    @property
    def formulas(self) -> list[Formula]:
        """Each formula that it holds."""
        own = [
            formula
            for key in ("value", "target", "start", "stop", "step")
            if (formula := getattr(self, key, None)) is not None
        ]
        return [*own, *(weight for weights in self.drives for weight in weights.values())]

    @property
    def probed(self) -> list[tuple[str, str]]:
        """The node pairs that it reads."""
        return [output] if (output := getattr(self, "output", None)) else []
