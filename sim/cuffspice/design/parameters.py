"""A design declares its parameters, and the values that may be given to them."""

import re
from typing import Annotated, Any, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, PlainValidator, model_validator

from cuffspice.design.quantity import format_quantity, parse_quantity, plain
from cuffspice.design.table import FormulaField, Real, Table, at_most
from cuffspice.errors import suggest
from cuffspice.limits import MAX_CHOICES

Value: TypeAlias = bool | int | float | str
TEMPERATURE = "temperature"
_LOOKS_NUMERIC = re.compile(r"[+-]?\.?\d")
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 3: "k", 6: "meg", 9: "G", 12: "T"}
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def read_value(written: object) -> Value:
    """Return a number if the value looks like one, and else text. Whole numbers are ints, so that templates can count."""
    if isinstance(written, bool):
        return written
    if isinstance(written, str) and not _LOOKS_NUMERIC.match(plain(written).strip()):
        return _one_line(written)
    return _number(written)


def format_value(value: Value | None, unit: str = "") -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else format_quantity(value, unit)


def with_prefix(value: Value, digits: int = 12, plain_from: float = 1e-2) -> Value:
    """Return a value as a designer would write it, such as "4.7k". From `plain_from` to 1000 it stays a number."""
    if isinstance(value, bool | str) or not value or plain_from <= abs(value) < 1e3:
        return value
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    if (thousands := 3 * (int(exponent) // 3)) not in _PREFIXES:
        return value
    return f"{float(f'{mantissa}e{int(exponent) - thousands}'):.{digits}g}{_PREFIXES[thousands]}"


def _number(written: object) -> int | float:
    number = parse_quantity(written).linear
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _one_line(text: str) -> str:
    if not plain(text).isprintable():
        raise ValueError(f"{text!r} holds a line break or a control character. A value must be one line of text")
    return text


def _identifier(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,99}", name):
        raise ValueError(f"'{name}' cannot be used in formulas. Use letters, digits and _, starting with a letter")
    return name


def _identifier_or_path(name: str) -> str:
    return name if re.fullmatch(r"[^\W\d][\w.$#:<>\[\]+-]{0,300}\.\w{1,100}", name) else _identifier(name)


FormulaName = Annotated[str, AfterValidator(_identifier)]
Identifier = Annotated[str, AfterValidator(_identifier_or_path)]
"""A parameter's name, or the path of a value in the netlist, such as XU1.Vos."""
ValueField = Annotated[Value, PlainValidator(read_value)]
Choices = Annotated[tuple[ValueField, ...], at_most(MAX_CHOICES, "Give min and max instead")]


class Parameter(Table):
    """A parameter is a value, literal text, or a formula of other parameters, with what it may be set to."""

    value: ValueField | None = None
    text: Annotated[str, AfterValidator(_one_line)] | None = None
    formula: FormulaField = None
    choices: Choices = ()
    min: Real | None = None
    max: Real | None = None
    unit: str = ""
    about: str = ""
    symbol: bool = False
    """Whether `derive` keeps a formula under its own name, and not in those of the parameters that it uses."""

    @model_validator(mode="after")
    def _has_one_valid_default(self) -> Self:
        if sum(given is not None for given in (self.value, self.text, self.formula)) != 1:
            raise ValueError("give exactly one of value, text and formula")
        if self.default is not None:
            self.accept(self.default)
        return self

    @property
    def default(self) -> Value | None:
        """Return the value as declared, or None for a formula."""
        return self.text if self.text is not None else self.value

    @property
    def unit_symbol(self) -> str:
        return "Ω" if self.unit.lower() == "ohm" else self.unit

    def accept(self, written: object) -> Value:
        """Return the value that `written` gives this parameter. Raises ValueError if it is of another kind or out of range."""
        if isinstance(self.default, bool):
            if str(written).lower() not in _TRUTHS:
                raise ValueError(f"'{written}' is neither true nor false")
            return _TRUTHS[str(written).lower()]
        value = _one_line(str(written)) if isinstance(self.default, str) else _number(written)
        if self.choices:
            return self._choose(value)
        if not isinstance(value, str):
            if self.min is not None and value < self.min:
                raise ValueError(f"must be at least {self.min:g}, not {written}")
            if self.max is not None and value > self.max:
                raise ValueError(f"must be at most {self.max:g}, not {written}")
        return value

    def _choose(self, value: Value) -> Value:
        for choice in self.choices:
            if str(choice).lower() == str(value).lower():
                return choice
        raise ValueError(f"'{value}' is not allowed. {suggest(str(value), map(str, self.choices))}")


def _as_table(written: Any) -> Any:
    return written if isinstance(written, dict | Parameter) else {"value": written}


ParameterField = Annotated[Parameter, BeforeValidator(_as_table)]
