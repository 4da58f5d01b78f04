"""The design file as it grows, and its text."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from pydantic import ValidationError

from cuffspice.commands.init.from_bench.script import VARIABLE, NotCarried, cited
from cuffspice.design.formula import Call, Formula, Symbol, rewrite
from cuffspice.design.parameters import with_prefix
from cuffspice.design.phrases import sentence
from cuffspice.design.table import problem_text
from cuffspice.errors import InputError
from cuffspice.measures.criteria import criteria_of
from cuffspice.measures.kinds import KINDS
from cuffspice.measures.units import Label
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import Circuit
from cuffspice.text import printable

_LONGEST_QUOTE = 160
_NEXT_STEPS = (
    "Give a measure min or max, and it is judged. For Monte Carlo of parts, add a table such as",
    "[vary]",
    '"R*" = { sigma = "1%" }',
)


@dataclass
class Draft:
    """The values are text, numbers, formulas, or lists and tables of them. `keys` are those at the top of the file."""

    circuit: Circuit
    keys: dict[str, Any]
    remarks: list[str]
    parameters: dict[str, Any] = field(default_factory=dict)
    corners: dict[str, list[Any]] = field(default_factory=dict)
    measures: dict[str, dict[str, Any]] = field(default_factory=dict)
    left_out: list[tuple[Card, str]] = field(default_factory=list)

    def add(self, name: str, keys: Mapping[str, Any]) -> Symbol:
        """Add a measure under this name or the next that is free, and return its symbol. Raises NotCarried if it is unsound."""
        table = {key: value for key, value in keys.items() if value is not None}
        try:
            measure = KINDS[table["kind"]].model_validate(_plain(table))
            measure.check(self.circuit, name)
            criteria_of(measure, Label(measure.unit or measure.traits(self.circuit).unit))
        except ValidationError as error:
            raise NotCarried(problem_text(error.errors()[0])) from error
        except InputError as error:
            raise NotCarried(str(error)) from error
        name = base = re.sub(r"^(?=\d)|\W+", "_", name, flags=re.ASCII)
        taken = {"sample", *map(str.lower, self.measures)}
        numbers = count(2)
        while name.lower() in taken:
            name = f"{base}_{next(numbers)}"
        self.measures[name] = table
        return Symbol(name.lower())

    def written_out(self, formula: Formula) -> Formula:
        """Return the formula with each measure that is an expression replaced by that expression."""
        values = {Symbol(name.lower()): keys["value"] for name, keys in self.measures.items() if "value" in keys}
        return rewrite(formula, lambda leaf: self.written_out(values[leaf]) if leaf in values else leaf)

    def text(self) -> str:
        comments = [*self.remarks, *_NEXT_STEPS]
        if self.left_out:
            comments += ["", "Not carried over:"]
        for card, why in sorted(dict.fromkeys(self.left_out), key=lambda item: (item[0].path, item[0].line)):
            comments.append(f"  {cited(card, card.text[:_LONGEST_QUOTE])}")
            comments.append(f"      {sentence(why.replace(VARIABLE, '$'))}")
        tables = {"parameters": self.parameters, "corners": self.corners}
        tables |= {f"measures.{name}": table for name, table in self.measures.items()}
        parts = ["\n".join(f"# {printable(line)}".rstrip() for line in comments), toml_lines(self.keys)]
        parts += [f"[{name}]\n{toml_lines(table)}" for name, table in tables.items() if table]
        return "\n\n".join(parts) + "\n"


def _formula_text(formula: Formula) -> str:
    """Return a formula in a design file's syntax, in which ** would keep the sign of its base."""
    if not isinstance(formula, Call):
        return formula.name if isinstance(formula, Symbol) else f"{formula:.12g}"
    function = {"**": "pwr", "neg": "-"}.get(formula.function, formula.function)
    parts = [_formula_text(argument) for argument in formula.arguments]
    if function[0].isalpha():
        return f"{function}({', '.join(parts)})"
    parts = [part if re.fullmatch(r"[\w.]+|\w+\([^()]*\)", part) else f"({part})" for part in parts]
    return f" {function} ".join(parts) if len(parts) > 1 else function + parts[0]


def _plain(value: Any) -> Any:
    """Return a value as the file will have it: formulas and prefixed numbers become text."""
    if isinstance(value, Symbol | Call):
        return _formula_text(value)
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if not isinstance(value, float) or not math.isfinite(value):
        return value
    if isinstance(prefixed := with_prefix(value, plain_from=0.1), str):
        return prefixed
    return int(value) if value.is_integer() and abs(value) < 1e3 else float(f"{value:.12g}")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {toml_lines(value, ', ')} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(printable(value) if isinstance(value, str) else value, ensure_ascii=False)


def toml_lines(table: Mapping[str, Any], between: str = "\n") -> str:
    keys = (key if re.fullmatch(r"[A-Za-z0-9_]+", key) else _toml(key) for key in table)
    return between.join(f"{key} = {_toml(_plain(value))}" for key, value in zip(keys, table.values(), strict=True))
