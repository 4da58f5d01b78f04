"""The combinations of process, temperature and parameters at which limits are judged."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple, TypeAlias

from cuffspice.design.design import Design
from cuffspice.design.parameters import TEMPERATURE, Value
from cuffspice.errors import InputError, unknown
from cuffspice.limits import MAX_CORNERS

PROCESS = "process"
Choice: TypeAlias = str | Mapping[str, object] | Sequence[str]
"""Of corners: values by key, or texts such as "temperature=85". A bare name is a process corner's."""


class Corner(NamedTuple):
    """One combination: its values by key, and the design with them applied."""

    values: dict[str, Value]
    design: Design


def corner_name(values: Mapping[str, Value]) -> str:
    """A corner in a line of text."""
    return ", ".join(f"{key} {_shown(value)}" for key, value in values.items())


def _shown(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def axes_of(design: Design) -> dict[str, tuple[object, ...]]:
    """The values of each key of its [corners], as written."""
    return {
        key: _process_corners(design, values) if key.lower() == PROCESS else values
        for key, values in design.file.corners.items()
    }


def corners_of(design: Design, only: Choice | None = None) -> list[Corner]:
    """Every combination that the design's [corners] ask for, or those with one of the chosen values of each chosen key."""
    axes = axes_of(design)
    for written, values in _by_key(only).items():
        if (key := next((key for key in axes if key.lower() == written), None)) is None:
            keys = f"Their keys are: {', '.join(axes)}" if axes else "Add a [corners] table"
            raise InputError(f"--corner: the corners of {design.path} have no key '{written}'. {keys}.")
        known = [_applied(design, {key: value}, f"{design.path}: corners").values[key] for value in axes[key]]
        wanted = [_applied(design, {key: value}, "--corner").values[key] for value in values]
        for value in (value for value in wanted if not any(_is_same(value, each) for each in known)):
            raise InputError(
                f"--corner: {design.path} has no corner with {key} {_shown(value)}. "
                f"Choose from {', '.join(map(_shown, known))}, or add it to [corners]."
            )
        axes[key] = tuple(x for x, each in zip(axes[key], known, strict=True) if any(_is_same(y, each) for y in wanted))
    if (count := math.prod(map(len, axes.values()))) > MAX_CORNERS:
        raise InputError(
            f"{design.path}: corners: {count:,} combinations pass the limit of {MAX_CORNERS:,}. List fewer values."
        )
    combinations = product(*axes.values()) if axes else ()
    return [_applied(design, dict(zip(axes, each, strict=True)), f"{design.path}: corners") for each in combinations]


def one_corner(design: Design, choice: Choice | None) -> Corner:
    """The design at a corner, which its [corners] need not list. What is not chosen stays nominal."""
    chosen = _by_key(choice)
    for key in (key for key, values in chosen.items() if len(values) != 1):
        raise InputError(f"--corner: this runs at one corner, so give {key} one value.")
    for key in chosen.keys() & set(map(str.lower, design.settings)):
        raise InputError(f"--corner and --set both give {key} a value. Remove one.")
    return _applied(design, {key: values[0] for key, values in chosen.items()}, "--corner")


def _by_key(choice: Choice | None) -> dict[str, list[object]]:
    pairs: list[tuple[str, object]] = []
    if isinstance(choice, Mapping):
        pairs += [(key, x) for key, own in choice.items() for x in (own if isinstance(own, list | tuple) else [own])]
    else:
        for text in [choice] if isinstance(choice, str) else choice or ():
            key, equals, value = (part.strip() for part in str(text).partition("="))
            if not key or (equals and not value):
                raise InputError(f"--corner: write KEY=VALUE, as in temperature=85, not '{text}'.")
            pairs.append((key, value) if equals else (PROCESS, key))
    found: dict[str, list[object]] = {}
    for key, each in pairs:
        found.setdefault(key.lower(), []).append(each)
    return found


def _is_same(one: Value, other: Value) -> bool:
    return one == other if isinstance(one, str) or isinstance(other, str) else math.isclose(one, other, rel_tol=1e-9)


def _applied(design: Design, written: Mapping[str, object], where: str) -> Corner:
    applied = design.with_parameters({key: x for key, x in written.items() if key.lower() != PROCESS}, where)
    for name in (x for key, x in written.items() if key.lower() == PROCESS):
        applied = replace(applied, process_corner=_process_corner(design, str(name), where))
    known = {name.lower(): value for name, value in applied.parameters.items()}
    known |= {TEMPERATURE: applied.temperature, PROCESS: applied.process_corner or ""}
    return Corner({key: known[key.lower()] for key in written}, applied)


def _process_corner(design: Design, name: str, where: str) -> str:
    """A corner's name as the design's process spells it."""
    known = _corner_names(design, where)
    for corner in known:
        if corner.lower() == name.lower():
            return corner
    raise unknown(where, "process corner", name, known)


def _corner_names(design: Design, where: str) -> tuple[str, ...]:
    if design.process is None:
        raise InputError(
            f'{where}: the design names no process. Add process = "generic035" at the top, or pass --process.'
        )
    return tuple(design.process.file.corners)


def _process_corners(design: Design, written: tuple[object, ...]) -> tuple[object, ...]:
    where = f"{design.path}: corners.process"
    if [str(name).lower() for name in written] == ["all"]:
        names = _corner_names(design, where)
        return tuple(x for x in names if design.process and not design.process.file.corners[x].by_name_only)
    return tuple(_process_corner(design, str(name), where) for name in written)
