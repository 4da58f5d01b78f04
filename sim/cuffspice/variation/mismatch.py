"""By Pelgrom's law, a transistor's mismatch falls with the root of its gate area. A kit's own is checked against it."""

import math
from collections.abc import Iterable, Iterator

from cuffspice.design.formula import Symbol, evaluate
from cuffspice.design.phrases import first_few
from cuffspice.design.process import ProcessDevice
from cuffspice.errors import InputError
from cuffspice.findings import Finding
from cuffspice.netlist.circuit import Circuit, Element, RandomCall
from cuffspice.variation.draws import Variable
from cuffspice.variation.own_draws import sigma_of

_BSIM3_LEVELS, _BSIM4_LEVELS = (8, 49), (14, 54)
_MICROMETRE = 1e-6


def mismatch_sigmas(element: Element, circuit: Circuit, device: ProcessDevice) -> tuple[float, float]:
    """Return the sigmas of one transistor's threshold (V) and of its current factor (relative)."""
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


def agrees_with_avt(element: Element, circuit: Circuit, device: ProcessDevice, draws: list[RandomCall]) -> bool:
    """Return whether the kit's own threshold mismatch is that of `avt`, with or without the m that `avt` allows for."""
    from_avt = mismatch_sigmas(element, circuit, device)[0]
    from_kit = sigma_of(element.values.get("delvto", 0.0), draws, circuit)
    copies = float(evaluate(element.values.get("m", 1.0), circuit.nominal))
    return any(math.isclose(from_avt * math.sqrt(count), from_kit, rel_tol=0.01) for count in (1, copies))


def missing_mismatch(process: str, circuit: Circuit, variables: Iterable[Variable]) -> Iterator[Finding]:
    """Warn of the kit's subcircuits and models that have an instance in which no mismatch is drawn."""
    varied: set[str] = set()
    for path in (variable.cause.lower().split(".") for variable in variables if variable.scope == "mismatch"):
        varied.update(".".join(path[:end]) for end in range(1, len(path) + 1))
    used = {each.name.lower(): each.subcircuit for each in circuit.instances if each.in_library}
    used |= {
        each.key: each.model for each in circuit.elements if each.model and circuit.models[each.model][0].in_library
    }
    outermost = (name for name in used if name.rpartition(".")[0] not in used)
    if matched := sorted({used[name] for name in outermost if name not in varied}):
        text = f"{process} gives no mismatch for {', '.join(matched)}, so the yield takes them as perfectly matched."
        yield Finding("mismatch", f"{text} State any that you know in [vary].")


def unscaled_mismatch(circuit: Circuit, devices: Iterable[ProcessDevice]) -> Iterator[Finding]:
    """Warn of instances that have an m, but lack the parameter by which the kit scales their mismatch for it."""
    of_kit = {each.name: each for each in circuit.instances if each.in_library}
    outermost = [each for name, each in of_kit.items() if name.rpartition(".")[0] not in of_kit]
    for key in {key for device in devices for key, value in device.defaults.items() if value == Symbol("m")}:
        lacking = (each for each in outermost if key not in each.passed)
        if names := [each.name for each in lacking if evaluate(each.passed.get("m", 1.0), circuit.nominal) != 1]:
            text = f"m is given without {key}, by which the kit scales mismatch, so the sigma is too large"
            yield Finding("mismatch", f"{first_few(names)}: {text}. Give {key} the same value.")
