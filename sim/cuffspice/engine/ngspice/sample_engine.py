"""The engine for many samples solves as few operating points as it can, each from a good start.

What it learns comes from the nominal circuit and from fixed pilot samples, so no sample depends on those before it.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.analyses import AC, OPERATING_POINT, AcSweep, Analysis, DcSweep, Drive, Output
from cuffspice.engine.ngspice import commands
from cuffspice.engine.ngspice.convergence import Fallback, is_coarse
from cuffspice.engine.ngspice.engine import NgspiceEngine, State
from cuffspice.engine.ngspice.session import Pauses
from cuffspice.engine.ngspice.starts import Start, started
from cuffspice.errors import SimulatorError
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element
from cuffspice.netlist.deck import number
from cuffspice.netlist.names import DeckNames

_Setting: TypeAlias = tuple[tuple[str, float], ...]
_UNIT_SOURCE = Element("v unit", "v", ("unit drive", GROUND), "", {VALUE: 0.0})
_LEAST_GAIN = 2e-10
"""The least gain that is taken from a noise analysis, since ngspice refers noise through no gain below 1e-10."""
_SPOT_STEP = 1e-13
"""The relative step of a sweep that is to stay at one frequency."""


class SampleEngine(NgspiceEngine):
    """This is a plain `NgspiceEngine` until `start_from_nominal`, `start_near` and `switch_drives` tell it more."""

    _starts: Mapping[_Setting, list[Start]] = {}
    _sweep_starts: Mapping[tuple[_Setting, str], Mapping[float, Start]] = {}
    _sweep_start: Start | None = None
    _switched: Collection[str] = ()
    _set_names: Sequence[str] = ()
    _is_learning = False

    def start_from_nominal(self) -> None:
        """If the nominal circuit converges only from a first guess, let every state begin with that guess."""
        self.move_to(self.states({}, 1)[0])
        self.session.remarks.clear()
        with suppress(SimulatorError):
            self._solve_operating_point()
            self._default_fallback = None if any(map(is_coarse, self.session.remarks)) else self._fallback

    def start_near(self, settings: Iterable[_Setting], pilots: Mapping[str, Floats]) -> None:
        """Start each state at the nominal operating point of its setting, if Newton's method converges back to that.

        Where that start fails, as when a sample saturates, the points of the `pilots` that it fails for too are tried next.
        """
        self._pilots, self._without_starts = pilots, self._default_fallback
        states = {setting: self.states(dict(setting), 1)[0] for setting in dict.fromkeys([(), *settings])}
        self._set_names = sorted({name for setting in states for name, _ in setting})

        with self._saving_all(), suppress(SimulatorError):
            known: dict[_Setting, Start] = {}
            for setting, state in states.items():
                self.move_to(state)
                known[setting] = Start.at(self, known.get(()))
            if known[()].commands and not any(map(is_coarse, self.session.remarks)):
                self._starts = {setting: [start] for setting, start in known.items()}
                self._default_fallback, self.session.owner = started(self._without_starts or self.circuit), None
                self._learned = set(states)  # so that this trial runs no pilots
                if all(self._returns_to(known[setting], state) for setting, state in states.items()):
                    self._learned.clear()
                    return
        self._starts, self._default_fallback, self.session.owner = {}, self._without_starts, None

    def start_sweeps(self, sweeps: Iterable[tuple[_Setting, DcSweep]]) -> None:
        """Start each of these sweeps where the nominal circuit's starts, from cold, under the sweep's setting."""
        found: dict[tuple[_Setting, str], dict[float, Start]] = {}
        if not self._starts:
            return
        for setting, sweep in sweeps:
            self.move_to(self.states(dict(setting), 1)[0])
            (state,) = self._states_along(sweep, sweep.values[:1])
            with self._saving_all(), suppress(SimulatorError):
                self._solve_from(self._without_starts or self.circuit, state, sweep, sweep.start)
                found.setdefault((self._setting_in(dict(setting)), sweep.key), {})[sweep.start] = Start.at(self)
            self._held = ()
        self._sweep_starts = found

    def _setting_in(self, given: Mapping[str, float]) -> _Setting:
        return tuple((name, given[name]) for name in self._set_names if name in given)

    def _swept(self, sweep: DcSweep, output: Output, values: Floats, afresh: bool) -> Floats | None:
        known = self._sweep_starts.get((self._setting_in(self._state.given), sweep.key))
        if known:  # the range may follow a parameter that is drawn
            self._sweep_start = known[min(known, key=lambda start: abs(start - sweep.start))]
        try:
            return super()._swept(sweep, output, values, afresh)
        finally:
            self._sweep_start = None

    def _returns_to(self, start: Start, state: State) -> bool:
        self.move_to(state)
        return Start.at(self).is_near(start) and self._is_started

    def switch_drives(self, sources: Collection[str]) -> bool:
        """Prepare for `spots` of these sources. Return False if the nominal circuit would then need help to converge."""
        self._pauses: dict[tuple[Drive, ...], Pauses] = {}
        self._set_switched(sources)
        if sources:
            with suppress(SimulatorError):
                self._run(OPERATING_POINT, "op", None, ())
                return True
            self._set_switched(())
        return False

    def _set_switched(self, sources: Collection[str]) -> None:
        self._switched = sources
        self.names, self.session.owner = DeckNames(self._with_switches(self.circuit)), None
        self.move_to(self.states({}, 1)[0])

    def _with_switches(self, circuit: Circuit) -> Circuit:
        """Add a controlled source to each switched one: a paused analysis takes a new gain, but no new AC amplitude."""
        elements = [_UNIT_SOURCE] if self._switched else []
        for element in circuit.elements:
            if element.key in self._switched:
                plus, minus = ends = element.nodes
                if element.kind == "v":  # voltages add in series, and currents side by side
                    between = element.inner_node("drive")
                    element, ends = replace(element, nodes=(plus, between)), (between, minus)
                elements.append(element.added(_switch_name(element), (*ends, *_UNIT_SOURCE.nodes), {VALUE: 0.0}))
            elements.append(element)
        return replace(circuit, elements=tuple(elements), options={**circuit.options, "keepopinfo": 1.0})

    def _load(self, values: Mapping[str, float], circuit: Circuit) -> None:
        self._start_in_place: Start | None = None
        super()._load(values, self._with_switches(circuit))

    def move_to(self, state: State) -> None:
        super().move_to(state)
        self._attempt, self._last_ac = 0, -1

    def _fallbacks(self) -> Iterator[Fallback]:
        if self._starts:
            yield Fallback(self._without_starts or self.circuit, "")
        if not self._is_learning:
            yield from super()._fallbacks()

    def _is_curable(self, error: SimulatorError) -> bool:
        return self._is_started or super()._is_curable(error)

    @property
    def _is_started(self) -> bool:
        return bool(self._starts) and self._fallback is self._default_fallback and not self._state.problem

    def _send(self, analysis: Analysis, command: str, pauses: Pauses) -> None:
        """Try each known start of the state's setting in turn, until the analysis converges."""
        if not self._is_started:
            return self._send_saving(command, pauses)
        setting = self._setting_in(self._state.given)
        starts = self._starts.get(setting, self._starts[()])
        while True:
            start = self._sweep_start or starts[self._attempt]
            self.session.command(*start.after(self._start_in_place))
            self._start_in_place = start
            try:
                return self._send_saving(command, pauses)
            except SimulatorError:
                if setting not in self._starts or not analysis.at_operating_point or self.session.must_restart:
                    raise
                if not (self._is_learning or setting in self._learned):
                    self._learn(setting)
                if self._attempt + 1 == len(starts):
                    raise
                self._attempt += 1

    def _send_saving(self, command: str, pauses: Pauses) -> None:
        try:
            self.session.analyse(command, pauses)
        finally:
            if pauses:  # deleting the breakpoint also deleted the `save`
                self._limit_outputs()

    def _learn(self, setting: _Setting) -> None:
        """Add the operating point of each pilot that no known start reaches, and then restore the present state."""
        here, results, drive, remarks = self._state, self._results, self._drive, dict(self.session.remarks)
        self._is_learning = True
        with self._saving_all():
            count = len(next(iter(self._pilots.values())))
            for state in self.states({**self._pilots, **dict(setting)}, count):
                self.move_to(state)
                with suppress(SimulatorError):
                    self._solve_operating_point()
                    if not self._is_started:
                        self._starts[setting].append(Start.at(self, self._starts[()][0]))
        self._is_learning = False
        self._learned.add(setting)
        self.move_to(here)
        self._results, self.session.remarks = results, remarks
        self._prepare(drive)

    def ac(self, drive: Drive, outputs: Sequence[Output], sweep: AcSweep) -> Phasors:
        before = self.session.analyses
        responses = super().ac(drive, outputs, sweep)
        if self.session.analyses != before:
            self._last_ac = self.session.analyses
        return responses

    def level(self, output: Output) -> float:
        """Read the operating point that the last AC analysis kept, in the plot before its own, or else solve one."""
        if self._last_ac != self.session.analyses or self.session.owner is not self:
            return super().level(output)
        self.session.select_operating_point()
        return float(self._read(output).item())

    def gain_of_noise(self, drive: Drive, output: Output, sweep: AcSweep) -> Floats | None:
        """Return `noise_and_gain` as two rows, from the noise analysis alone; or None if that does not give the gain."""
        if len(drive) != 1 or self.circuit.noise_weighted:
            return None
        ((source, weight),) = drive
        self._analyse_noise(commands.noise(self.names, output, sweep, input=source), sweep, ((source, 1.0),))
        at_output = self.session.vector("onoise_spectrum")[: sweep.points]
        at_input = self.session.vector("inoise_spectrum")[: sweep.points]
        if not (at_output > _LEAST_GAIN * at_input).all():
            return None
        return np.asarray(np.square([at_output, weight * at_output / at_input]))

    def spots(self, drives: tuple[Drive, ...], outputs: Sequence[Output], frequency: float) -> Phasors:
        """Return each drive's (rows) response at each output, from one analysis that pauses between the drives."""
        key = (drives, tuple(outputs), frequency)
        if key not in self._results:
            if (gains := self._pauses.get(drives)) is None:
                changes = zip(((), *drives), (*drives, ()), strict=True)
                gains = self._pauses[drives] = [self._gain_commands(old, new) for old, new in changes]
            # Two points more than are read, since ngspice makes one of two, and rounding may leave out the last.
            sweep = AcSweep(frequency, frequency * (1 + _SPOT_STEP * (len(drives) + 1)), len(drives) + 2)
            self._analyse(AC, commands.ac(sweep), ((_UNIT_SOURCE.key, 1.0),), gains)
            self._last_ac = self.session.analyses
            self._results[key] = np.array([self._read(output)[: len(drives)] for output in outputs]).T
        responses: Phasors = self._results[key]
        return responses

    def _gain_commands(self, old: Drive, new: Drive) -> list[str]:
        weights = dict.fromkeys(dict(old), 0.0) | dict(new)
        names = {key: self.names.elements[f"{key}_{_switch_name(self.circuit.by_key[key])}"] for key in weights}
        return [f"alter @{names[key]}[gain] = {number(weight)}" for key, weight in weights.items()]


def _switch_name(source: Element) -> str:
    return "edrive" if source.kind == "v" else "gdrive"
