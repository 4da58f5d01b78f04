"""List the corners: the combinations of process, temperature and parameters at which limits are judged."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress, product
from typing import NamedTuple, TypeAlias

from cuffspice.design.design import Design
from cuffspice.design.parameters import TEMPERATURE, Value
from cuffspice.design.process import Process
from cuffspice.errors import InputError, unknown
from cuffspice.limits import MAX_CORNERS

PROCESS = "process"
Choice: TypeAlias = str | Mapping[str, object] | Sequence[str]
"""A choice of corners: values by key, or texts such as "temperature=85". A bare name is a process corner's."""


class Corner(NamedTuple):
    """A corner's values by key, and the design with them applied."""

    values: dict[str, Value]
    design: Design


def corner_name(values: Mapping[str, Value]) -> str:
    """Return a name such as "process ss, temperature 85"."""
    return ", ".join(f"{key} {_shown(value)}" for key, value in values.items())


def _shown(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def axes_of(design: Design) -> dict[str, tuple[object, ...]]:
    """Return the values of each key of the design's [corners], as written."""
    return {
        key: _process_corners(design, values) if key.lower() == PROCESS else values
        for key, values in design.file.corners.items()
    }


def corners_of(design: Design, only: Choice | None = None) -> list[Corner]:
    """Return every combination in the design's [corners], or `only` those with a chosen value for each chosen key."""
    axes, where = axes_of(design), f"{design.path}: corners"
    for written, values in _by_key(only).items():
        key = next((key for key in axes if key.lower() == written), None)
        if key is None:
            keys = f"Their keys are: {', '.join(axes)}" if axes else "Add a [corners] table"
            raise InputError(f"--corner: the corners of {design.path} have no key '{written}'. {keys}.")
        known = [_applied(design, {key: value}, where).values[key] for value in axes[key]]
        wanted = [_applied(design, {key: value}, "--corner").values[key] for value in values]
        if missing := [value for value in wanted if not _is_among(value, known)]:
            raise InputError(
                f"--corner: {design.path} has no corner with {key} {_shown(missing[0])}. "
                f"Choose from {', '.join(map(_shown, known))}, or add it to [corners]."
            )
        axes[key] = tuple(compress(axes[key], (_is_among(value, wanted) for value in known)))
    if (count := math.prod(map(len, axes.values()))) > MAX_CORNERS:
        raise InputError(f"{where}: {count:,} combinations pass the limit of {MAX_CORNERS:,}. List fewer values.")
    if not axes:
        return []
    return [_applied(design, dict(zip(axes, each, strict=True)), where) for each in product(*axes.values())]


def one_corner(design: Design, choice: Choice | None) -> Corner:
    """Return the design at a corner, which its [corners] need not list. What is not chosen stays nominal."""
    chosen = _by_key(choice)
    if repeated := [key for key, values in chosen.items() if len(values) != 1]:
        raise InputError(f"--corner: this runs at one corner, so give {repeated[0]} one value.")
    if also_set := chosen.keys() & map(str.lower, design.settings):
        raise InputError(f"--corner and --set both give {min(also_set)} a value. Remove one.")
    return _applied(design, {key: values[0] for key, values in chosen.items()}, "--corner")


def _by_key(choice: Choice | None) -> dict[str, list[object]]:
    if isinstance(choice, str):
        choice = [choice]
    pairs = choice.items() if isinstance(choice, Mapping) else map(_key_and_value, choice or ())
    chosen: dict[str, list[object]] = {}
    for key, given in pairs:
        values = given if isinstance(given, list | tuple) else [given]
        for value in values:
            chosen.setdefault(key.lower(), []).append(value)
    return chosen


def _key_and_value(text: str) -> tuple[str, object]:
    key, equals, value = (part.strip() for part in str(text).partition("="))
    if not key or (equals and not value):
        raise InputError(f"--corner: write KEY=VALUE, as in temperature=85, not '{text}'.")
    return (key, value) if equals else (PROCESS, key)


def _is_among(value: Value, others: list[Value]) -> bool:
    if isinstance(value, str):
        return value in others
    return any(not isinstance(other, str) and math.isclose(value, other, rel_tol=1e-9) for other in others)


def _applied(design: Design, written: Mapping[str, object], where: str) -> Corner:
    applied = design.with_parameters({key: x for key, x in written.items() if key.lower() != PROCESS}, where)
    for name in (x for key, x in written.items() if key.lower() == PROCESS):
        applied = replace(applied, process_corner=_process_corner(design, str(name), where))
    known = {name.lower(): value for name, value in applied.parameters.items()}
    known |= {TEMPERATURE: applied.temperature, PROCESS: applied.process_corner or ""}
    return Corner({key: known[key.lower()] for key in written}, applied)


def _process_corner(design: Design, name: str, where: str) -> str:
    known = _process_of(design, where).file.corners
    for corner in known:
        if corner.lower() == name.lower():
            return corner
    raise unknown(where, "process corner", name, known)


def _process_of(design: Design, where: str) -> Process:
    if design.process is None:
        raise InputError(
            f'{where}: the design names no process. Add process = "generic035" at the top, or pass --process.'
        )
    return design.process


def _process_corners(design: Design, written: tuple[object, ...]) -> tuple[object, ...]:
    where = f"{design.path}: corners.process"
    if [str(name).lower() for name in written] == ["all"]:
        return tuple(name for name, each in _process_of(design, where).file.corners.items() if not each.by_name_only)
    return tuple(_process_corner(design, str(name), where) for name in written)
