"""Slips in a netlist that simulate well: a size without its suffix, a device the wrong way round, or one past its rating."""

from collections.abc import Iterator, Mapping

from cuffspice.design.formula import evaluate
from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.findings import Code, Finding
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element, matches
from cuffspice.netlist.macro_models import paths_to

_GATE_METRES = (3e-9, 0.1)
_CONDUCTING, _SILICON, _ZENER = 0.4, 1.2, 40.0
"""In V: the least and the most forward bias of a silicon junction, and the highest breakdown that is meant for use."""
_SOI_LEVELS = (10, 55, 56, 57, 58, 70)
"""Their fourth terminal is a back gate."""


def own_elements(circuit: Circuit) -> list[Element]:
    """Those that the user or a kit wrote, outside macro-models."""
    return [x for x in circuit.elements if not x.part and circuit.macro_models.keys().isdisjoint(paths_to(x.name))]


def size_findings(circuit: Circuit) -> Iterator[Finding]:
    """Farads are usual in a model's integrator and in a bench that opens a loop with vast parts, so those are left alone."""
    elements, scale = own_elements(circuit), float(circuit.options.get("scale", 1))

    def size(element: Element, key: str = VALUE) -> float:
        return float(evaluate(element.values.get(key, 0.0), circuit.nominal))

    gates = []
    for each in (each for each in elements if each.device.is_mos):
        odd = [
            key
            for key in "wl"
            if key in each.values and not _GATE_METRES[0] < size(each, key) * scale < _GATE_METRES[1]
        ]
        is_square_law = circuit.models[str(each.model)][0].values.get("level", 1.0) == 1.0  # where only W/L counts
        gates += [
            f"{each.name} has {key} = {size(each, key) * scale:g} m" for key in odd if len(odd) < 2 or not is_square_law
        ]
    vast = (
        x
        for x in elements
        if x.kind in "bfg" or (x.kind == "l" and size(x) > 1e2) or (x.kind == "r" and size(x) > 1e7) or "ac" in x.values
    )
    exempt = {node for element in vast for node in element.nodes[:2]} - {GROUND}
    farads = [
        f"{x.name} is {size(x):g} F" for x in elements if x.kind == "c" and size(x) >= 1 and exempt.isdisjoint(x.nodes)
    ]
    if found := gates + farads:
        yield Finding("size", f"{first_few(found)}. Is a suffix such as u or p missing, or one too many?")


def bias_findings(circuit: Circuit, ratings: Mapping[str, float], session: Session) -> list[Finding]:
    """At the nominal operating point. `ratings` are in V, by globs of models' names. This runs in a worker."""
    engine, backward, stressed = NgspiceEngine(session, circuit), [], []
    wrappers = {each.name.lower(): each.subcircuit for each in circuit.instances if each.in_library}
    sources = [
        0.0,
        *(float(evaluate(x.values.get(VALUE, 0.0), circuit.nominal)) for x in circuit.elements if x.kind == "v"),
    ]
    supply = max(sources) - min(sources) or _ZENER
    for element in (each for each in own_elements(circuit) if each.device.semiconductor):
        model, levels = (
            circuit.models[str(element.model)][0],
            [engine.level((node, GROUND)) if node != GROUND else 0.0 for node in element.nodes],
        )
        first, second, *others = (-level if model.is_p_type else level for level in levels)
        has_bulk = element.device.is_mos and model.type != "vdmos" and model.values.get("level") not in _SOI_LEVELS
        if element.kind == "d":
            if (
                _CONDUCTING < first - second < _SILICON
                and 0 < evaluate(model.values.get("bv", 0.0), circuit.nominal) < min(_ZENER, supply)
                and not model.in_library
            ):
                backward.append(f"the Zener diode {element.name} conducts forward")
        elif element.kind == "q" and second - first > _CONDUCTING > second - others[0]:
            backward.append(f"{element.name} has its collector working as its emitter")
        elif has_bulk and others[1] - min(first, others[0]) > _CONDUCTING:
            backward.append(f"the bulk junction of {element.name} conducts")
        names = (model.name, wrappers.get(element.key.rpartition(".")[0], "")) if element.device.is_mos else ()
        is_kits = model.in_library or element.role or any(names[1:])
        rated = min(
            (volts for glob, volts in ratings.items() for name in names if is_kits and matches(name, glob)), default=0
        )
        if 0 < rated < (span := max(levels[:4]) - min(levels[:4])):
            stressed.append(
                f"{element.name} has {format_quantity(span, 'V', 3)} across it, and is rated for {rated:g} V"
            )
    said: dict[Code, tuple[list[str], str]] = {
        "backward": (backward, "Check the order of its pins"),
        "overvoltage": (stressed, "Lower the supply, or use a device for that voltage"),
    }
    return [
        Finding(code, f"At the operating point, {first_few(found, 3)}. {cure}.")
        for code, (found, cure) in said.items()
        if found
    ]
