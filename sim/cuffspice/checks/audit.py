"""Run the checks of the nominal circuit side by side, and keep account of which could be made."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cuffspice.checks import clocks, simulator
from cuffspice.checks.noise import noise_findings
from cuffspice.checks.parts import bias_findings, own_elements, size_findings
from cuffspice.checks.second_point import at_rest, second_point
from cuffspice.checks.stability import Stability, is_passive, stability_of
from cuffspice.design.design import Design
from cuffspice.design.phrases import first_few
from cuffspice.engine.contract import Failure, Unmeasurable
from cuffspice.engine.linear.linearise import needs_operating_point
from cuffspice.engine.linear.parts import LinearModel, NotLinear
from cuffspice.engine.ngspice import Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.findings import Finding
from cuffspice.measures.kinds.noise import NoiseMeasure
from cuffspice.measures.nominal import Nominal
from cuffspice.measures.plan import Plan, Setting
from cuffspice.netlist.circuit import Circuit

_ALL_STARTS = 3


@dataclass
class Audit:
    """What the checks of the nominal circuit found."""

    stability: Stability = field(default_factory=Stability)
    second_point: str = ""
    clocks: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)
    not_checked: list[str] = field(default_factory=list)


def audit_nominal(
    design: Design,
    circuit: Circuit,
    plan: Plan,
    nominal: Nominal,
    models: Mapping[Setting, LinearModel | NotLinear],
    pool: Pool,
) -> Audit:
    """A check that cannot fail in such a circuit, as that of gmin in a linear one, is not made and not claimed."""
    audit, readings = Audit(findings=list(size_findings(circuit))), nominal.readings
    ratings = design.process.file.ratings if design.process else {}
    is_linear = not any(map(needs_operating_point, circuit.elements))
    analyses = plan.simulated
    settings = ["a smaller gmin", "tighter tolerances"] * (not is_linear) + ["a finer step"] * bool(plan.in_time)
    tasks: dict[str, tuple[object, str, Callable[[Session], Any]]] = {
        "settings": (
            analyses and settings,
            f"the figures again with {', '.join(settings)}",
            partial(simulator.setting_findings, circuit, plan, readings, nominal.traces),
        ),
        "stability": (analyses and not is_passive(circuit), "", partial(stability_of, circuit, plan)),
        "slope": (
            simulator.paths_of(circuit, plan),
            "the AC gain against the DC slope",
            partial(simulator.slope_findings, circuit, plan),
        ),
        "second_point": (
            not is_linear and not is_passive(circuit) and at_rest(plan).measures,
            "three starts toward a second operating point",
            partial(second_point, circuit, plan, readings, _ALL_STARTS),
        ),
        "bias": (
            any(each.device.semiconductor for each in own_elements(circuit)) and at_rest(plan).measures,
            "junctions and voltage ratings" if ratings else "junctions",
            partial(bias_findings, circuit, ratings),
        ),
        "clocks": (clocks.suspects(circuit, plan), "clocks", partial(clocks.clocks, circuit, plan)),
    }
    due = [(key, words, task) for key, (applies, words, task) in tasks.items() if applies]
    outcomes = dict(pool.map(Calls[Any](), [task for _, _, task in due]))
    for index, (key, words, _) in enumerate(due):
        if isinstance(outcome := outcomes[index], Failure):
            if key == "stability":
                audit.stability = Stability(not_checked=outcome.reason)
            else:
                audit.not_checked.append(f"{words} ({outcome.reason})")
            continue
        audit.checked += [words] * bool(words)
        if key in ("settings", "slope", "bias"):
            audit.findings += outcome
        else:
            setattr(audit, key, outcome)
    _audit_noise(audit, circuit, plan, nominal, models)
    if audit.clocks:
        text = f"{first_few(audit.clocks)}: a clock switches this circuit, so its AC and noise figures are those of one frozen state"
        audit.findings.append(
            Finding("clocked", f"{text}, with no chopping and no aliasing. Measure its gain in a transient.")
        )
    return audit


def _audit_noise(
    audit: Audit, circuit: Circuit, plan: Plan, nominal: Nominal, models: Mapping[Setting, LinearModel | NotLinear]
) -> None:
    words, skipped = "noise against the supply, and noiseless amplifiers", ""
    for name, shares in nominal.noise.items():
        measure, model = plan.measures[name], models[plan.settings[name]]
        assert isinstance(measure, NoiseMeasure)
        try:
            if isinstance(model, NotLinear):
                raise Unmeasurable("the circuit has no linear model")
            audit.findings += noise_findings(name, measure, shares, circuit, model)
        except Unmeasurable as why:
            skipped = str(why)
    if nominal.noise:
        (audit.not_checked if skipped else audit.checked).append(f"{words} ({skipped})" if skipped else words)
