"""Refuse values that no real circuit has, and for which ngspice would give a plausible answer all the same."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from cuffspice.design.formula import Call, Formula, Number, evaluate, probes
from cuffspice.design.process import ProcessDevice
from cuffspice.design.quantity import format_quantity
from cuffspice.errors import InputError
from cuffspice.netlist.circuit import VALUE, Circuit, Element
from cuffspice.netlist.groups import Groups

_ROUNDING = 1e-12
_NOT_FINITE = "is not a finite number. Look for a division by zero."


def check_values(circuit: Circuit, devices: Mapping[str, ProcessDevice], values: Mapping[str, Number]) -> None:
    """Raise InputError for a value that is undefined, a size outside the process, or an impossible coupling."""
    for element in circuit.elements:
        for formula in (*element.values.values(), *(element.waveform.arguments if element.waveform else ())):
            if not _is_finite(formula, values):
                raise InputError(f"{element.where}: a value of {element.name} {_NOT_FINITE}")
        if element.behaviour and not _is_finite(element.behaviour.formula, values):
            raise InputError(f"{element.where}: a term of {element.name} {_NOT_FINITE}")
        if element.kind == "r" and evaluate(element.values.get(VALUE, 1.0), values) == 0:
            raise InputError(
                f"{element.where}: {element.name} is 0 Ω, which ngspice would silently make 1 mΩ. "
                "Give it a small value, or use a 0 V source."
            )
        if element.device.is_mos:
            _check_size(element, devices.get(element.role or ""), values, float(circuit.options.get("scale", 1)))
    for model in (model for bins in circuit.models.values() for model in bins):
        for key, formula in model.unsettled.items():
            if not _is_finite(formula, values):
                raise InputError(f"{model.where}: {key} in the model {model.name} {_NOT_FINITE}")
    if impossible := impossible_coupling(circuit, values):
        raise InputError(impossible[1])


def _is_finite(formula: Formula, values: Mapping[str, Number]) -> bool:
    """Return whether a formula is finite, or each part of it that is known before the simulation."""
    if isinstance(formula, float):
        return math.isfinite(formula)
    if not probes(formula):
        return bool(np.isfinite(evaluate(formula, values)))
    return not isinstance(formula, Call) or all(_is_finite(argument, values) for argument in formula.arguments)


def _check_size(element: Element, device: ProcessDevice | None, values: Mapping[str, Number], scale: float) -> None:
    size = {key: float(evaluate(element.values[key], values)) for key in ("w", "l", "m", "nf") if key in element.values}
    for key, value in size.items():
        if value <= 0:
            raise InputError(f"{element.where}: {element.name} has {key}={value:g}. It must be above 0.")
    if device is None:
        return
    for key, least, most in (("w", device.min_width, device.max_width), ("l", device.min_length, device.max_length)):
        if key not in size:
            raise InputError(f"{element.where}: {element.name} needs {key}=.")
        drawn = size[key] * scale / (size.get("nf", 1) if key == "w" else 1)
        for bound, outside, cure in ((least, np.less, "Raise it"), (most, np.greater, "Lower it, or split the device")):
            if bound is not None and outside(drawn, bound) and not np.isclose(drawn, bound, atol=0, rtol=1e-9):
                raise InputError(
                    f"{element.where}: {element.name} has {key} = {format_quantity(drawn, 'm')}, beyond the "
                    f"{format_quantity(bound, 'm')} that the process's {element.role} is modelled for. {cure}."
                )


def impossible_coupling(circuit: Circuit, values: Mapping[str, Number]) -> tuple[int, str] | None:
    """Return the first sample whose coupled inductors would store negative energy, with the message for it."""
    couplings = [element for element in circuit.elements if element.kind == "k"]
    groups = Groups()
    for coupling in couplings:
        groups.join(*coupling.references)
    cores: dict[object, list[Element]] = defaultdict(list)
    for coupling in couplings:
        cores[groups.root(coupling.references[0])].append(coupling)
    return min(filter(None, (_check_core(core, circuit, values) for core in cores.values())), default=None)


def _check_core(core: list[Element], circuit: Circuit, values: Mapping[str, Number]) -> tuple[int, str] | None:
    windings = list(dict.fromkeys(name for coupling in core for name in coupling.references))
    coefficients = np.broadcast_arrays(*(np.atleast_1d(evaluate(coupling.values[VALUE], values)) for coupling in core))
    matrix = np.tile(np.eye(len(windings)), (len(coefficients[0]), 1, 1))
    for coupling, coefficient in zip(core, coefficients, strict=True):
        row, column = map(windings.index, coupling.references)
        matrix[:, row, column] += coefficient
        matrix[:, column, row] += coefficient
    bad = np.flatnonzero(np.linalg.eigvalsh(matrix)[:, 0] < -_ROUNDING)
    if not bad.size:
        return None
    sample = int(bad[0])
    stated = ", ".join(f"{each.name} = {value[sample]:.6g}" for each, value in zip(core, coefficients, strict=True))
    return sample, (
        f"{core[0].where}: the couplings {stated} of {', '.join(circuit.by_key[name].name for name in windings)} are not "
        "physically possible: they would store negative energy. Each must be at most 1, and a pair left out counts as 0."
    )
