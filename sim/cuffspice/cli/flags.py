"""Give a command the flags of an options class."""

import inspect
from collections.abc import Callable
from enum import Enum, StrEnum
from typing import Annotated, Any, TypeAlias

import typer

from cuffspice.commands.option import OptionField, Options

Command: TypeAlias = Callable[..., None]
JsonFlag: TypeAlias = Annotated[bool, typer.Option("--json", help="Print one JSON document instead.")]
_AS_TYPED = (bool, int, float, int | None)
"""The types that typer converts. All others are passed on as text, for the command to read as a quantity or a path."""


def with_flags(options: type[Options], command: Command) -> Command:
    """Return a command for typer. It passes `command` a mapping of the options given, and then its own flags."""
    fields = [field for field in options.described() if not field.option.python_only]

    def run(**typed: Any) -> None:
        given = {field.name: _value(field, typed.pop(field.name)) for field in fields}
        command({name: value for name, value in given.items() if value is not None}, **typed)

    _, *own_flags = inspect.signature(command).parameters.values()
    parameters = (*map(_parameter, fields), *own_flags)
    run.__signature__ = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in parameters])  # type: ignore[attr-defined]
    return run


def _parameter(field: OptionField) -> inspect.Parameter:
    option, default = field.option, field.default
    kind: Any = str | None
    if option.repeated:
        kind = list[str] | None
    elif field.choices:
        kind = StrEnum(field.name, field.choices) | None  # type: ignore[operator]
    elif field.annotation in _AS_TYPED:
        kind = field.annotation
    if default == ():
        default = None
    if field.is_positional and not option.flag:
        typed = typer.Argument(metavar=option.metavar, help=option.about)
    else:
        flag = f"{field.flag}/--no-{field.flag[2:]}" if default is True else field.flag
        about = f"{option.about} Repeatable." if option.repeated else option.about
        typed = typer.Option(flag, metavar=option.metavar, help=about, case_sensitive=False)
    return field.parameter.replace(annotation=Annotated[kind, typed], default=default)


def _value(field: OptionField, typed: Any) -> object:
    if field.option.repeated:
        return field.option.repeated(typed) if typed else None
    return typed.value if isinstance(typed, Enum) else typed
