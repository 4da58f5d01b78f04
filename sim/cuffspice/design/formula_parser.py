"""Read the text of a formula, in SPICE's expression syntax."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import lru_cache, reduce
from itertools import pairwise

from cuffspice.design.formula import DRAW, FUNCTIONS, NORMAL, UNIFORM, Call, Formula, Probe, Symbol, call, rewrite
from cuffspice.design.quantity import PREFIX_EXPONENTS, parse_quantity, plain
from cuffspice.errors import suggest
from cuffspice.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_SIZE

# A name that starts with @ is a design parameter that no subcircuit's parameter can hide.
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?[^\W_]*)
    |(?P<probe>[vi]\s*\([^()]*\))|(?P<name>@?[^\W\d]\w*)|(?P<sign>\*\*|&&|\|\||[<>=!]=|<>|[-+*/%^<>!?:,(){}'&|=~]))""",
    re.VERBOSE | re.IGNORECASE,
)
_SPICE_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)(?:e([+-]?[0-9]{1,4}))?(meg|mil|[tgkmunpfr])?([0-9]*)[a-zω]*")
_METRES_PER_MIL = 25.4e-6
_BINDING = {
    "||": 1, "&&": 2, "==": 3, "!=": 3, "<": 3, "<=": 3, ">": 3, ">=": 3, "+": 4, "-": 4, "*": 5, "/": 5, "%": 5, "**": 7,
}  # fmt: skip
_UNARY_BINDING = 6
_MOST_TOKENS = 3 * MAX_FORMULA_SIZE
_SPELLINGS = {"^": "**", "<>": "!=", "&": "&&", "|": "||", "=": "==", "~": "!"}
_ALIASES = {"log": "ln", "sign": "sgn", "arctan": "atan", "ternary_fcn": "if", "stp": "u"}
_AGAINST_ZERO = {"eq0": "==", "ne0": "!=", "gt0": ">", "lt0": "<", "ge0": ">=", "le0": "<="}
_CLOSERS = {"(": ")", "{": "}", "'": "'"}
RANDOM_FUNCTIONS = ("agauss", "gauss", "aunif", "unif", "mc", "flat")
_WITH_MEMORY = ("ddt", "idt", "sdt", "idtmod", "delay", "absdelay")
_TRUTHS = ("<", "<=", "==", ">", ">=", "!=", "&&", "||", "!")


class Syntax:
    """A syntax says what formulas mean to one simulator. The default is ngspice's .param, where ** and pwr are |x|^y."""

    def __init__(self, renamed: Mapping[str, str] = {}, refused: Mapping[str, str] = {}) -> None:
        self._renamed, self.refused = renamed, refused

    def apply(self, name: str, arguments: Sequence[Formula]) -> Formula:
        """Apply a function or an operator, by its name as written."""
        return _apply(self._renamed.get(name, name), list(arguments))


SPICE, SIGNED_POWER = Syntax(), Syntax({"**": "pow"})


@lru_cache(maxsize=100_000)
def parse_spice(text: str, syntax: Syntax = SPICE) -> Formula:
    """Parse a netlist's expression. Unknown functions stay as calls, for `.func` to define. Raises ValueError."""
    return _Parser(text, _spice_number, syntax).whole()


def parse_formula(text: str) -> Formula:
    """Parse a design file's formula: numbers are quantities, and ** keeps the sign of its base. Raises ValueError."""
    formula = _Parser(text, lambda token: parse_quantity(token).linear, SIGNED_POWER).whole()
    known: dict[Symbol | Probe, Formula] = {Symbol("pi"): math.pi, NORMAL: 0.0, UNIFORM: 0.0}
    return rewrite(expand_functions(formula, {}), lambda leaf: known.get(leaf, leaf))


def expand_functions(formula: Formula, defined: Mapping[str, Callable[..., Formula]]) -> Formula:
    """Replace calls of defined functions, and check all other calls."""
    if not isinstance(formula, Call):
        return formula
    arguments = [expand_functions(argument, defined) for argument in formula.arguments]
    if formula.function in defined:
        return defined[formula.function](*arguments)
    if formula.function in _WITH_MEMORY:
        raise ValueError(
            f"{formula.function}() cannot be simulated here. Use a Laplace source, or a T line for a delay"
        )
    if formula.function not in FUNCTIONS:
        known = [name for name in (*FUNCTIONS, *defined) if name[0].isalpha()]
        raise ValueError(f"unknown function '{formula.function}'. {suggest(formula.function, known)}")
    return call(formula.function, *arguments)


