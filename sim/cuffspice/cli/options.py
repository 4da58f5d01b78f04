"""The arguments and options that commands share."""

import inspect
from collections.abc import Callable, Iterator
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import cuffspice
from cuffspice.cli.console import finish, progress_bars, warn
from cuffspice.errors import CuffspiceError, InputError
from cuffspice.limits import DEFAULT_TIMEOUT

Command: TypeAlias = Callable[..., None]
Arguments: TypeAlias = dict[str, object]


class VaryChoice(StrEnum):
    """Which draws a run makes."""

    all = "all"
    process = "process"
    mismatch = "mismatch"


DesignArgument = Annotated[str, typer.Argument(metavar="DESIGN", help="A built-in's name, or a design file.")]
MeasuresOption = Annotated[
    list[str] | None, typer.Option("--measure", metavar="NAMES", help="Show only these measures.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document instead.")]


def _shared(
    *,
    samples: Annotated[
        int | None, typer.Option(help="Monte Carlo samples; 0 skips them.", show_default="the design's, or 1000")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the report and its data here.")] = None,
    set: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Set a parameter. Repeatable.")] = None,
    process: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="Use another process.")] = None,
    corner: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Run at this corner, such as process=ss or temperature=85. Repeatable."),
    ] = None,
    fibre: Annotated[str | None, typer.Option(metavar="MODEL", help="thesis, mrg, thin or unmyelinated.")] = None,
    diameters: Annotated[
        str | None, typer.Option(metavar="FILE[#COLUMN]", help="The fibres' diameters in µm, a row each.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of all draws.")] = 1,
    vary: Annotated[VaryChoice, typer.Option(case_sensitive=False, help="Which draws to make.")] = VaryChoice.all,
    workers: Annotated[int | None, typer.Option(help="ngspice processes.", show_default="all cores")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Simulate on the workers of this Dask scheduler.")
    ] = None,
    timeout: Annotated[float, typer.Option(help="Seconds that one simulation may take.")] = DEFAULT_TIMEOUT,
    as_json: JsonOption = False,
) -> None:
    """The options that `shared_options` can add. Each but the last has the name of the API's argument."""


def shared_options(*chosen: str) -> Callable[[Command], Command]:
    """Add these options to a command, and then --json. Its `**shared` gets their values, as the API takes them."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def converting(**given: Any) -> None:
            if "set" in chosen:
                given["set"] = dict(pairs("--set", given["set"]))
            if "vary" in chosen:
                given["vary"] = given["vary"].value
            command(**given)

        own = [
            each for each in inspect.signature(command).parameters.values() if each.name not in ("as_json", "shared")
        ]
        added = [inspect.signature(_shared).parameters[name] for name in (*chosen, "as_json")]
        converting.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        return converting

    return decorate


def study(
    *chosen: str, remark: Callable[[Any, bool], None] | None = None
) -> Callable[[Callable[..., Arguments | None]], Command]:
    """Make a command that runs the API's function of the same name, with progress bars, and prints the result.

    Its own options and the `chosen` ones go to the arguments of their names; its body returns any that need converting.
    `remark` is given the result and --json, just before the printing.
    """

    def decorate(command: Callable[..., Arguments | None]) -> Command:
        @wraps(command)
        def run(as_json: bool, **given: Any) -> None:
            given |= command(**{name: given[name] for name in inspect.signature(command).parameters}) or {}
            try:
                with progress_bars() as progress:
                    result = getattr(cuffspice, command.__name__)(**given, progress=progress)
            except (CuffspiceError, KeyboardInterrupt) as error:
                warn(getattr(error, "__notes__", ()))  # they say what a run's folder has kept
                raise
            if remark:
                remark(result, as_json)
            finish(result, as_json)

        return shared_options(*chosen)(run)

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
