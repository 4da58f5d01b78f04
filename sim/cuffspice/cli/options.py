"""The arguments and options that commands share."""

import inspect
from collections.abc import Callable, Iterator
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from cuffspice.errors import InputError
from cuffspice.limits import DEFAULT_TIMEOUT

Command: TypeAlias = Callable[..., None]


class VaryChoice(StrEnum):
    """Which draws a run makes."""

    all = "all"
    process = "process"
    mismatch = "mismatch"


DesignArgument = Annotated[str, typer.Argument(metavar="DESIGN", help="A built-in's name, or a design file.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document instead.")]


def _shared(
    *,
    samples: Annotated[
        int | None, typer.Option(help="Monte Carlo samples; 0 skips them.", show_default="the design's, or 1000")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the report and its data here.")] = None,
    set: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Set a parameter. Repeatable.")] = None,
    process: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="Use another process.")] = None,
    seed: Annotated[int, typer.Option(help="The seed of all draws.")] = 1,
    vary: Annotated[VaryChoice, typer.Option(case_sensitive=False, help="Which draws to make.")] = VaryChoice.all,
    workers: Annotated[int | None, typer.Option(help="ngspice processes.", show_default="all cores")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Simulate on the workers of this Dask scheduler.")
    ] = None,
    timeout: Annotated[float, typer.Option(help="Seconds that one simulation may take.")] = DEFAULT_TIMEOUT,
) -> None:
    """The options that `shared_options` can add. Each has the name of the API's argument."""


def shared_options(*chosen: str) -> Callable[[Command], Command]:
    """Add these options to a command, before --json. Its `**shared` gets their values, as the API takes them."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def converting(**given: Any) -> None:
            if "set" in chosen:
                given["set"] = dict(pairs("--set", given["set"]))
            if "vary" in chosen:
                given["vary"] = given["vary"].value
            command(**given)

        *own, as_json, _ = inspect.signature(command).parameters.values()
        added = [inspect.signature(_shared).parameters[name] for name in chosen]
        signature = inspect.Signature([*own, *added, as_json.replace(kind=as_json.KEYWORD_ONLY)])
        converting.__signature__ = signature  # type: ignore[attr-defined]
        return converting

    return decorate


def pairs(option: str, assignments: list[str] | None) -> Iterator[tuple[str, str]]:
    """The name and the value of each use of an option that takes NAME=VALUE."""
    for assignment in assignments or ():
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not (name and value):
            raise InputError(f"{option}: write NAME=VALUE, not '{assignment}'.")
        yield name, value


def names(lists: list[str] | None) -> list[str]:
    """The names given to an option that may be repeated, and that takes several with commas."""
    return [name.strip() for listed in lists or () for name in listed.split(",")]
