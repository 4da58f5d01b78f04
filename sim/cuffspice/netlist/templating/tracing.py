"""Traced numbers remember which parameters they came from while a template renders.

`R1 a b {{ 2 * r }}` must reach the circuit as the formula 2*r, not as 2000: Monte Carlo varies r without rendering
again, and derived expressions name it. So a traced number prints as a marker, which `Tracer.resolve` turns into a
formula where a value stands, and into digits where it is part of a name.
"""

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

_MARKER = re.compile("([\\w.]?)\ue000(\\d+)\ue001(?=(\\w*)([.\ue000]?))")
_LONGEST_FORMULA = 400


@dataclass
class Tracer:
    structural: set[str] = field(default_factory=set)
    """Parameters that decided a condition, a loop or a name."""
    untraced: set[str] = field(default_factory=set)
    """Parameters whose value left through something that cannot be followed, such as a filter."""
    printed: list["Traced"] = field(default_factory=list)

    def number(self, name: str, value: float) -> "Traced":
        return Traced(self, value, f"@{name.lower()}", frozenset({name.lower()}))

    def resolve(self, line: str, read_as: Literal["card", "text", "characters"]) -> str:
        """Return the line with each marker replaced. Only in a card do numbers become formulas; elsewhere, digits.

        A filter that reads their characters makes them untraced. A comment or a title, which is text, does not.
        """

        def replace(match: re.Match[str]) -> str:
            before, index, after, joined = match.groups()
            if int(index) >= len(self.printed):
                return before
            number = self.printed[int(index)]
            if read_as == "text":
                if line.startswith("."):  # it names a file to include
                    self.structural |= number.names
                return f"{before}{number.value}"
            is_in_a_name = before or joined or (after and not after.isalpha()) or match.start() == 0
            if is_in_a_name or read_as == "characters":
                self.structural |= number.names
                self.untraced |= number.names
                return f"{before}{number.value}"
            return f"{{({number.formula})*1\ue002" if after else f"{{{number.formula}}}"

        # A suffix, as in {{ w }}u, goes inside the braces as a factor.
        return re.sub("\ue002(\\w*)", r"\1}", _MARKER.sub(replace, line))


def _arithmetic(sign: str, apply: Callable[[Any, Any], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def combine(*operands: Any) -> Any:
        tracer = next(operand.tracer for operand in operands if isinstance(operand, Traced))
        if not all(isinstance(operand, Traced | int | float) for operand in operands):
            return NotImplemented
        left, right = (x if isinstance(x, Traced) else Traced(tracer, x, repr(float(x)), frozenset()) for x in operands)
        value, names = apply(left.value, right.value), left.names | right.names
        formula = sign.format(f"({left.formula})", f"({right.formula})")
        if len(formula) > _LONGEST_FORMULA:
            tracer.untraced |= names
            return value
        return Traced(tracer, value, formula, names)

    return combine, lambda right, left: combine(left, right)


def _deciding(apply: Callable[..., Any]) -> Callable[..., Any]:
    def decide(*operands: Any) -> Any:
        for operand in operands:
            if isinstance(operand, Traced):
                operand.tracer.structural |= operand.names
        return apply(*(operand.value if isinstance(operand, Traced) else operand for operand in operands))

    return decide


def _untracing(apply: Callable[..., Any]) -> Callable[..., Any]:
    def untrace(number: "Traced", *more: Any) -> Any:
        number.tracer.untraced |= number.names
        return _deciding(apply)(number, *more)

    return untrace


class Traced:
    """A traced number carries its formula, in SPICE's syntax."""

    def __init__(self, tracer: Tracer, value: float, formula: str, names: frozenset[str]) -> None:
        self.tracer, self.value, self.formula, self.names = tracer, value, formula, names

    def __str__(self) -> str:
        self.tracer.printed.append(self)
        return f"\ue000{len(self.tracer.printed) - 1}\ue001"

    __repr__ = __str__

    def __neg__(self) -> "Traced":
        return Traced(self.tracer, -self.value, f"-({self.formula})", self.names)

    def __pos__(self) -> "Traced":
        return self

    def __abs__(self) -> "Traced":
        return Traced(self.tracer, abs(self.value), f"abs({self.formula})", self.names)

    __add__, __radd__ = _arithmetic("{}+{}", operator.add)
    __sub__, __rsub__ = _arithmetic("{}-{}", operator.sub)
    __mul__, __rmul__ = _arithmetic("{}*{}", operator.mul)
    __truediv__, __rtruediv__ = _arithmetic("{}/{}", operator.truediv)
    __floordiv__, __rfloordiv__ = _arithmetic("floor({}/{})", operator.floordiv)
    __pow__, __rpow__ = _arithmetic("pow({},{})", math.pow)
    __mod__, __divmod__ = _untracing(operator.mod), _untracing(divmod)
    __rmod__ = _untracing(lambda right, left: left % right)

    __bool__, __hash__ = _deciding(bool), _deciding(hash)
    __eq__, __ne__ = _deciding(operator.eq), _deciding(operator.ne)
    __lt__, __le__ = _deciding(operator.lt), _deciding(operator.le)
    __gt__, __ge__ = _deciding(operator.gt), _deciding(operator.ge)

    __index__, __int__, __float__ = _untracing(operator.index), _untracing(int), _untracing(float)
    __round__, __format__ = _untracing(round), _untracing(format)
