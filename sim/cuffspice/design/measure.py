"""The keys that every measure has, and the types of key that several share. Each kind is in `measures.kinds`."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, PlainValidator, PrivateAttr, TypeAdapter, ValidationInfo

from cuffspice.design.formula import Call, Symbol, symbols
from cuffspice.design.parameters import ValueField
from cuffspice.design.quantity import is_bare, parse_quantity
from cuffspice.design.table import ByName, Distinct, FormulaField, Frequency, Name, Names, Table, Written, in_unit
from cuffspice.errors import suggest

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


def _rising(band: tuple[float, float]) -> tuple[float, float]:
    if not band[0] < band[1] <= band[0] * 1e24:
        raise ValueError("a band is [low, high], with low below high and at most 24 decades from it")
    return band


Nodes = Annotated[tuple[str, str], PlainValidator(_node_pair)]
Weights = Annotated[dict[Name, FormulaField], BeforeValidator(_as_weights), Distinct]
Band = Annotated[tuple[Frequency, Frequency], AfterValidator(_rising)]
Spot = Annotated[float, in_unit("Hz", least=0)]


class MeasureTable(Table):
    kind: str
    min: Written | None = None
    max: Written | None = None
    max_3sigma: Written | None = None
    published: Written | None = None
    about: str = ""
    unit: str | None = None
    set: ByName[ValueField] = {}

    _bare_limits: frozenset[str] = PrivateAttr(frozenset())

    def is_bare(self, key: str) -> bool:
        """Return whether a limit was written as a number alone, with no prefix or unit."""
        return key in self._bare_limits

    def with_limits(self, written: Mapping[str, object]) -> Self:
        """Return a copy with other limits, given as a user wrote them. Raises ValueError."""
        copy = self.model_copy(update={key: None if x is None else parse_quantity(x) for key, x in written.items()})
        copy._bare_limits = self._bare_limits.difference(written).union(key for key in written if is_bare(written[key]))
        return copy

    @property
    @abstractmethod
    def probed(self) -> list[tuple[str, str]]:
        """Return the node pairs that the measure reads."""

    @property
    def idle_keys(self) -> frozenset[str]:
        """Return the keys that decide no sample's value, so that stored samples outlive a change to them."""
        return frozenset({"min", "max", "max_3sigma", "published", "about", "unit"})

    @property
    def parameter_values(self) -> list[tuple[str, str, object]]:
        """Return (key, name, value) for each value that the measure gives a parameter. A formula's value is None."""
        return [("set", *item) for item in self.set.items()]

    @property
    def names_used(self) -> frozenset[str]:
        """Return the parameters and measures that the measure's formulas name."""
        return _names_in(dict(self))


def _names_in(held: object) -> frozenset[str]:
    if isinstance(held, Symbol | Call):
        return frozenset(symbols(held))
    if isinstance(held, dict):
        held = tuple(held.values())
    return frozenset[str]().union(*map(_names_in, held)) if isinstance(held, tuple) else frozenset()


Kinds = Mapping[str, type[MeasureTable]]


def _by_kind(written: Any, reading: ValidationInfo) -> MeasureTable:
    """Validate a measure as its own kind. The kinds lie above this layer, so they come as the context."""
    known: Any = reading.context
    kinds = [value for key, value in written.items() if key.lower() == "kind"] if isinstance(written, dict) else []
    if not kinds:
        raise ValueError(f"a measure is a table with a kind, one of: {', '.join(known)}")
    if (kind := str(kinds[0]).strip().lower()) not in known:
        raise ValueError(f"unknown kind '{kinds[0]}'. {suggest(kind, known)}")
    measure: MeasureTable = known[kind].model_validate(written)
    measure._bare_limits = frozenset(key.strip().lower() for key, value in written.items() if is_bare(value))
    return measure


MeasureField = Annotated[MeasureTable, PlainValidator(_by_kind)]
