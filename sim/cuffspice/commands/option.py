"""How one options object serves both the command line and Python.

A command's options are a dataclass, whose fields are annotated with an `Option`. The Python function takes its
signature and its `Args:` from those fields, and the command line its flags and its help. This module and those that
define options import nothing slow, so that `cuffspice --help` is quick.
"""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass, fields
from functools import wraps
from typing import Any, ForwardRef, Literal, NamedTuple, ParamSpec, TypeVar, get_args, get_origin

from cuffspice.errors import Argument, CuffspiceError, InputError, current_spelling, unknown
from cuffspice.run.counts import check_count

_Arguments = ParamSpec("_Arguments")
_OptionsT = TypeVar("_OptionsT", bound="Options")
_ResultT = TypeVar("_ResultT")


@dataclass(frozen=True)
class Option:
    """What one field of an options object means, and how it is typed on the command line."""

    about: str
    metavar: str | None = None
    in_python: str = ""
    """What the docstring adds to `about`."""
    flag: str = ""
    """Its flag, where that is not the field's name."""
    repeated: Callable[[list[str]], object] | None = None
    """For a flag that may be given many times, this turns its words into the field's value."""
    bounds: tuple[int, int] | None = None
    """The least and the greatest value of a count."""
    python_only: bool = False


class OptionField(NamedTuple):
    """One field of an options class."""

    name: str
    annotation: Any
    default: Any
    is_positional: bool
    option: Option

    @property
    def flag(self) -> str:
        return self.option.flag or f"--{self.name.replace('_', '-')}"

    @property
    def choices(self) -> tuple[str, ...]:
        """The words that it takes, if its type is a Literal."""
        types = (self.annotation, *get_args(self.annotation))
        return next((get_args(each) for each in types if get_origin(each) is Literal), ())

    @property
    def parameter(self) -> inspect.Parameter:
        """The field as a parameter of a function."""
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD if self.is_positional else inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(self.name, kind, default=self.default, annotation=self.annotation)


@dataclass(frozen=True)
class Options:
    """The base of every command's options. Making one checks its choices and its counts."""

    @classmethod
    def described(cls) -> list[OptionField]:
        """Return the fields: the positional ones, then the class's own, then those that it inherits."""
        order = [name for base in cls.__mro__ for name in inspect.get_annotations(base)]
        described = []
        for field in sorted(fields(cls), key=lambda field: (field.kw_only is True, order.index(field.name))):
            annotation, option = get_args(field.type)
            if isinstance(annotation, ForwardRef):
                annotation = annotation.__forward_arg__
            default = inspect.Parameter.empty if field.default is MISSING else field.default
            described.append(OptionField(field.name, annotation, default, not field.kw_only, option))
        return described

    def __post_init__(self) -> None:
        for field in self.described():
            value = getattr(self, field.name)
            if value is None and field.default is None:
                continue
            if field.choices and value not in field.choices:
                raise unknown(field.flag, "choice", str(value), field.choices)
            if field.option.bounds:
                check_count(field.flag, value, *field.option.bounds)


def takes(
    options: Callable[_Arguments, _OptionsT],
) -> Callable[[Callable[[_OptionsT], _ResultT]], Callable[_Arguments, _ResultT]]:
    """Turn a function of one options object into a public function, whose arguments are that object's fields."""
    described: list[OptionField] = options.described()  # type: ignore[attr-defined]
    spelling = {field.flag: Argument(field.name, field.choices) for field in described}

    def decorate(function: Callable[[_OptionsT], _ResultT]) -> Callable[_Arguments, _ResultT]:
        signature = inspect.signature(function).replace(parameters=[field.parameter for field in described])

        @wraps(function, assigned=("__module__", "__name__", "__qualname__"))
        def public(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _ResultT:
            outer = current_spelling.set(spelling)
            try:
                return function(options(*positional, **named))
            except CuffspiceError as error:
                error.spelling = spelling
                raise
            finally:
                current_spelling.reset(outer)

        arguments = (f"    {x.name}: {x.option.about} {x.option.in_python}".rstrip() for x in described)
        docstring = inspect.cleandoc(function.__doc__ or "")
        public.__doc__ = docstring.replace("\nReturns:", "\n".join(["\nArgs:", *arguments, "\nReturns:"]), 1)
        public.__signature__ = signature  # type: ignore[attr-defined]
        return public

    return decorate


def assignments(flag: str, words: list[str]) -> Iterator[tuple[str, str]]:
    """Yield the name and the value of each use of a flag that takes NAME=VALUE."""
    for assignment in words:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not (name and value):
            raise InputError(f"{flag}: write NAME=VALUE, not '{assignment}'.")
        yield name, value


def split_names(words: list[str]) -> list[str]:
    """Return the names given to a flag that may be repeated, and that takes several with commas."""
    return [name.strip() for listed in words for name in listed.split(",")]
