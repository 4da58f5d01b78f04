"""What all TOML tables share: keys whose case does not count, field types, and errors that name the file and the key."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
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
from cuffspice.design.phrases import joined, sentence
from cuffspice.design.quantity import Quantity, parse_quantity
from cuffspice.errors import InputError, located, suggest
from cuffspice.files import read_text
from cuffspice.limits import MAX_DESIGN_BYTES

FORMAT = 1
_MOST_ERRORS_SHOWN = 8
_QUOTING_RULE = "Text, paths and quantities go in straight quotes, as in \"4.7k\" or 'a\\b.cir'."
_LEADING_KEY = re.compile(r"""(?m)^[ \t\["']*(\w+)[ \t"']*[=.\]]""")


class Table(BaseModel):
    """A table is immutable, and refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        folded = {key.strip().lower(): value for key, value in _distinct(data).items()}
        for key, value in folded.items():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {suggest(key, cls.model_fields)}")
            if isinstance(value, str) and "Literal[" in str(cls.model_fields[key].annotation):
                folded[key] = value.strip().lower()  # case does not count in a choice among words either
        return folded


def _distinct(table: dict[str, Any]) -> dict[str, Any]:
    seen: dict[str, str] = {}
    for key in table:
        if (first := seen.setdefault(key.lower(), key)) != key:
            raise ValueError(f"'{first}' and '{key}' are the same name, since case does not count. Keep one")
    return table


def in_unit(unit: str | None, above: float | None = None, least: float | None = None) -> PlainValidator:
    """Return a validator that reads a quantity as a float. Any unit written must be `unit`, and the bounds must hold."""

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


def at_most(limit: int, cure: str) -> BeforeValidator:
    """Return a validator of a count, or of the length of a list or a table. It runs before any entry is read."""

    def validate(written: object) -> object:
        count = len(written) if isinstance(written, list | tuple | dict) else written
        if isinstance(count, int | float) and count > limit:
            raise ValueError(f"{count:,} is more than the limit of {limit:,}. {cure}")
        return written

    return BeforeValidator(validate)


def parse_option(written: object, unit: str, option: str) -> float:
    """Return the value, in SI units, of a quantity that an option gives."""
    with located(option, ValueError):
        return float(in_unit(unit).func(written))  # type: ignore[call-arg]


def parse_band(given: Sequence[float | str] | str, option: str) -> tuple[float, float]:
    """Return the two frequencies (Hz) that an option gives, as a pair or with a comma between them."""
    edges = given.split(",") if isinstance(given, str) else given
    if len(edges) == 2:
        low, high = (parse_option(edge, "Hz", option) for edge in edges)
        if 0 < low <= high:
            return low, high
    raise InputError(f"{option}: give two frequencies above 0, the lower first, such as 300,5k.")


def celsius(written: object) -> float:
    """Return a temperature in °C. Raises ValueError unless a circuit could be at it."""
    value, unit = parse_quantity(written)
    if unit not in ("", "°C", "°") or not -273.15 < value <= 1000:
        raise ValueError(f"'{written}' is not a temperature in Celsius, between -273.15 and 1000")
    return value


def quantity_or_formula(written: object) -> Formula:
    """Read a quantity, or else a formula of parameters. Raises ValueError."""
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


def as_list(written: Any) -> list[Any]:
    """Return one value or several as a list, with numpy's numbers as Python's."""
    is_several = isinstance(written, Iterable) and not isinstance(written, str | Mapping)
    return [one.item() if isinstance(one, np.generic) else one for one in (written if is_several else [written])]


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
OneOrMany = BeforeValidator(as_list)
Names = Annotated[tuple[Name, ...], OneOrMany]
FormatVersion = Annotated[int, AfterValidator(_known_format)]
Distinct = AfterValidator(_distinct)
_T = TypeVar("_T")
ByName = Annotated[dict[str, _T], Distinct]

TableT = TypeVar("TableT", bound=Table)


def read_table(path: Path, schema: type[TableT], context: object = None) -> TableT:
    """Read a TOML file and validate it. The schema's validators get the `context`.

    A design that someone sent may name any file, so an error quotes only a file that is meant for this schema.
    """
    text = read_text(path, MAX_DESIGN_BYTES)
    keys = {key.lower() for key in _LEADING_KEY.findall(text)}
    try:
        return schema.model_validate(tomllib.loads(text), context=context)
    except ValidationError as error:
        problems = [_describe(problem) for problem in error.errors()[:_MOST_ERRORS_SHOWN]]
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        problems = [f"not valid TOML: {error}."]
        if line and keys & schema.model_fields.keys():
            problems[0] += " The line is: " + text.split("\n")[int(line[1]) - 1].strip()[:120] + f"\n{_QUOTING_RULE}"
    required = [key for key, field in schema.model_fields.items() if field.is_required()]
    if path.resolve().suffix.lower() != ".toml" and not keys.issuperset(required):
        problems = [f"not a TOML file that gives {joined(required)}. Check that it is the file meant."]
    raise InputError("\n".join(f"{path}: {problem}" for problem in problems))


def problem_text(problem: Any) -> str:
    """Return what is wrong in one of pydantic's errors, in a design file's words."""
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    if problem["type"] == "less_than_equal":
        return f"{problem['input']} is more than the limit of {problem['ctx']['le']:,}. Lower it"
    if problem["type"] == "missing":
        cure = "Add it"
        if problem["loc"] == ("netlist",) and "tissue" in problem["input"]:
            cure += ". For a cuff of your own, start from: cuffspice init mine --from cuff"
        return f"this key is required. {cure}"
    message = problem["msg"].replace("Input should be", "should be").replace("a valid tuple", "a list")
    return re.sub(r"a valid dictionary( or instance of \w+)?", "a table", message)


def _describe(problem: Any) -> str:
    key = ".".join(str(part) for part in problem["loc"] if part != "[key]")
    text = sentence(problem_text(problem))
    return f"{key}: {text}" if key else text
