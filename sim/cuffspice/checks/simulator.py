"""Check that the nominal figures belong to the circuit, and not to the simulator. These functions run in a worker."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from cuffspice.design.formula import Symbol, call
from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.analyses import AcSweep, Drive, Gives, Output
from cuffspice.engine.linear.linearise import needs_operating_point
from cuffspice.engine.ngspice import NgspiceEngine, Session, is_coarse
from cuffspice.errors import SimulatorError
from cuffspice.findings import Finding
from cuffspice.measures.evaluator import Evaluator
from cuffspice.measures.measure import Readings, drive_of, output_of
from cuffspice.measures.plan import Plan
from cuffspice.measures.small_signal import Derivable
from cuffspice.measures.traces import Trace, peak_to_peak
from cuffspice.netlist.circuit import VALUE, Circuit, Element
from cuffspice.netlist.deck import DEFAULT_OPTIONS

_NULL_DB = 120
"""A ratio beyond this is a null, whose depth says nothing."""
_FLOORS = {"V": 1e-6, "A": 1e-14, "V/V": 1e-6, "": 1e-3, "°": 0.5, "1/°C": 1e-7}
_OF_A_WAVEFORM = 1e-3
_MOVED, _SLOPE_APART = 0.01, 0.05
_FINER = 2.3
"""The factor by which the time step is cut. It is not a whole number, so that the two steps cannot alias a source alike."""
_GMIN, _MOST_PATHS = 1e-12, 3
_NUDGE, _NUDGE_VOLTS = Symbol("~nudge"), 1e-3
_AC_COUPLED = 1e-3


def changes(
    plan: Plan, before: Readings, after: Readings, share: float, traces: Mapping[str, Trace] = {}
) -> dict[str, str]:
    """Return each simulated measure that moved by more than a `share` of itself, with the change in words.

    A level that is read off a waveform must also move by a thousandth of that waveform's size.
    """
    found = {}
    for name, reading in after.items():
        traits, unit, old, new = plan.traits[name], plan.criteria[name].unit, before[name].value, reading.value
        floor = _FLOORS.get(traits.unit, 0.0) if traits.gives is not Gives.NOISE else 0.0
        if name in plan.in_time and traits.unit in ("V", "A") and name in traces:
            floor = max(1e-3 * floor, _OF_A_WAVEFORM * peak_to_peak(traces[name]))
        if traits.unit == "dB":
            is_same = min(abs(old), abs(new)) > _NULL_DB or abs(new - old) < 20 * math.log10(1 + 2 * share)
        else:
            is_same = math.isclose(old, new, rel_tol=share, abs_tol=floor)
        if traits.analysis and not is_same and not (math.isnan(old) and math.isnan(new)):
            found[name] = f"{name} is {format_quantity(new, unit)}, not {format_quantity(old, unit)}"
    return found


def setting_findings(
    circuit: Circuit, plan: Plan, readings: Readings, traces: Mapping[str, Trace], session: Session
) -> list[Finding]:
    """Read every figure again with a smaller gmin, tighter tolerances and a finer step, and say which moved it."""
    is_linear = not any(map(needs_operating_point, circuit.elements))
    plan = plan.only(plan.in_time if is_linear else list(plan.simulated))
    own = {"gmin": _GMIN, **DEFAULT_OPTIONS, **circuit.options}
    gmin, tight = {"gmin": float(own["gmin"]) / 1e3}, {name: float(own[name]) / 10 for name in DEFAULT_OPTIONS}

    def moved(names: list[str], options: Mapping[str, float], finer: bool) -> dict[str, str]:
        if not names:
            return {}
        part, tried = plan.only(names), replace(circuit, options={**circuit.options, **options})
        if finer:
            part = _with_finer_steps(part, circuit)
        session.remarks.clear()
        again = Evaluator.on_ngspice(session, tried, part).read()
        if any(map(is_coarse, session.remarks)):
            raise SimulatorError("ngspice does not converge at tighter settings")
        return changes(part, readings, again, _MOVED, traces)

    try:
        suspects = moved(list(plan.measures), gmin | tight, finer=True)
    except SimulatorError:  # many a vendor's model converges at no tighter tolerance
        suspects = moved(list(plan.measures), gmin, finer=True)
    by_gmin = {}
    with suppress(SimulatorError):
        by_gmin = moved(list(suspects), gmin, finer=False)
    by_step = {name: text for name, text in suspects.items() if name not in by_gmin and name in plan.in_time}
    by_tolerance = {name: text for name, text in suspects.items() if name not in by_gmin and name not in by_step}
    findings = []
    if by_gmin:
        text = f"ngspice's gmin decides a figure: at a thousandth of it, {_listed(by_gmin)}"
        findings.append(Finding("gmin", f"{text}. Model the real leakage, or set .options gmin={gmin['gmin']:g}."))
    if by_step:
        text = f"The time step decides a figure: at a finer one, {_listed(by_step)}"
        findings.append(Finding("step", f"{text}. Set a shorter step."))
    if by_tolerance:
        text = f"ngspice's tolerances decide a figure: at a tenth of them, {_listed(by_tolerance)}"
        options = " ".join(f"{name}={value:g}" for name, value in tight.items())
        findings.append(Finding("tolerance", f"{text}. Set .options {options}."))
    return findings


def _with_finer_steps(plan: Plan, circuit: Circuit) -> Plan:
    measures = dict(plan.measures)
    for name in plan.in_time:
        parameters = {key: float(x) for key, x in circuit.values(dict(plan.settings[name])).items()}
        measures[name] = measures[name].with_finer_step(circuit, parameters, _FINER)
    return replace(plan, measures=measures)


def _listed(found: Mapping[str, str]) -> str:
    return first_few(list(found.values()), 3)


def slope_measures(circuit: Circuit, plan: Plan) -> dict[str, Derivable]:
    """Return a measure for each of the first few pairs of input and output, if the circuit's DC and AC should agree."""
    differs = circuit.follows_frequency or any("ac" in element.values for element in circuit.elements)
    if differs or not any(map(needs_operating_point, circuit.elements)):
        return {}
    paths: dict[object, tuple[str, Derivable]] = {}
    for name, measure in plan.measures.items():
        if isinstance(measure, Derivable) and measure.input and len(paths) < _MOST_PATHS:
            paths.setdefault((plan.settings[name], tuple(measure.input), measure.output), (name, measure))
    return dict(paths.values())


