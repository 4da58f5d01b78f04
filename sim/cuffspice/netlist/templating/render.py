"""Render a Jinja template, in a sandbox, to lines that know their place in the template."""

import re
import traceback
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import BaseLoader, Environment, StrictUndefined, TemplateError, TemplateNotFound, TemplateSyntaxError
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream
from jinja2.runtime import Context
from jinja2.utils import missing

from cuffspice.design.builtins import MODELS, TEMPLATES
from cuffspice.design.parameters import Value
from cuffspice.errors import InputError, suggest
from cuffspice.files import locate
from cuffspice.limits import MAX_FILE_BYTES
from cuffspice.netlist.cards import Card, lines_of
from cuffspice.netlist.input_files import InputFiles
from cuffspice.netlist.templating.sandbox import BoundedSandbox
from cuffspice.netlist.templating.tracing import Tracer

# Characters of Unicode's private use area mark places and traced numbers in the output.
_PLACE = re.compile("\ue003([^\ue004]*):(\\d+)\ue004")
_MARKERS = re.compile("[\ue000-\ue004]")
_CHARACTER_FILTERS = ("count", "first", "float", "int", "last", "length", "list", "reverse", "truncate")
_PYTHON_ERRORS = (
    ArithmeticError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    RecursionError,
    MemoryError,
    SyntaxError,
)


class Rendered(NamedTuple):
    """A netlist's lines, and what its template did with the parameters (see `Tracer`)."""

    lines: list[Card]
    templates: tuple[Path, ...] = ()
    structural: frozenset[str] = frozenset()
    untraced: frozenset[str] = frozenset()


def is_template(path: Path) -> bool:
    return path.suffix.lower() == ".j2"


def render(path: Path, parameters: Mapping[str, Value], files: InputFiles) -> Rendered:
    """Return the lines of a netlist file, or of a template with these parameters."""
    if not is_template(path):
        return Rendered(lines_of(path, files.read(path)))
    untraced: set[str] = set()
    structural: set[str] = set()
    while True:
        tracer, loader = Tracer(), _Loader(path.parent, files)
        variables: dict[str, Any] = {name.lower(): value for name, value in parameters.items()}
        for name, value in variables.items():
            if not isinstance(value, str | bool) and name not in untraced:
                variables[name] = tracer.number(name, value)
        lines = _place_lines(path, _run(path, _Sandbox(loader, variables, tracer), loader), tracer)
        structural |= tracer.structural
        # A parameter that is followed in some places only would mislead, so it is followed nowhere.
        if tracer.untraced <= untraced:
            flags = {name.lower() for name, value in parameters.items() if isinstance(value, bool)}
            return Rendered(lines, tuple(loader.read), frozenset(structural | flags), frozenset(untraced))
        untraced |= tracer.untraced


def _run(path: Path, environment: Environment, loader: "_Loader") -> str:
    pieces, size = [], 0
    try:
        for piece in environment.get_template(path.name).generate():
            pieces.append(piece)
            size += len(piece)
            if size > MAX_FILE_BYTES:
                raise TemplateError(f"its output passes the limit of {MAX_FILE_BYTES // 2**20} MiB")
    except TemplateSyntaxError as error:
        raise InputError(f"{error.filename}:{error.lineno}: template syntax: {error.message}") from error
    except (TemplateError, *_PYTHON_ERRORS) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename) in loader.read]
        where = f"{frames[-1].filename}:{frames[-1].lineno}" if frames else path
        problem = "it includes or calls itself without end" if isinstance(error, RecursionError) else str(error)
        raise InputError(f"{where}: the template failed: {problem.removesuffix('.')}") from error
    return "".join(pieces)


def _place_lines(path: Path, text: str, tracer: Tracer) -> list[Card]:
    lines: list[Card] = []
    place = Card("", path, 1)
    for line in lines_of(path, text):
        marks = _PLACE.findall(line.text)
        place = Card("", Path(marks[-1][0]), int(marks[-1][1])) if marks else place._replace(line=place.line + 1)
        bare = _PLACE.sub("", line.text).strip()
        is_text = not lines or bare.lower().startswith(("*", ".inc", ".lib"))
        lines.append(place._replace(text=_MARKERS.sub("", tracer.resolve(bare, "text" if is_text else "card"))))
    lines[0] = lines[0]._replace(path=path)
    return lines


class _Loader(BaseLoader):
    """Finds templates beside the main one, then among the built-ins."""

    def __init__(self, folder: Path, files: InputFiles) -> None:
        self._files = files
        self._folders = (folder, TEMPLATES, MODELS)
        self.read: dict[Path, None] = {}

    def get_source(self, environment: Environment, template: str) -> tuple[str, str, Callable[[], bool]]:
        for folder in self._folders:
            if path := locate(template, folder):
                self.read[path] = None
                return _MARKERS.sub("", self._files.read(path)), str(path), lambda: True
        known = [path.name for folder in self._folders for path in folder.glob("*.j2")]
        raise TemplateNotFound(template, f"cannot find '{template}'. {suggest(template, known)}")


class _MarkLines(Extension):
    """Ends each line of output with its file and line, so that a netlist error points into the template."""

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        for token in stream:
            if token.type == "data":
                *ended, last = token.value.split("\n")
                numbered = enumerate(ended, token.lineno)
                marked = (f"{text}\ue003{stream.filename}:{line}\ue004\n" for line, text in numbered)
                token = Token(token.lineno, "data", "".join(marked) + last)
            yield token


class _CaseBlindContext(Context):
    def resolve_or_missing(self, key: str) -> Any:
        found = super().resolve_or_missing(key)
        return super().resolve_or_missing(key.lower()) if found is missing else found


class _Sandbox(BoundedSandbox):
    context_class = _CaseBlindContext

    def __init__(self, loader: _Loader, variables: dict[str, Any], tracer: Tracer) -> None:
        class Undefined(StrictUndefined):
            @property
            def _undefined_message(self) -> str:
                if self._undefined_obj is not missing or self._undefined_hint or not self._undefined_name:
                    return super()._undefined_message
                return f"unknown parameter '{self._undefined_name}'. {suggest(self._undefined_name, variables)}"

        super().__init__(
            loader=loader,
            undefined=Undefined,
            extensions=[_MarkLines],
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        self.globals |= variables
        self.filters |= {name: _on_digits(self.filters[name], tracer) for name in _CHARACTER_FILTERS}


def _on_digits(function: Callable[..., Any], tracer: Tracer) -> Callable[..., Any]:
    """Return a filter that sees a traced number's digits, not its marker."""

    @wraps(function)
    def on_digits(*given: Any, **named: Any) -> Any:
        arguments = (tracer.resolve(each, "characters") if isinstance(each, str) else each for each in given)
        return function(*arguments, **named)

    return on_digits