def _spice_number(token: str) -> float:
    if match := _SPICE_NUMBER.fullmatch(token.lower()):
        digits, exponent, prefix, fraction = match.groups()
        if not fraction or (prefix and "." not in digits and not exponent):  # a fraction is the 7 of 4k7
            digits = f"{digits}.{fraction}" if fraction else digits
            value = float(f"{digits}e{int(exponent or 0) + PREFIX_EXPONENTS.get(prefix, 0)}")
            return value * _METRES_PER_MIL if prefix == "mil" else value
    cure = "" if token.isascii() else ". If the file's encoding has spoilt a µ, write u"
    raise ValueError(f"'{token}' is not a number{cure}")


def _apply(name: str, arguments: list[Formula]) -> Formula:
    function = _ALIASES.get(name, name)
    match function, arguments:
        case "agauss" | "gauss", [nominal, spread, *sigmas]:
            width = call("if", call(">", sigmas[0], 0.0), call("/", spread, sigmas[0]), 0.0) if sigmas else spread
            return call(DRAW, nominal, call("*", width, nominal if function == "gauss" else 1.0), copy(NORMAL))
        case "aunif" | "unif" | "mc", [nominal, spread, *_]:
            return call(DRAW, nominal, call("*", spread, 1.0 if function == "aunif" else nominal), copy(UNIFORM))
        case "gauss" | "flat", [width]:  # LTspice's, about 0
            return call(DRAW, 0.0, width, copy(NORMAL if function == "gauss" else UNIFORM))
        case "buf", [x]:
            return truth_of(x)
        case "inv", [x]:
            return call("!", truth_of(x))
        case "hypot", [x, y]:
            return call("sqrt", call("+", call("*", x, x), call("*", y, y)))
        case "round", [x]:  # a half goes away from 0, where nint() takes it to the even side
            return call("*", call("sgn", x), call("floor", call("+", call("abs", x), 0.5)))
        case "limit", [nominal, spread]:  # HSPICE's random one, at either end
            return call(DRAW, nominal, spread, call("sgn", copy(UNIFORM)))
        case "limit", [x, one, other]:
            return call("min", call("max", x, call("min", one, other)), call("max", one, other))
        case "uplim" | "dnlim", [x, bound, zone]:
            return _soft_limit(x, bound, zone, is_upper=function == "uplim")
        case _, [x] if function in _AGAINST_ZERO:
            return call(_AGAINST_ZERO[function], x, 0.0)
        case "u2", [x]:
            return call("min", call("max", x, 0.0), 1.0)
        case "min" | "max", [x]:
            return x
        case "sqr", [x]:
            return call("*", x, x)
        case "pwrs", [x, exponent]:
            return call("*", call("sgn", x), call("**", x, exponent))
        case "db", [x]:
            return call("*", 20.0, call("log10", call("abs", x)))
        case "table", [x, *points] if len(points) >= 4 and len(points) % 2 == 0:
            inputs = [point for point in points[::2] if isinstance(point, float)]
            if any(left >= right for left, right in pairwise(inputs)):
                raise ValueError("the inputs of a table must rise from each point to the next. Reorder them")
            # ngspice's pwl() extrapolates, but a table holds its end values.
            return call("pwl", call("min", call("max", x, points[0]), points[-2]), *points)
        case "min" | "max", [_, _, _, *_]:
            return reduce(lambda left, right: call(function, left, right), arguments)
    if function in FUNCTIONS and not _takes(function, len(arguments)):
        raise ValueError(f"{name}() does not take {len(arguments)} arguments")
    return call(function, *arguments)


def _soft_limit(x: Formula, bound: Formula, zone: Formula, *, is_upper: bool) -> Formula:
    """Return LTspice's uplim or dnlim: x, bent by a parabola so that it ends on the bound."""
    if zone == 0.0:
        return call("min" if is_upper else "max", x, bound)
    sign = 1.0 if is_upper else -1.0
    inside = call("-", call("*", sign, call("-", bound, x)), zone)
    bent = call("min", call("max", call("neg", inside), 0.0), call("*", 2.0, zone))
    straight = call("-", call("+", call("max", inside, 0.0), zone), bent)
    parabola = call("/", call("*", bent, bent), call("*", 4.0, zone))
    return call("-", bound, call("*", sign, call("+", straight, parabola)))


