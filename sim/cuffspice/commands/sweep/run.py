"""Run sweeps: the points, the search between them, and Monte Carlo at each."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from cuffspice.checks.effect import Effects
from cuffspice.checks.samples import examine_samples
from cuffspice.checks.stability import Stability, stability_of
from cuffspice.commands.shared_fields import design_fields
from cuffspice.commands.sweep.features import Features, NoValue
from cuffspice.commands.sweep.knobs import Knob, SweepPoint, describe
from cuffspice.commands.sweep.options import SweepOptions
from cuffspice.commands.sweep.record import Curve, Series, SweepResult, Sweeps
from cuffspice.commands.sweep.request import SweepRequest
from cuffspice.design.design import Design
from cuffspice.design.formula import evaluate
from cuffspice.design.parameters import Value
from cuffspice.engine.contract import Failure
from cuffspice.engine.ngspice import Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.engine.progress import in_order, silent
from cuffspice.errors import CuffspiceError, InputError, SimulatorError
from cuffspice.findings import Finding
from cuffspice.measures.criteria import Criteria
from cuffspice.measures.measure import Readings, unless_nan
from cuffspice.measures.nominal import read_measures
from cuffspice.measures.plan import Plan
from cuffspice.netlist.circuit import Circuit
from cuffspice.run.monte_carlo import run_samples
from cuffspice.run.start_up import second_point_warning
from cuffspice.run.summary import summarise_measure, summarise_run
from cuffspice.variation.build import build_variation
from cuffspice.variation.draws import Variation
from cuffspice.variation.records import Distribution, MonteCarlo
from cuffspice.variation.scopes import Vary
from cuffspice.variation.trim import read_trimmed, trimmed_circuit

_Setting = dict[Knob, Value]
_Examined = tuple[Readings, Stability]
_Spread = tuple[MonteCarlo, dict[str, Distribution]]


@dataclass
class Sweeper:
    pool: Pool
    options: SweepOptions
    _warnings: list[Finding] = field(default_factory=list)

    def run(self, design: Design, requests: Mapping[str, SweepRequest]) -> Sweeps:
        sweeps = {name: self._sweep(name, request) for name, request in requests.items()}
        curves = [curve for sweep in sweeps.values() for curve in sweep.curves]
        runs = [run for curve in curves for run in curve.monte_carlo or ()]
        all_samples_failed = any(run.failed_to_simulate == run.samples for run in runs)
        failed = all_samples_failed or any(any(curve.errors) for curve in curves)
        return Sweeps(
            exit_status=SimulatorError.exit_status if failed else 0,
            temperature=design.temperature,
            parameters=dict(design.parameters),
            sweeps=sweeps,
            notes=list(design.file.notes),
            **design_fields(design, self.options.seed, self._warnings, self.pool),
        )

    def _sweep(self, name: str, request: SweepRequest) -> SweepResult:
        self._warnings += request.warnings
        (swept, over), *family = request.axes.items()
        members: list[_Setting] = [{knob: value} for knob, axis in family for value in axis.values] or [{}]
        settings = [{swept: value, **member} for member in members for value in over.values]
        outcomes = self._read_points(name, request, settings)
        spreads = self._sample_points(name, request, settings) if request.table.samples else []
        curves = []
        for index, member in enumerate(members):
            own = slice(index * len(over.values), (index + 1) * len(over.values))
            curves.append(self._curve(request, member, outcomes[own], spreads[own]))
            self.options.progress(f"{name}: curves", index + 1, len(members))
        return SweepResult(
            about=request.table.about,
            over=over,
            family=family[0][1] if family else None,
            set=request.settings,
            follow=request.table.follow,
            measures=request.measures,
            plots=request.plots,
            curves=curves,
        )

    def _read_points(self, name: str, request: SweepRequest, settings: list[_Setting]) -> list[Readings | Failure]:
        tasks = (partial(_examine, point.circuit, point.plan) for point in map(request.swept_design.at, settings))
        finished = self.pool.map(Calls[_Examined](), tasks)
        found = in_order(finished, len(settings), f"{name}: points", self.options.progress)
        outcomes = [each if isinstance(each, Failure) else each[0] for each in found]
        unstable = []
        for setting, each in zip(settings, found, strict=True):
            if not isinstance(each, Failure) and each[1].unstable:
                unstable.append((setting, each[1]))
        if unstable:
            where = f"at {len(unstable)} of {len(settings)} points, whose DC and AC figures mean nothing"
            setting, stability = unstable[0]
            self._warnings.append(stability.warning(where, f"At {describe(setting)}"))
        self._warnings += _gaps(request, settings, outcomes)
        return outcomes

    def _sample_points(self, name: str, request: SweepRequest, settings: list[_Setting]) -> list[_Spread]:
        """Run Monte Carlo at each point. A draw depends only on the seed and its name, so all points see the same ones."""
        samples, seed, vary, spreads = request.table.samples, self.options.seed, self.options.vary, []
        for done, setting in enumerate(settings, 1):
            point = request.swept_design.at(setting)
            variation = _variation(point, vary)
            if not variation.variables:
                text = f"Monte Carlo was skipped, since nothing varies at {describe(setting)}."
                self._warnings.append(Finding("not-judged", text))
                return []
            table = run_samples(variation, point.plan, seed, samples, self.pool, silent)
            examine_samples(variation, point.plan, seed, table, self.pool, silent, point.design)
            # A measure that only feeds another's formula is not shown, so its limits must not lower the yield.
            criteria = {m: c if m in request.measures else Criteria(c.unit) for m, c in point.plan.criteria.items()}
            run = summarise_run(table, replace(point.plan, criteria=criteria), vary, len(variation.variables), None)
            spreads.append((run, {m: summarise_measure(table, m, criteria[m]) for m in request.measures}))
            self._warnings += variation.notes
            self._warnings += Effects(point.design, variation.circuit, request.whole_plan).of_draws(variation)
            if run.second_point:
                self._warnings.append(second_point_warning(run.second_point, samples, f"At {describe(setting)}, "))
            if run.failed_to_simulate:
                text = f"At {describe(setting)}, {run.failed_to_simulate} of {samples} samples failed to simulate"
                reason = run.failures[0].reason
                self._warnings.append(Finding("failed-samples", f"{text}, and count against the yield: {reason}."))
            self.options.progress(f"{name}: Monte Carlo", done, len(settings))
        return spreads

    def _curve(
        self, request: SweepRequest, member: _Setting, outcomes: list[Readings | Failure], spreads: list[_Spread]
    ) -> Curve:
        swept, over = next(iter(request.axes.items()))
        points: dict[float, SweepPoint] = {}

        def probe(name: str, at: float) -> float:
            try:
                point = points[at] = points.get(at) or request.swept_design.at({swept: at, **member})
                value = self.pool.call(partial(read_trimmed, point.circuit, point.plan.only([name])), name)[name].value
            except CuffspiceError as error:
                self._warnings.append(Finding("no-value", f"A search between two points was given up. {error}"))
                raise NoValue from error
            if math.isnan(value):
                raise NoValue
            return float(value)

        series = {}
        for name, measure in request.measures.items():
            values = [math.nan if isinstance(outcome, Failure) else outcome[name].value for outcome in outcomes]
            between = partial(probe, name) if self.options.refine and over.continuous else None
            found = Features(over, values, measure, request.swept_design.plan.traits[name].response, between)
            series[name] = Series(
                nominal=[unless_nan(value) for value in values],
                least=found.least,
                greatest=found.greatest,
                best={"lower": found.least, "higher": found.greatest, None: None}[measure.better],
                crossings=found.crossings(),
                monte_carlo=[distributions[name] for _, distributions in spreads] or None,
            )
        return Curve(
            family=next(iter(member.values()), None),
            measures=series,
            errors=[outcome.reason if isinstance(outcome, Failure) else None for outcome in outcomes],
            monte_carlo=[run for run, _ in spreads] or None,
        )


def _examine(circuit: Circuit, plan: Plan, session: Session) -> _Examined:
    circuit = trimmed_circuit(circuit, plan, session)
    return read_measures(circuit, plan, session), stability_of(circuit, plan, session)


def _variation(point: SweepPoint, vary: Vary) -> Variation:
    variation = build_variation(point.design, point.circuit, vary)
    circuit = variation.circuit
    for knob, value in point.edits.items():
        # For a process's global draws the circuit is built again from its netlist, which has no such edit.
        if not math.isclose(float(evaluate(circuit.by_key[knob.element].written(knob.key), circuit.nominal)), value):
            raise InputError(
                f"{knob.name} is an element, which cannot be swept under a process's global variation. "
                "Make its value a parameter, or add --vary mismatch."
            )
    return variation


def _gaps(request: SweepRequest, settings: list[_Setting], outcomes: list[Readings | Failure]) -> Iterator[Finding]:
    gaps: dict[str, list[str]] = {}
    for setting, outcome in zip(settings, outcomes, strict=True):
        if isinstance(outcome, Failure):
            reasons = {"ngspice failed": outcome.reason}
        else:
            reasons = {f"{name} has no value": outcome[name].reason for name in request.measures}
        for what, reason in reasons.items():
            if reason:
                gaps.setdefault(what, []).append(f"At {describe(setting)}: {reason}.")
    for what, places in gaps.items():
        yield Finding("no-value", f"{what} at {len(places)} of {len(settings)} points. {places[0]}")
