"""A bench for many samples, which solves as few operating points as it can, each from a good start.

What it learns comes from the nominal circuit and from fixed pilot samples, so no sample depends on those before it.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.analyses import AcSweep, Drive, Output
from cuffspice.engine.ngspice import commands
from cuffspice.engine.ngspice.convergence import is_coarse
from cuffspice.engine.ngspice.engine import NgspiceEngine, State
from cuffspice.engine.ngspice.session import Pauses
from cuffspice.engine.ngspice.starts import Start, started
from cuffspice.errors import SimulatorError
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element
from cuffspice.netlist.deck import number
from cuffspice.netlist.names import DeckNames

_Setting: TypeAlias = tuple[tuple[str, float], ...]
_UNIT = Element("v unit", "v", ("unit drive", GROUND), "", {VALUE: 0.0})
_LEAST_GAIN = 2e-10
"""ngspice refers noise through no gain below 1e-10."""
_CREEP = 1e-13
"""The relative step of a sweep that is to stay at one frequency."""


class SampleEngine(NgspiceEngine):
    """It is a plain bench until `start_from_nominal`, `start_near` and `switch_drives` tell it more."""

    _starts: Mapping[_Setting, list[Start]] = {}
    _switched: Collection[str] = ()
    _set_names: Sequence[str] = ()
    _is_learning = False

    def start_from_nominal(self) -> None:
        """If the nominal circuit converges only from a first guess, let every state begin with that guess."""
        self.move_to(self.states({}, 1)[0])
        self.session.remarks.clear()
        with suppress(SimulatorError):
            self._solve_operating_point()
            self._usual = None if any(map(is_coarse, self.session.remarks)) else self._eased

    def start_near(self, settings: Iterable[_Setting], pilots: Mapping[str, Floats]) -> None:
        """Start each state at the nominal operating point of its setting, if that leads back there.

        Where it fails, as when a sample saturates, the points of the `pilots` that it fails for too are tried next.
        """
        self._pilots, self._plain = pilots, self._usual
        states = {setting: self.states(dict(setting), 1)[0] for setting in dict.fromkeys([(), *settings])}
        self._set_names = sorted({name for setting in states for name, _ in setting})

        with self._saving_all(), suppress(SimulatorError):
            known: dict[_Setting, Start] = {}
            for setting, state in states.items():
                self.move_to(state)
                known[setting] = Start.at(self, known.get(()))
            if known[()].commands and not any(map(is_coarse, self.session.remarks)):
                self._starts = {setting: [start] for setting, start in known.items()}
                self._usual, self.session.owner = started(self._plain or self.circuit), None
                self._learned = set(states)
                if all(self._returns_to(known[setting], state) for setting, state in states.items()):
                    return self._learned.clear()
        self._starts, self._usual, self.session.owner = {}, self._plain, None

    @contextmanager
    def _saving_all(self) -> Iterator[None]:
        saving, self._saving, self.session.owner = self._saving, None, None
        try:
            yield
        finally:
            self._saving, self.session.owner = saving, None

    def _returns_to(self, start: Start, state: State) -> bool:
        self.move_to(state)
        return Start.at(self).is_near(start) and self._is_started

    def switch_drives(self, sources: Collection[str]) -> bool:
        """Make ready for `spots` of these sources, unless the nominal circuit then needs help to converge."""
        self._pauses: dict[tuple[Drive, ...], Pauses] = {}
        for self._switched in (sources, ()):
            self.names, self.session.owner = DeckNames(self._with_switches(self.circuit)), None
            self.move_to(self.states({}, 1)[0])
            with suppress(SimulatorError):
                if self._switched:
                    self._run("op", None, ())
                    return True
        return False

    def _with_switches(self, circuit: Circuit) -> Circuit:
        """A paused analysis ignores a new AC amplitude, but takes a new gain. So each source gets a controlled one."""
        elements = [_UNIT] * bool(self._switched)
        for element in circuit.elements:
            if element.key in self._switched:
                (plus, minus), between = element.nodes, element.inner_node("drive") if element.kind == "v" else None
                elements.append(element.added(_part(element), (between or plus, minus, *_UNIT.nodes), {VALUE: 0.0}))
                element = replace(element, nodes=(plus, between or minus))
            elements.append(element)
        return replace(circuit, elements=tuple(elements), options={**circuit.options, "keepopinfo": 1.0})

    def _load(self, values: Mapping[str, float], circuit: Circuit) -> None:
        self._start_in_place: Start | None = None
        super()._load(values, self._with_switches(circuit))

    def move_to(self, state: State) -> None:
        super().move_to(state)
        self._attempt, self._ac_done = 0, -1

    def _easier_forms(self) -> Iterator[tuple[Circuit, str]]:
        if self._starts:
            yield self._plain or self.circuit, ""
        if not self._is_learning:
            yield from super()._easier_forms()

    def _is_curable(self, error: SimulatorError) -> bool:
        return self._is_started or super()._is_curable(error)

    @property
    def _is_started(self) -> bool:
        return bool(self._starts) and self._eased is self._usual and not self._state.problem

    def _send(self, command: str, pauses: Pauses) -> None:
        if not self._is_started:
            return self._send_saving(command, pauses)
        given = self._state.given
        setting = tuple((name, given[name]) for name in self._set_names if name in given)
        starts = self._starts.get(setting, self._starts[()])
        while True:
            self.session.command(*starts[self._attempt].after(self._start_in_place))
            self._start_in_place = starts[self._attempt]
            try:
                return self._send_saving(command, pauses)
            except SimulatorError:
                if setting not in self._starts or command.startswith(("dc", "tran")) or self.session.must_restart:
                    raise
                if not (self._is_learning or setting in self._learned):
                    self._learn(setting)
                if self._attempt + 1 == len(starts):
                    raise
                self._attempt += 1

    def _send_saving(self, command: str, pauses: Pauses) -> None:
        try:
            super()._send(command, pauses)
        finally:
            if pauses and self._saving:  # it went with the breakpoint
                self.session.command(self._saving)

    def _learn(self, setting: _Setting) -> None:
        """It leaves the circuit as it found it."""
        here, results, drive, remarks = self._state, self._results, self._drive, dict(self.session.remarks)
        self._is_learning = True
        with self._saving_all():
            for state in self.states({**self._pilots, **dict(setting)}, len(next(iter(self._pilots.values())))):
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
            self._ac_done = self.session.analyses
        return responses

    def level(self, output: Output) -> float:
        """An AC analysis keeps its operating point, in the plot before its own."""
        if self._ac_done != self.session.analyses or self.session.owner is not self:
            return super().level(output)
        self.session.select_operating_point()
        return float(self._read(output).item())

    def gain_of_noise(self, drive: Drive, output: Output, sweep: AcSweep) -> Floats | None:
        """As `noise_and_gain`, in two rows, from the noise analysis alone; None where that does not give the gain."""
        if len(drive) != 1 or self.circuit.noise_weighted:
            return None
        ((source, weight),) = drive
        self._analyse(commands.noise(self.names, output, sweep, input=source), ((source, 1.0),))
        self.session.select_spectrum()
        self._check_frequencies(sweep)
        at_output, at_input = (self.session.vector(f"{end}noise_spectrum")[: sweep.points] for end in "oi")
        if not (at_output > _LEAST_GAIN * at_input).all():
            return None
        return np.asarray(np.square([at_output, weight * at_output / at_input]))

    def spots(self, drives: tuple[Drive, ...], outputs: Sequence[Output], frequency: float) -> Phasors:
        """Each drive's (rows) response at each output, from one analysis that pauses between them."""
        if (key := (drives, tuple(outputs), frequency)) not in self._results:
            if (gains := self._pauses.get(drives)) is None:
                changes = zip(((), *drives), (*drives, ()), strict=True)
                gains = self._pauses[drives] = [self._gains(old, new) for old, new in changes]
            # Two points more than are read, since ngspice makes one of two, and rounding may leave out the last.
            sweep = AcSweep(frequency, frequency * (1 + _CREEP * (len(drives) + 1)), len(drives) + 2)
            self._analyse(commands.ac(sweep), ((_UNIT.key, 1.0),), gains)
            self._ac_done = self.session.analyses
            self._results[key] = np.array([self._read(output)[: len(drives)] for output in outputs]).T
        responses: Phasors = self._results[key]
        return responses

    def _gains(self, old: Drive, new: Drive) -> list[str]:
        weights = dict.fromkeys(dict(old), 0.0) | dict(new)
        names = {key: self.names.elements[f"{key}_{_part(self.circuit.by_key[key])}"] for key in weights}
        return [f"alter @{names[key]}[gain] = {number(weight)}" for key, weight in weights.items()]


def _part(source: Element) -> str:
    return "edrive" if source.kind == "v" else "gdrive"
