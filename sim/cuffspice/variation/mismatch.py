"""Pelgrom's law: a transistor's mismatch falls with the root of its gate area."""

import math

from cuffspice.design.formula import evaluate
from cuffspice.design.process import ProcessDevice
from cuffspice.errors import InputError
from cuffspice.netlist.circuit import Circuit, Element

_BSIM3_LEVELS, _BSIM4_LEVELS = (8, 49), (14, 54)
_MICROMETRE = 1e-6


def mismatch_sigmas(element: Element, circuit: Circuit, device: ProcessDevice) -> tuple[float, float]:
    """The sigmas of one transistor's threshold (V) and of its current factor (relative)."""
    _check_model(element, circuit)
    if not {"w", "l"} <= element.values.keys():
        raise InputError(f"{element.where}: the mismatch of {element.name} needs its size. Give it w= and l=.")
    width, length, count = (float(evaluate(element.values.get(key, 1.0), circuit.nominal)) for key in ("w", "l", "m"))
    scale = float(circuit.options.get("scale", 1))
    area = count * (width * scale - device.width_offset) * (length * scale - device.length_offset)
    if area <= 0:
        raise InputError(
            f"{element.where}: {element.name} is smaller than the process's width and length offsets. Enlarge it."
        )
    # The coefficients describe the difference of two devices.
    factor = _MICROMETRE / math.sqrt(2 * area)
    return device.avt * factor, device.abeta * factor


def _check_model(element: Element, circuit: Circuit) -> None:
    model = circuit.models[str(element.model)][0]
    level = float(evaluate(model.values.get("level", 1.0), circuit.nominal))
    if not (level in _BSIM4_LEVELS or (level in _BSIM3_LEVELS and model.texts.get("version", "3.3") >= "3.2")):
        raise InputError(
            f"{element.where}: {element.name} uses the level {level:g} model '{model.name}', on which ngspice ignores "
            "mismatch. Use BSIM3 3.2 or later, or BSIM4; or give each device a model of its own and vary a .param in it."
        )
