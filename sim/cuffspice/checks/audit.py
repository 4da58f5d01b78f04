"""Run the checks of the nominal circuit side by side, and keep account of which could be made."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

from cuffspice.checks import clocks, simulator
from cuffspice.checks.bypass import bypass_findings
from cuffspice.checks.noise import noise_findings
from cuffspice.checks.parts import bias_findings, own_elements, size_findings
from cuffspice.checks.second_point import may_have_second_point, operating_point_plan, second_point
from cuffspice.checks.stability import Stability, is_passive, stability_of
from cuffspice.design.design import Design
from cuffspice.design.phrases import first_few
from cuffspice.engine.contract import Failure, Unmeasurable
from cuffspice.engine.linear.linearise import needs_operating_point
from cuffspice.engine.linear.parts import LinearModel, NotLinear
from cuffspice.engine.ngspice import Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.findings import Finding
from cuffspice.measures.kinds.loop import LoopMeasure
from cuffspice.measures.kinds.noise import NoiseMeasure
from cuffspice.measures.nominal import Nominal
from cuffspice.measures.plan import Plan, Setting
from cuffspice.netlist.circuit import Circuit

_ALL_STARTS = 3


@dataclass
class Audit:
    stability: Stability = field(default_factory=Stability)
    second_point: str = ""
    clocks: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)
    not_checked: list[str] = field(default_factory=list)


class _Check(NamedTuple):
    subject: str
    run: Callable[[Session], Any]
    result: Literal["findings", "stability", "second_point", "clocks"] = "findings"
    """The field of `Audit` that its result is added to."""


def audit_nominal(
    design: Design,
    circuit: Circuit,
    plan: Plan,
    nominal: Nominal,
    models: Mapping[Setting, LinearModel | NotLinear],
    pool: Pool,
) -> Audit:
    audit, checks = Audit(findings=list(size_findings(circuit))), list(_checks(design, circuit, plan, nominal))
    outcomes = dict(pool.map(Calls[Any](), [check.run for check in checks]))
    for index, check in enumerate(checks):
        outcome = outcomes[index]
        if check.result == "stability":  # its record says for itself whether it was checked
            audit.stability = Stability(not_checked=outcome.reason) if isinstance(outcome, Failure) else outcome
        elif isinstance(outcome, Failure):
            audit.not_checked.append(f"{check.subject} ({outcome.reason})")
        else:
            audit.checked.append(check.subject)
            setattr(audit, check.result, getattr(audit, check.result) + outcome)
    _audit_noise(audit, circuit, plan, nominal, models)
    _audit_probes(audit, plan, models)
    if audit.clocks:
        text = (
            f"{first_few(audit.clocks)}: a clock switches this circuit, so its AC and noise figures are those of one "
            "frozen state, with no chopping and no aliasing. Measure its gain in a transient."
        )
        audit.findings.append(Finding("clocked", text))
    return audit


def _checks(design: Design, circuit: Circuit, plan: Plan, nominal: Nominal) -> Iterator[_Check]:
    """Yield the checks that apply. One that cannot fail, as that of gmin in a linear circuit, is not made or claimed."""
    is_nonlinear = any(map(needs_operating_point, circuit.elements))
    settings = ["a smaller gmin", "tighter tolerances"] if is_nonlinear else []
    if plan.in_time:
        settings.append("a finer step")
    if plan.simulated and settings:
        run = partial(simulator.setting_findings, circuit, plan, nominal.readings, nominal.traces)
        yield _Check(f"the figures again with {', '.join(settings)}", run)
    if plan.simulated and not is_passive(circuit):
        yield _Check("stability", partial(stability_of, circuit, plan), "stability")
    if simulator.slope_measures(circuit, plan):
        yield _Check("the AC gain against the DC slope", partial(simulator.slope_findings, circuit, plan))
    if may_have_second_point(circuit, plan):
        search = partial(second_point, circuit, plan, nominal.readings, _ALL_STARTS)
        yield _Check("three starts toward a second operating point", search, "second_point")
    if any(each.device.semiconductor for each in own_elements(circuit)) and operating_point_plan(plan).measures:
        ratings = design.process.file.ratings if design.process else {}
        yield _Check(
            "junctions and voltage ratings" if ratings else "junctions", partial(bias_findings, circuit, ratings)
        )
    if clocks.suspects(circuit, plan):
        yield _Check("clocks", partial(clocks.clocks, circuit, plan), "clocks")


def _audit_probes(audit: Audit, plan: Plan, models: Mapping[Setting, LinearModel | NotLinear]) -> None:
    loops: dict[object, dict[str, LoopMeasure]] = {}
    for name, measure in plan.measures.items():
        if isinstance(measure, LoopMeasure):
            loops.setdefault((plan.settings[name], tuple(measure.probe), measure.mode), {})[name] = measure
    for measures in loops.values():
        name, measure = next(iter(measures.items()))
        subject, model = f"feedback round the probe of {name}", models[plan.settings[name]]
        try:
            if isinstance(model, NotLinear):
                raise Unmeasurable("the circuit has no linear model")
            audit.findings += bypass_findings(list(measures), measure, model)
            audit.checked.append(subject)
        except Unmeasurable as why:
            audit.not_checked.append(f"{subject} ({why})")


def _audit_noise(
    audit: Audit, circuit: Circuit, plan: Plan, nominal: Nominal, models: Mapping[Setting, LinearModel | NotLinear]
) -> None:
    subject, skipped = "noise against the supply, and noiseless amplifiers", ""
    for name, shares in nominal.noise.items():
        measure, model = plan.measures[name], models[plan.settings[name]]
        assert isinstance(measure, NoiseMeasure)
        try:
            if isinstance(model, NotLinear):
                raise Unmeasurable("the circuit has no linear model")
            audit.findings += noise_findings(name, measure, shares, circuit, model)
        except Unmeasurable as why:
            skipped = str(why)
    if skipped:
        audit.not_checked.append(f"{subject} ({skipped})")
    elif nominal.noise:
        audit.checked.append(subject)
