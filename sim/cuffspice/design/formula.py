"""A formula of named parameters is an immutable tree, which evaluates on numbers or on numpy batches."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cuffspice.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_SIZE

Number: TypeAlias = float | NDArray[np.float64]


class Symbol(NamedTuple):
    """A symbol is a parameter, by its lower-case name."""

    name: str


class Probe(NamedTuple):
    """A probe is a circuit variable that only a simulator knows: v(node), i(source), time or hertz."""

    kind: str
    target: str = ""


class Call(NamedTuple):
    """A call applies an operator or a function to other formulas. Make one with `call`, which counts its size and depth."""

    function: str
    arguments: tuple["Formula", ...]
    size: int
    depth: int


Formula: TypeAlias = float | Symbol | Probe | Call
DRAW, NORMAL, UNIFORM = "~draw", Symbol("~normal"), Symbol("~uniform")
"""agauss() and its kin are DRAW(nominal, width, NORMAL or UNIFORM), until the last is replaced by 0 or by a variable.

Each call has a copy of its own of that symbol, so that `is` tells two calls from one that a function has repeated.
"""


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: 1.0 * test(*operands)  # as 0.0 or 1.0, for a number or an array


def _interpolate(x: Number, *points: Number) -> Any:
    if not any(map(np.ndim, points)):
        return np.interp(x, np.array(points[::2]), np.array(points[1::2]))
    rows = np.array(np.broadcast_arrays(x, *points))  # the points differ from sample to sample
    return np.apply_along_axis(lambda row: np.interp(row[0], row[1::2], row[2::2]), 0, rows)


# Each function, with its number of arguments (None for any).
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    "+": (np.add, 2), "-": (np.subtract, 2), "*": (np.multiply, 2), "/": (np.divide, 2), "%": (np.fmod, 2),
    "neg": (np.negative, 1), "!": (_truth(np.logical_not), 1),
    "<": (_truth(np.less), 2), "<=": (_truth(np.less_equal), 2), "==": (_truth(np.equal), 2),
    ">": (_truth(np.greater), 2), ">=": (_truth(np.greater_equal), 2), "!=": (_truth(np.not_equal), 2),
    "&&": (_truth(np.logical_and), 2), "||": (_truth(np.logical_or), 2),
    "if": (lambda test, yes, no: np.positive(np.where(np.not_equal(test, 0), yes, no)), 3),
    # ngspice's ** drops the sign of its base; its pow() does not.
    "**": (lambda base, exponent: np.power(np.abs(base), exponent), 2), "pow": (np.power, 2),
    "pwr": (lambda base, exponent: np.power(np.abs(base), exponent), 2),
    "sqrt": (np.sqrt, 1), "exp": (np.exp, 1), "ln": (np.log, 1), "log10": (np.log10, 1), "abs": (np.abs, 1),
    "sin": (np.sin, 1), "cos": (np.cos, 1), "tan": (np.tan, 1),
    "asin": (np.arcsin, 1), "acos": (np.arccos, 1), "atan": (np.arctan, 1),
    "sinh": (np.sinh, 1), "cosh": (np.cosh, 1), "tanh": (np.tanh, 1),
    "asinh": (np.arcsinh, 1), "acosh": (np.arccosh, 1), "atanh": (np.arctanh, 1),
    "floor": (np.floor, 1), "ceil": (np.ceil, 1), "nint": (np.rint, 1), "int": (np.trunc, 1), "sgn": (np.sign, 1),
    "min": (np.minimum, 2), "max": (np.maximum, 2),
    "u": (lambda x: np.heaviside(x, 0.5), 1), "uramp": (lambda x: np.maximum(x, 0.0), 1),
    "pwl": (_interpolate, None), DRAW: (lambda nominal, width, draw: nominal + width * draw, 3),
}  # fmt: skip


def call(function: str, *arguments: Formula) -> Formula:
    """Apply a function, working out at once what needs no parameter. Raises ValueError beyond the size limits."""
    if function in FUNCTIONS and all(isinstance(argument, float) for argument in arguments):
        with np.errstate(all="ignore"):
            return float(FUNCTIONS[function][0](*arguments))
    if (simpler := _without_identity(function, arguments)) is not None:
        return simpler
    inner = [argument for argument in arguments if isinstance(argument, Call)]
    size = len(arguments) + sum(argument.size for argument in inner)
    depth = 1 + max((argument.depth for argument in inner), default=0)
    if size > MAX_FORMULA_SIZE or depth > MAX_FORMULA_DEPTH:
        raise ValueError(
            f"the formula passes the limit of {MAX_FORMULA_SIZE} terms or {MAX_FORMULA_DEPTH} levels. Split it into .params"
        )
    return Call(function, arguments, size, depth)


def _without_identity(function: str, arguments: tuple[Formula, ...]) -> Formula | None:
    match function, arguments:
        case ("*", (1.0, other)) | ("+", (0.0, other)) | ("*" | "/", (other, 1.0)) | ("+" | "-", (other, 0.0)):
            return other
        case "~draw", (nominal, width, draw) if not {NORMAL, UNIFORM} & set(leaves(draw)):
            return nominal if draw == 0.0 else call("+", nominal, call("*", width, draw))
        case "if", (float(test), yes, no):
            return yes if test else no
    return None


def total(terms: list[Formula]) -> Formula:
    """Return the sum of terms, as a balanced tree."""
    if len(terms) <= 2:
        first, second, *_ = *terms, 0.0, 0.0
        return call("+", first, second)
    return call("+", total(terms[: len(terms) // 2]), total(terms[len(terms) // 2 :]))


def evaluate(formula: Formula, values: Mapping[str, Number]) -> Number:
    """Return the value of a formula that has no probes. An undefined result, such as 1/0, is infinite or NaN."""
    if isinstance(formula, float):
        return formula
    if isinstance(formula, Symbol):
        return values[formula.name]
    with np.errstate(all="ignore"):
        return _evaluate(formula, values)


def _evaluate(formula: Formula, values: Mapping[str, Number]) -> Number:
    if isinstance(formula, Symbol):
        return values[formula.name]
    if isinstance(formula, Call):
        result: Number = FUNCTIONS[formula.function][0](*[_evaluate(part, values) for part in formula.arguments])
        return result
    assert not isinstance(formula, Probe)
    return formula


def rewrite(formula: Formula, replace: Callable[[Symbol | Probe], Formula]) -> Formula:
    if isinstance(formula, Call):
        return call(formula.function, *[rewrite(argument, replace) for argument in formula.arguments])
    return replace(formula) if isinstance(formula, Symbol | Probe) else formula


def with_draws(formula: Formula, replace: Callable[[Symbol], Formula], others: Callable[[Any], Formula]) -> Formula:
    """Rewrite a formula: each random call by `replace`, once however often it is repeated, and the rest by `others`."""
    replaced: dict[int, Formula] = {}

    def once(leaf: Symbol | Probe) -> Formula:
        if not isinstance(leaf, Symbol) or leaf not in (NORMAL, UNIFORM):
            return others(leaf)
        if id(leaf) not in replaced:
            replaced[id(leaf)] = replace(leaf)
        return replaced[id(leaf)]

    return rewrite(formula, once)


def leaves(formula: Formula) -> Iterator[Symbol | Probe]:
    """Yield each symbol and probe, as often as it occurs."""
    if isinstance(formula, Call):
        for argument in formula.arguments:
            yield from leaves(argument)
    elif isinstance(formula, Symbol | Probe):
        yield formula


def symbols(formula: Formula) -> set[str]:
    """Return the names of the parameters that a formula uses directly."""
    return {leaf.name for leaf in leaves(formula) if isinstance(leaf, Symbol)}


def probes(formula: Formula) -> set[Probe]:
    return {leaf for leaf in leaves(formula) if isinstance(leaf, Probe)}
