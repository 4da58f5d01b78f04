"""Turn parameter values into measures, on any engine, with no netlist read again. Every command uses this."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

from cuffspice.design.formula import Number
from cuffspice.engine.contract import Engine, Failure, Unmeasurable
from cuffspice.engine.ngspice import NgspiceEngine, SampleEngine, Session
from cuffspice.errors import SimulatorError
from cuffspice.measures.kinds.dc_sweep import DcSweepMeasure
from cuffspice.measures.kinds.expression import ExpressionMeasure
from cuffspice.measures.measure import Reading
from cuffspice.measures.plan import Plan, Setting
from cuffspice.measures.sharing import SharedSweeps
from cuffspice.measures.units import converted
from cuffspice.netlist.circuit import Circuit


class Evaluator:
    """Reads a plan's measures. A measure with a `set` sees those values on top of the ones that are given."""

    def __init__(self, engine: Engine, plan: Plan) -> None:
        self._engine, self._plan = engine, plan
        self._views: dict[Setting, Any] = dict.fromkeys(plan.settings.values(), engine)

    @classmethod
    def on_ngspice(
        cls, session: Session, circuit: Circuit, plan: Plan, changing: Iterable[str] = (), **options: Any
    ) -> Self:
        """Make one in a worker. `changing` names the parameters that will be given; `options` go to `NgspiceEngine`."""
        changing = {*changing, *plan.parameters_moved(circuit)}
        return cls(NgspiceEngine(session, plan.instrumented(circuit), changing, **options), plan)

    def at(self, setting: Setting, given: Mapping[str, Number] = {}) -> Engine:
        """Return the engine, moved to a measure's setting."""
        self._engine.move_to(self._engine.states({**given, **dict(setting)}, 1)[0])
        return self._engine

    def read(self, given: Mapping[str, Number] = {}) -> dict[str, Reading]:
        """Read every measure in one state of the engine. Raises SimulatorError."""
        return self._read(self._plan, self._states(given, 1), 0)

    def read_each(self, given: Mapping[str, Number], count: int) -> Iterator[dict[str, Reading] | Failure]:
        """Read every measure in each of `count` samples, one after another."""
        states = self._states(given, count)
        for index in range(count):
            try:
                yield self._read(self._plan, states, index)
            except SimulatorError as error:
                yield Failure(str(error))

    def share_analyses(self) -> None:
        """Find, by a nominal pass, where each DC sweep starts and may end, and the analyses that the measures can share."""
        engine = self._engine
        assert isinstance(engine, SampleEngine)
        plan = self._plan
        sweeps = [(name, plan.settings[name], x) for name, x in plan.measures.items() if isinstance(x, DcSweepMeasure)]
        engine.start_sweeps([(at, x.sweep(engine.circuit, self.at(at).parameters)) for _, at, x in sweeps])
        guided = {name: x.guided_by(self.at(at)) for name, at, x in sweeps}
        self._plan = replace(plan, measures={**plan.measures, **guided})
        self._views = {setting: SharedSweeps(engine) for setting in self._views}
        small_signal = [name for name, analysis in self._plan.simulated.items() if analysis.is_small_signal]
        with suppress(SimulatorError):
            self._read(self._plan.only(small_signal), self._states({}, 1), 0)
        if not engine.switch_drives({source for view in self._views.values() for source in view.merge()}):
            for view in self._views.values():
                view.together.clear()

    def _states(self, given: Mapping[str, Number], count: int) -> dict[Setting, Any]:
        return {setting: self._engine.states({**given, **dict(setting)}, count) for setting in self._views}

    def _read(self, plan: Plan, states: Mapping[Setting, Any], index: int) -> dict[str, Reading]:
        readings, setting = dict[str, Reading](), None
        for name in plan.order:
            if plan.settings[name] != setting:
                setting = plan.settings[name]
                self._engine.move_to(states[setting][index])
            measure, engine = plan.measures[name], self._views[plan.settings[name]]
            try:
                if isinstance(measure, ExpressionMeasure):
                    found = measure.read(engine, {key: readings[other].value for key, other in plan.uses[name].items()})
                else:
                    found = measure.read(engine)
                if conversion := plan.labels[name].conversion:
                    found = Reading(converted(found.value, conversion))
                is_array = getattr(found.value, "ndim", 0) > 0
                readings[name] = found if is_array else Reading(float(found.value), complex(found.response))
            except Unmeasurable as why:
                readings[name] = Reading(math.nan, reason=str(why))
        return {name: readings[name] for name in plan.measures}