def slope_findings(circuit: Circuit, plan: Plan, session: Session) -> list[Finding]:
    """Compare the AC gain at 0 Hz with the slope between two operating points, which uses no model's derivatives."""
    findings = []
    for name, measure in slope_measures(circuit, plan).items():
        at = replace(circuit, parameters={_NUDGE.name: 0.0, **circuit.parameters, **dict(plan.settings[name])})
        drive, output = drive_of(measure.drives[0], at.nominal), output_of(measure.output)
        engine = NgspiceEngine(session, replace(at, elements=tuple(_nudged(at, drive))), [_NUDGE.name])
        at_dc, in_band = (engine.ac(drive, [output], AcSweep.spot(f)).item() for f in (0.0, measure.frequencies(0)[0]))
        most = _NUDGE_VOLTS * (1e-3 if measure.input_unit(circuit) == "A" else 1)
        step = min(most, _NUDGE_VOLTS / (abs(at_dc) or 1e-30)) / max(abs(weight) for _, weight in drive)
        floor = max(_AC_COUPLED * abs(in_band), 1e-4)
        slopes = []
        for size in (step, step / 30, step * 10):  # too long a step meets curvature, and too short a one the tolerances
            slope = (_level(engine, size, output) - _level(engine, -size, output)) / (2 * size)
            slopes.append(slope)
            if abs(slope - at_dc.real) <= max(floor, _SLOPE_APART * abs(slope)):
                break
        else:
            text = f"For {name}, ngspice's AC gain at 0 Hz is {at_dc.real:.4g}, but the slope of the DC response is {slopes[0]:.4g}."
            cause = "The circuit rests on a kink, or a model's derivatives are wrong."
            findings.append(Finding("slope", f"{text} {cause} Confirm it by a transient."))
    return findings


def _level(engine: NgspiceEngine, nudge: float, output: Output) -> float:
    engine.move_to(engine.states({_NUDGE.name: nudge}, 1)[0])
    return engine.level(output)


def _nudged(circuit: Circuit, drive: Drive) -> Iterator[Element]:
    """Yield the elements, adding a DC source to each driven one, since a source with a waveform may have no DC value."""
    weights = dict(drive)
    for element in circuit.elements:
        if element.key not in weights:
            yield element
            continue
        (plus, minus), level = element.nodes, {VALUE: call("*", float(weights[element.key]), _NUDGE)}
        between = element.inner_node("nudge") if element.kind == "v" else None
        yield replace(element, nodes=(plus, between or minus))
        yield element.added(f"{element.kind}nudge", (between or plus, minus), level)