def truth_of(x: Formula) -> Formula:
    """Return a value as a condition, which is true above a half."""
    return x if isinstance(x, Call) and x.function in _TRUTHS else call(">", x, 0.5)


def _takes(function: str, count: int) -> bool:
    wanted = FUNCTIONS[function][1]
    if wanted is None:  # pwl: the input, and two or more points
        return count >= 5 and count % 2 == 1
    return count == wanted


class _Parser:
    """Parses by precedence climbing over a list of tokens."""

    def __init__(self, text: str, read_number: Callable[[str], float], syntax: Syntax) -> None:
        self._text = plain(text).replace('"', "").strip()
        self._read_number = read_number
        self._syntax = syntax
        self._depth = 0
        self._tokens: list[tuple[str, str]] = []
        position = 0
        while position < len(self._text):
            if not (match := _TOKEN.match(self._text, position)):
                raise self._unexpected(self._text[position:].lstrip()[:1])
            kind = str(match.lastgroup)
            if match[kind] in syntax.refused:
                raise ValueError(syntax.refused[match[kind]])
            self._tokens.append((kind, _SPELLINGS.get(match[kind], match[kind])))
            position = match.end()
            if len(self._tokens) > _MOST_TOKENS:
                raise ValueError(f"the formula passes the limit of {MAX_FORMULA_SIZE} terms. Split it into .params")
        self._tokens = [("end", ""), *reversed(self._tokens)]

    def whole(self) -> Formula:
        formula = self._conditional()
        self._expect("")
        return formula

    def _unexpected(self, token: str) -> ValueError:
        found = f"'{token}' is out of place" if token else "it ends too soon"
        cure = ". Use a decimal point" if re.search(r"\d,\d", self._text) and token == "," else ""
        return ValueError(f"cannot read the value '{self._text[:200]}': {found}{cure}")

    def _accept(self, token: str) -> bool:
        if self._tokens[-1][1] != token:
            return False
        self._tokens.pop()
        return True

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._unexpected(self._tokens[-1][1])

    def _conditional(self) -> Formula:
        test = self._binary(1)
        if not self._accept("?"):
            return test
        yes = self._nested(self._conditional)
        self._expect(":")
        return call("if", test, yes, self._nested(self._conditional))

    def _nested(self, parse: Callable[[], Formula]) -> Formula:
        self._depth += 1
        if self._depth > MAX_FORMULA_DEPTH // 2:
            raise ValueError(f"the formula nests deeper than {MAX_FORMULA_DEPTH // 2} levels. Split it into .params")
        formula = parse()
        self._depth -= 1
        return formula

    def _binary(self, weakest: int) -> Formula:
        left = self._operand()
        while (binding := _BINDING.get(self._tokens[-1][1], 0)) >= weakest:
            operator = self._tokens.pop()[1]
            left = self._syntax.apply(operator, [left, self._binary(binding + 1)])
        return left

    def _operand(self) -> Formula:
        kind, token = self._tokens.pop()
        if kind == "number":
            return self._read_number(token)
        if kind == "probe":
            return self._probe(token.lower())
        if kind == "name":
            return self._function(token.lower()) if self._accept("(") else Symbol(token.lower())
        if token in _CLOSERS:
            inner = self._nested(self._conditional)
            self._expect(_CLOSERS[token])
            return inner
        if token in ("+", "-", "!"):
            operand = self._nested(lambda: self._binary(_UNARY_BINDING))
            return operand if token == "+" else self._syntax.apply(token.replace("-", "neg"), [operand])
        raise self._unexpected(token)

    def _function(self, name: str) -> Formula:
        arguments: list[Formula] = []
        while not self._accept(")"):
            if arguments and not self._accept(",") and name not in RANDOM_FUNCTIONS:  # IHP's kit leaves one out
                self._expect(",")
            arguments.append(self._nested(self._conditional))
        return self._syntax.apply(name, arguments)

    def _probe(self, token: str) -> Formula:
        match token[0], token[token.index("(") + 1 : -1].replace(",", " ").split():
            case kind, [target]:
                return Probe(kind, target)
            case "v", [plus, minus]:
                return call("-", Probe("v", plus), Probe("v", minus))
        raise self._unexpected(token)
