"""What all TOML tables share: case-blind keys, field types, and errors that name the file and the key."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationError,
    model_validator,
)

from cuffspice.design.formula import Formula, probes
from cuffspice.design.formula_parser import parse_formula
from cuffspice.design.quantity import Quantity, parse_quantity
from cuffspice.errors import InputError, located, suggest
from cuffspice.files import read_text
from cuffspice.limits import MAX_DESIGN_BYTES

FORMAT = 1
_MOST_ERRORS_SHOWN = 8


class Table(BaseModel):
    """An immutable TOML table that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        folded = {key.strip().lower(): value for key, value in distinct(data).items()}
        for key, value in folded.items():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {suggest(key, cls.model_fields)}")
            if isinstance(value, str) and "Literal[" in str(cls.model_fields[key].annotation):
                folded[key] = value.strip().lower()
        return folded


def distinct(table: dict[str, Any]) -> dict[str, Any]:
    """The table, if no two of its keys differ in letter case alone."""
    seen: dict[str, str] = {}
    for key in table:
        if (first := seen.setdefault(key.lower(), key)) != key:
            raise ValueError(f"'{first}' and '{key}' are the same name, since case does not count. Keep one")
    return table


def in_unit(unit: str | None, above: float | None = None, least: float | None = None) -> PlainValidator:
    """Validates a quantity as a float: in `unit` if it states one, and above or at least some bound."""

    def validate(written: object) -> float:
        quantity = parse_quantity(written)
        if unit and quantity.unit not in ("", unit):
            raise ValueError(f"'{written}' is in {quantity.unit}, but this key takes {unit}")
        if above is not None and quantity.linear <= above:
            raise ValueError(f"must be above {above:g}, not {written}")
        if least is not None and quantity.linear < least:
            raise ValueError(f"must be at least {least:g}, not {written}")
        return quantity.linear

    return PlainValidator(validate)


def parse_option(written: object, unit: str, option: str) -> float:
    """The quantity that an option is given."""
    with located(option, ValueError):
        return float(in_unit(unit).func(written))  # type: ignore[call-arg]


def parse_band(given: Sequence[float | str] | str, option: str) -> tuple[float, float]:
    """Two frequencies, as a pair or with a comma between them."""
    edges = given.split(",") if isinstance(given, str) else given
    if len(edges) == 2 and 0 < (low := parse_option(edges[0], "Hz", option)) <= (
        high := parse_option(edges[1], "Hz", option)
    ):
        return low, high
    raise InputError(f"{option}: give two frequencies above 0, the lower first, such as 300,5k.")


def celsius(written: object) -> float:
    """A temperature that a circuit could be at."""
    value, unit = parse_quantity(written)
    if unit not in ("", "°C", "°") or not -273.15 < value <= 1000:
        raise ValueError(f"'{written}' is not a temperature in Celsius, between -273.15 and 1000")
    return value


def quantity_or_formula(written: object) -> Formula:
    """A quantity, or else a formula of parameters."""
    try:
        return parse_quantity(written).linear
    except ValueError:
        if not isinstance(written, str):
            raise
    formula = parse_formula(written)
    if probes(formula):
        raise ValueError("v() and i() have no meaning here. Make a measure of it, and use that measure's name")
    return formula


def _name(written: object) -> str:
    if isinstance(written, bool) or not isinstance(written, str | int) or not str(written).strip():
        raise ValueError(f"expected a name in quotes, not {written!r}")
    return str(written).strip()


def _as_list(written: Any) -> Any:
    return written if isinstance(written, list | tuple) else [written]


def _known_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this cuffspice reads format {FORMAT}, not {version}. Upgrade cuffspice")
    return version


Real = Annotated[float, in_unit(None)]
Positive = Annotated[float, in_unit(None, above=0)]
NotNegative = Annotated[float, in_unit(None, least=0)]
Frequency = Annotated[float, in_unit("Hz", above=0)]
Duration = Annotated[float, in_unit("s", above=0)]
Celsius = Annotated[float, PlainValidator(celsius)]
Written = Annotated[Quantity, PlainValidator(parse_quantity)]
FormulaField = Annotated[Any, PlainValidator(quantity_or_formula)]
Name = Annotated[str, PlainValidator(_name)]
OneOrMany = BeforeValidator(_as_list)
Names = Annotated[tuple[Name, ...], OneOrMany]
FormatVersion = Annotated[int, AfterValidator(_known_format)]
Distinct = AfterValidator(distinct)

TableT = TypeVar("TableT", bound=Table)


def read_table(path: Path, schema: type[TableT], context: object = None) -> TableT:
    """Read a TOML file and validate it. Its validators get the `context`."""
    text = read_text(path, MAX_DESIGN_BYTES)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}.{_toml_cure(text, str(error))}") from error
    try:
        return schema.model_validate(data, context=context)
    except ValidationError as error:
        problems = [_describe(problem) for problem in error.errors()[:_MOST_ERRORS_SHOWN]]
        raise InputError("\n".join(f"{path}: {problem}" for problem in problems)) from error


def _toml_cure(text: str, message: str) -> str:
    if not (line := re.search(r"at line (\d+)", message)):
        return ""
    quoted = text.split("\n")[int(line[1]) - 1].strip()[:120]
    return f" The line is: {quoted}\nText, paths and quantities go in straight quotes, as in \"4.7k\" or 'a\\b.cir'."


def _describe(problem: Any) -> str:
    key = ".".join(str(part) for part in problem["loc"] if part != "[key]")
    if problem["type"] == "missing":
        message = "this key is required. Add it"
        if key == "netlist":
            message += ". For a cuff of your own, start from: cuffspice init mine --from cuff" * (
                "tissue" in problem["input"]
            )
    else:
        message = problem["msg"].removeprefix("Value error, ").replace("Input should be", "should be")
        message = re.sub(r"a valid dictionary( or instance of \w+)?", "a table", message)
        message = message.replace("a valid tuple", "a list")
    sentence = message if message.endswith((".", "?")) else f"{message}."
    return f"{key}: {sentence}" if key else sentence
