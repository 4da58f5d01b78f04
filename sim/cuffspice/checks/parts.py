"""Warn of slips that simulate well: a size without its suffix, a device the wrong way round, or one past its rating."""

from collections.abc import Iterator, Mapping

from cuffspice.design.formula import evaluate
from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.findings import Code, Finding
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element, matches
from cuffspice.netlist.macro_models import paths_to

_GATE_METRES = (3e-9, 0.1)
_VAST = {"l": 1e2, "r": 1e7}
_CONDUCTING, _SILICON, _ZENER = 0.4, 1.2, 40.0
"""The least and the most forward bias of a silicon junction, and the highest breakdown that is meant for use, in V."""
_SOI_LEVELS = (10, 55, 56, 57, 58, 70)
"""The MOS models whose fourth terminal is a back gate."""


def own_elements(circuit: Circuit) -> list[Element]:
    """Return the elements that the user or a kit wrote, outside macro-models."""
    return [x for x in circuit.elements if not x.part and circuit.macro_models.keys().isdisjoint(paths_to(x.name))]


def size_findings(circuit: Circuit) -> Iterator[Finding]:
    """Warn of a gate or a capacitor whose size suggests a missing suffix."""
    elements, scale = own_elements(circuit), float(circuit.options.get("scale", 1))

    def size(element: Element, key: str = VALUE) -> float:
        return float(evaluate(element.values.get(key, 0.0), circuit.nominal))

    found, exempt = [], set[str]()
    for each in elements:
        if each.device.is_mos:
            metres = {key: size(each, key) * scale for key in ("w", "l") if key in each.values}
            odd = [key for key in metres if not _GATE_METRES[0] < metres[key] < _GATE_METRES[1]]
            is_square_law = circuit.models[str(each.model)][0].values.get("level", 1.0) == 1.0  # where only W/L counts
            if len(odd) < 2 or not is_square_law:
                found += [f"{each.name} has {key} = {metres[key]:g} m" for key in odd]
        # Farads are usual in a model's integrator, and in a bench that opens a loop with vast parts.
        is_vast = each.kind in _VAST and size(each) > _VAST[each.kind]
        if each.device.may_be_controlled_current or is_vast or "ac" in each.values:
            exempt |= set(each.nodes[:2]) - {GROUND}
    for each in elements:
        if each.kind == "c" and size(each) >= 1 and exempt.isdisjoint(each.nodes):
            found.append(f"{each.name} is {size(each):g} F")
    if found:
        yield Finding("size", f"{first_few(found)}. Is a suffix such as u or p missing, or one too many?")


def bias_findings(circuit: Circuit, ratings: Mapping[str, float], session: Session) -> list[Finding]:
    """Check the nominal operating point, in a worker. `ratings` are in V, by globs of models' names."""
    engine, backward, stressed = NgspiceEngine(session, circuit), [], []
    wrappers = {each.name.lower(): each.subcircuit for each in circuit.instances if each.in_library}
    sources = [float(evaluate(x.values.get(VALUE, 0.0), circuit.nominal)) for x in circuit.elements if x.kind == "v"]
    supply = max([0.0, *sources]) - min([0.0, *sources]) or _ZENER
    for element in (each for each in own_elements(circuit) if each.device.semiconductor):
        model = circuit.models[str(element.model)][0]
        levels = [engine.level((node, GROUND)) if node != GROUND else 0.0 for node in element.nodes]
        first, second, *others = (-level if model.is_p_type else level for level in levels)
        has_bulk = element.device.is_mos and model.type != "vdmos" and model.values.get("level") not in _SOI_LEVELS
        if element.kind == "d" and _CONDUCTING < first - second < _SILICON and not model.in_library:
            if 0 < evaluate(model.values.get("bv", 0.0), circuit.nominal) < min(_ZENER, supply):
                backward.append(f"the Zener diode {element.name} conducts forward")
        elif element.kind == "q" and second - first > _CONDUCTING > second - others[0]:
            backward.append(f"{element.name} has its collector working as its emitter")
        elif has_bulk and others[1] - min(first, others[0]) > _CONDUCTING:
            backward.append(f"the bulk junction of {element.name} conducts")
        wrapper = wrappers.get(element.key.rpartition(".")[0], "")
        if element.device.is_mos and (model.in_library or element.role or wrapper):
            rated = [volts for glob, volts in ratings.items() if matches(model.name, glob) or matches(wrapper, glob)]
            span = max(levels[:4]) - min(levels[:4])
            if 0 < min(rated, default=0) < span:
                across = format_quantity(span, "V", 3)
                stressed.append(f"{element.name} has {across} across it, and is rated for {min(rated):g} V")
    return [
        *_at_the_operating_point("backward", backward, "Check the order of its pins"),
        *_at_the_operating_point("overvoltage", stressed, "Lower the supply, or use a device for that voltage"),
    ]


def _at_the_operating_point(code: Code, found: list[str], cure: str) -> list[Finding]:
    return [Finding(code, f"At the operating point, {first_few(found, 3)}. {cure}.")] if found else []
