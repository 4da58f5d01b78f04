"""Jinja's sandbox, with bounds on work and on the size of numbers and texts, checked before each is made."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import wraps
from typing import Any, NoReturn

from jinja2 import TemplateError, Undefined, nodes
from jinja2.compiler import CodeGenerator, Frame
from jinja2.runtime import Context
from jinja2.sandbox import SandboxedEnvironment
from jinja2.utils import Namespace

from cuffspice.limits import MAX_FILE_BYTES, MAX_TEMPLATE_STEPS
from cuffspice.netlist.templating.tracing import Traced

_LARGEST_INTEGER_BITS = 1024
_MOST_MADE = 8 * MAX_FILE_BYTES
_ITEM_SIZE = MAX_FILE_BYTES // MAX_TEMPLATE_STEPS
# The filters and methods whose result can far outgrow their arguments: by a width, or by a piece put in many places.
_PADDING = ("center", "ljust", "rjust", "zfill", "to_bytes", "batch", "slice")
_INSERTING = ("indent", "expandtabs", "wordwrap", "join", "replace", "translate", "tojson", "urlize")
_FORMATTING = ("format", "format_map", "%")
_WIDTH = re.compile(r"(?:%(?:\([^()]*\))?[-+ #]*|\{[^{}:]*:(?:.?[<>=^])?[-+ z#]*)0*(\d*)[,_]?\.?0*(\d*)")
_WIDTH_FROM_ARGUMENT = re.compile(r"%[^a-zA-Z%]*\*|\{[^{}]*:[^{}]*\{")


def _size(value: Any, *, widths: bool = False) -> int:
    """Return about how long a value is in print. With `widths`, 80 stands for 80 spaces."""
    known: dict[int, int] = {}  # a list may hold another many times over

    def size(item: Any) -> int:
        item = item._Namespace__attrs if isinstance(item, Namespace) else item
        if isinstance(item, str | bytes):
            return len(item)
        if isinstance(item, Collection) and not isinstance(item, Undefined):
            if id(item) not in known:
                inner = [*item, *item.values()] if isinstance(item, Mapping) else item
                known[id(item)] = _ITEM_SIZE * len(item) + sum(map(size, inner))
            return known[id(item)]
        number = item.value if isinstance(item, Traced) else item
        return abs(number) if widths and isinstance(number, int) else 0

    return size(value)


def _predicted_size(name: str, subject: Any, arguments: Collection[Any]) -> int:
    """Return a rough upper bound on the size of the result of a filter, a method or %."""
    if name in _FORMATTING and isinstance(subject, str | bytes):
        text = str(subject)
        stated = sum(int(width[:20] or 0) for pair in _WIDTH.findall(text) for width in pair)
        largest = max((_size(a, widths=bool(_WIDTH_FROM_ARGUMENT.search(text))) for a in arguments), default=0)
        return len(text) + stated + largest * (text.count("%") + text.count("{"))
    added = sum(_size(argument, widths=name in (*_PADDING, *_INSERTING)) for argument in arguments)
    if name == "round" and _size(arguments, widths=True) > _LARGEST_INTEGER_BITS:
        raise TemplateError("it rounds to too many digits")
    return (1 + _size(subject)) * (1 + added) if name in _INSERTING else _size(subject) + added


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise TemplateError(f"a text or list is too long: the limit is {MAX_FILE_BYTES // 2**20} MiB")


def _materialised(value: Any) -> Any:
    return list(value) if isinstance(value, Iterator) else value


class _CountingGenerator(CodeGenerator):
    def visit_For(self, node: nodes.For, frame: Frame) -> None:
        node.iter = nodes.Call(nodes.EnvironmentAttribute("counted"), [node.iter], [], None, None)
        super().visit_For(node, frame)

    def visit_Concat(self, node: nodes.Concat, frame: Frame) -> None:
        self.write("environment.concat(")
        self.visit(nodes.List(node.nodes), frame)
        self.write(")")


class BoundedSandbox(SandboxedEnvironment):
    """Raises TemplateError where a template would pass a limit."""

    code_generator_class = _CountingGenerator
    intercepted_binops = frozenset({"*", "**", "+", "%"})

    def __init__(self, **options: Any) -> None:
        super().__init__(optimized=False, finalize=self._printed, **options)
        del self.globals["lipsum"], self.filters["random"]
        self.filters = {name: self._bounded(name, function) for name, function in self.filters.items()}
        self.tests["number"] = lambda value: isinstance(value, Traced | int | float)
        self._steps = self._made = 0

    def counted(self, items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            self._step()
            yield item

    def _step(self) -> None:
        self._steps += 1
        if self._steps > MAX_TEMPLATE_STEPS:
            raise TemplateError(f"its loops and calls pass the limit of {MAX_TEMPLATE_STEPS:,} steps")

    def _counted_result(self, result: Any) -> Any:
        if isinstance(result, int) and result.bit_length() > _LARGEST_INTEGER_BITS:
            raise TemplateError("a number is too large")
        if isinstance(result, str | bytes | list | tuple):
            self._made += len(result) * (1 if isinstance(result, str | bytes) else 8)
            if self._made > _MOST_MADE:
                raise TemplateError(f"its texts and lists are too long: the limit is {_MOST_MADE // 2**20} MiB in all")
        return result

    def _printed(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        _check_size(_size(value))
        return str(self._counted_result(str(value)))

    def concat(self, pieces: Iterable[Any]) -> str:
        """Join the operands of ~, or the output of a macro or a block."""
        texts = list(map(self._printed, pieces))
        _check_size(sum(map(len, texts)))
        return str(self._counted_result("".join(texts)))

    def _bounded(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        first = int(hasattr(function, "jinja_pass_arg"))

        @wraps(function)
        def bounded(*given: Any, **named: Any) -> Any:
            self._step()
            subject, *arguments = given[first:]
            if name not in ("length", "count", "first", "last", "default", "d"):
                subject = _materialised(subject)
                _check_size(_predicted_size(name, subject, [*arguments, *named.values()]))
            return self._counted_result(function(*given[:first], subject, *arguments, **named))

        return bounded

    def call(self, context: Context, function: Any, /, *given: Any, **named: Any) -> Any:
        self._step()
        method = getattr(function, "__wrapped__", function)  # Jinja wraps a text's format()
        owner = getattr(method, "__self__", None)
        if isinstance(owner, list):
            _check_size(_ITEM_SIZE * len(owner))
        elif isinstance(owner, str | bytes | int):
            given = tuple(map(_materialised, given))
            arguments = [*given, *(value for key, value in named.items() if not key.startswith("_"))]
            _check_size(_predicted_size(method.__name__, owner, arguments))
        return self._counted_result(super().call(context, function, *given, **named))

    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        return not isinstance(obj, Traced) and super().is_safe_attribute(obj, attr, value)

    def unsafe_undefined(self, obj: Any, attribute: str) -> NoReturn:
        raise TemplateError(f"a template may not use the attribute '{attribute}'")

    def call_binop(self, context: Context, operator: str, left: Any, right: Any) -> Any:
        if operator == "**" and isinstance(left, int) and isinstance(right, int):
            math.pow(left, right)  # overflows at once, where the integer power would take for ever
        for sequence, other in ((left, right), (right, left)):
            if operator == "*" and isinstance(sequence, str | bytes | list | tuple):
                _check_size(_size(sequence) * _size(other, widths=True))
        if operator == "+" and isinstance(left, Collection) and isinstance(right, Collection):
            _check_size((len(left) + len(right)) * (1 if isinstance(left, str | bytes) else _ITEM_SIZE))
        if operator == "%":
            _check_size(_predicted_size(operator, left, right if isinstance(right, tuple) else [right]))
        return self._counted_result(super().call_binop(context, operator, left, right))
