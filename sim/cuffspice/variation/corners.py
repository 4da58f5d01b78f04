"""The combinations of process, temperature and parameters at which limits are judged."""

import math
from itertools import product
from typing import NamedTuple

from cuffspice.design.design import Design
from cuffspice.design.parameters import TEMPERATURE, Value
from cuffspice.errors import InputError, unknown
from cuffspice.limits import MAX_CORNERS

PROCESS = "process"


class Corner(NamedTuple):
    """One combination: its values by key, the design with them applied, and the process corner to build it at."""

    values: dict[str, Value]
    design: Design
    process: str | None


def corners_of(design: Design) -> list[Corner]:
    """Every combination that the design's [corners] ask for."""
    axes = {
        key: _process_corners(design, values) if key.lower() == PROCESS else values
        for key, values in design.file.corners.items()
    }
    if (count := math.prod(map(len, axes.values()))) > MAX_CORNERS:
        raise InputError(
            f"{design.path}: corners: {count:,} combinations pass the limit of {MAX_CORNERS:,}. List fewer values."
        )
    corners = []
    for combination in product(*axes.values()) if axes else ():
        written = dict(zip(axes, combination, strict=True))
        process = next((str(written[key]) for key in axes if key.lower() == PROCESS), None)
        applied = design.with_parameters(
            {key: written[key] for key in axes if key.lower() != PROCESS}, f"{design.path}: corners"
        )
        known = {name.lower(): value for name, value in applied.parameters.items()}
        known |= {TEMPERATURE: applied.temperature, PROCESS: process or ""}
        corners.append(Corner({key: known[key.lower()] for key in axes}, applied, process))
    return corners


def process_corner(design: Design, name: str, where: str) -> str:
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
        return _corner_names(design, where)
    return tuple(process_corner(design, str(name), where) for name in written)
