"""One circuit in one session: loaded once, moved from sample to sample, and asked for responses."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.formula import Number
from cuffspice.engine.analyses import (
    AC,
    DC_SWEEP,
    NOISE,
    OPERATING_POINT,
    TRANSIENT,
    AcSweep,
    DcSweep,
    Drive,
    NoiseSource,
    Output,
)
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import commands, messages
from cuffspice.engine.ngspice.convergence import convergence_fallbacks, is_coarse, transient_op
from cuffspice.engine.ngspice.noise_sources import split_by_source
from cuffspice.engine.ngspice.session import DeckRefused, Pauses, Session
from cuffspice.errors import InputError, SimulatorError
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.deck import DeckWriter
from cuffspice.netlist.names import DeckNames
from cuffspice.netlist.slots import Slots

_SWEEPS_REMEMBERED = 100


class _Sample(Mapping[str, float]):
    """One sample's view of parameter values that were computed for a batch."""

    def __init__(self, batch: Mapping[str, Number], index: int) -> None:
        self._batch, self._index = batch, index

    def __getitem__(self, name: str) -> float:
        value = self._batch[name]
        return float(value[self._index] if isinstance(value, np.ndarray) else value)

    def __iter__(self) -> Iterator[str]:
        return iter(self._batch)

    def __len__(self) -> int:
        return len(self._batch)


class State(NamedTuple):
    """The state of a circuit in one sample. `problem` says why, if no real circuit could be in it."""

    parameters: Mapping[str, float]
    slots: list[float]
    problem: str | None
    given: Mapping[str, float]


class NgspiceEngine(Engine):
    """`changing` names the parameters that states may give. With `reload`, each state is loaded as a deck of its own.

    Given the only outputs that it will be asked `about`, ngspice stores no others, which is quicker. Unless it is
    `retry`, it tries no easier form where ngspice does not converge.
    """

    analyses = (OPERATING_POINT, DC_SWEEP, AC, NOISE, TRANSIENT)

    def __init__(
        self,
        session: Session,
        circuit: Circuit,
        changing: Iterable[str] = (),
        *,
        reload: bool = False,
        about: Iterable[Output] = (),
        retry: bool = True,
    ) -> None:
        self._retries = retry
        self.circuit, self.names, self.session = circuit, DeckNames(circuit), session
        self._saving = None if circuit.noise_weighted else commands.save(self.names, about)
        self._slots = Slots(circuit, self.names, changing)
        self._commands = [None if reload else slot.command for slot in self._slots.slots]
        self._fixed = [index for index, command in enumerate(self._commands) if command is None]
        self._loaded: list[float] = []
        self._drive: Drive = ()
        self._eased: Circuit | None = None
        self._usual: Circuit | None = None
        self._swept: set[AcSweep] = set()
        self.move_to(self.states({}, 1)[0])

    def states(self, given: Mapping[str, Number], count: int, undrawn: str = "") -> list[State]:
        values = self.circuit.values(given, undrawn)
        table = self._slots.table(values, count)
        problems = self._slots.problems(table)
        return [
            State(_Sample(values, index), row, problems.get(index), _Sample(given, index))
            for index, row in enumerate(table.tolist())
        ]

    def move_to(self, state: State) -> None:
        self._state, self.parameters = state, state.parameters
        if self._eased is not self._usual and self.session.owner is self:
            self.session.owner = None
        self._eased = self._usual
        self._results: dict[object, Any] = {}
        self._at_operating_point = self._in_place = False

    def _analyse(self, command: str, drive: Drive | None = None, pauses: Pauses = ()) -> None:
        """An easier form that one state needs serves that state alone, so that no sample depends on another."""
        try:
            return self._run(command, drive, pauses)
        except SimulatorError as error:
            if not self._is_curable(error):
                raise
            first, before = error, self._eased
        for circuit, remark in self._easier_forms():
            self._eased, self.session.owner = circuit, None
            with suppress(SimulatorError):
                self._run(command, drive, pauses)
                return self.session.remarks.update({remark: None} if remark else {})
        self._eased, self.session.owner = before, None
        raise first

    def _is_curable(self, error: SimulatorError) -> bool:
        return self._retries and messages.is_divergence(str(error))

    def _easier_forms(self) -> Iterator[tuple[Circuit, str]]:
        """The nominal circuit's first guesses are the best for a sample too, and are found only once."""
        from_nominal = self._eased_at_nominal if self._state.given else []
        yield from (form for form in from_nominal if not is_coarse(form[1]))
        yield from convergence_fallbacks(self.circuit, self.session, partial(self._load, self.parameters))
        yield from (form for form in from_nominal if is_coarse(form[1]))

    @cached_property
    def _eased_at_nominal(self) -> list[tuple[Circuit, str]]:
        return list(convergence_fallbacks(self.circuit, self.session, partial(self._load, self.circuit.nominal)))

    def _run(self, command: str, drive: Drive | None, pauses: Pauses) -> None:
        self._at_operating_point = False
        try:
            self._prepare(drive)
            self._send(command, pauses)
        except SimulatorError:
            self.session.owner = None  # start afresh, so that no sample inherits another's failure
            raise

    def _prepare(self, drive: Drive | None) -> None:
        if not self._in_place or self.session.owner is not self:
            self._put_in_place()
        if drive is not None:
            self.session.command(*commands.change_drive(self.names, self._drive, drive))
            self._drive = drive

    def _send(self, command: str, pauses: Pauses) -> None:
        self.session.analyse(command, pauses)

    def _put_in_place(self) -> None:
        state = self._state
        if state.problem:
            raise SimulatorError(state.problem)
        if self.session.owner is not self or any(state.slots[index] != self._loaded[index] for index in self._fixed):
            # Every number is then set the same way, whatever came before, so that a sample repeats bit for bit.
            self._load(state.parameters if self._fixed else self.circuit.nominal, form := self._eased or self.circuit)
            self.session.command(transient_op(form, allowed=False), *filter(None, [self._saving]))
            self._loaded, self._drive = [np.nan] * len(state.slots), ()
        changes = zip(self._commands, self._loaded, state.slots, strict=True)
        self.session.command(*[f"{command}{new!r}" for command, old, new in changes if command and new != old])
        self._loaded, self._in_place = state.slots, True

    def _load(self, values: Mapping[str, float], circuit: Circuit) -> None:
        writer = DeckWriter(circuit, self.names, values)
        self.session.load_native(circuit.native_models)
        try:
            self.session.load([*writer.cards(), commands.IDLE_CARD], owner=self)
        except DeckRefused as error:
            raise InputError(f"{self._culprit(str(error), writer)}: ngspice refuses it: {error}") from error

    def _culprit(self, message: str, writer: DeckWriter) -> str:
        places = {name: f"{model.where}: model {model.name}" for name, model in writer.models().items()}
        places |= {self.names.elements[e.key]: f"{e.where}: {e.name}" for e in self.circuit.elements}
        return next(
            (places[word] for word in re.findall(r"[\w.]+", message) if word in places), str(self.circuit.files[0])
        )

    def _solve_operating_point(self) -> None:
        if not self._at_operating_point or self.session.owner is not self:
            self._analyse("op")
            self._at_operating_point, self._levels = True, {"0": 0.0}

    def _read(self, output: Output) -> NDArray[Any]:
        plus, *minus = [
            0.0 if name == "0" else self.session.vector(name) for name in commands.vectors(self.names, output)
        ]
        return np.subtract(plus, minus[0] if minus else 0.0)

    def level(self, output: Output) -> float:
        self._solve_operating_point()
        plus, *minus = (self._level(name) for name in commands.vectors(self.names, output))
        return plus - sum(minus)

    def _level(self, name: str) -> float:
        if name not in self._levels:
            self.session.leave_figures()
            self._levels[name] = float(self.session.vector(name)[0])
        return self._levels[name]

    def dc(self, sweep: DcSweep, output: Output) -> Floats:
        if (sweep, output) not in self._results:
            if command := commands.dc(self.circuit, self.names, self._slots, sweep, self.parameters):
                self._analyse(command)
                levels = self._read(output)[: sweep.points]
            else:
                levels = self._stepped(sweep, output)
            if len(levels) < sweep.points:
                raise SimulatorError(f"ngspice stopped short in '{command}'")
            self._results[sweep, output] = levels
        return np.asarray(self._results[sweep, output])

    def _stepped(self, sweep: DcSweep, output: Output) -> Floats:
        here, results, levels = self._state, self._results, []
        try:
            for state in self.states({**here.given, sweep.key: sweep.values}, sweep.points, sweep.key):
                self.move_to(state)
                levels.append(self.level(output))
        except SimulatorError as error:
            raise SimulatorError(f"at {sweep.key} = {sweep.values[len(levels)]:.6g}: {error}") from error
        finally:
            self.move_to(here)
            self._results = results
        return np.array(levels)

    def device(self, element: str, quantities: Iterable[str]) -> dict[str, float]:
        self._solve_operating_point()
        found = {name: self.session.device_figure(self.names.elements[element], name) for name in quantities}
        return {name: value for name, value in found.items() if value is not None}

    def ac(self, drive: Drive, outputs: Sequence[Output], sweep: AcSweep) -> Phasors:
        key = (drive, tuple(outputs), sweep)
        if key not in self._results:
            self._analyse(commands.ac(sweep), drive)
            self._check_frequencies(sweep)
            self._results[key] = np.array([self._read(output)[: sweep.points] for output in outputs])
            if self._results[key].shape[1] < sweep.points:
                raise SimulatorError(f"ngspice stopped short in '{commands.ac(sweep)}'")
        responses: Phasors = self._results[key]
        return responses

    def noise(self, output: Output, sweep: AcSweep) -> Floats:
        if self.circuit.noise_weighted:
            return sum(self.noise_by_source(output, sweep).values(), np.zeros(sweep.points))
        return self._noise(output, sweep, by_source=False)

    def noise_by_source(self, output: Output, sweep: AcSweep) -> dict[NoiseSource, Floats]:
        total = self._noise(output, sweep, by_source=True)
        parts = split_by_source(self.session, self.circuit, self.names, total)
        for source in parts:
            if element := self.circuit.noise_weighted.get(source.element):
                parts[source] *= element.noise_power_weight(self.parameters, sweep.frequencies)
        return parts

    def _noise(self, output: Output, sweep: AcSweep, *, by_source: bool) -> Floats:
        self._analyse(commands.noise(self.names, output, sweep, by_source=by_source))
        self.session.select_spectrum()
        self._check_frequencies(sweep)
        return np.asarray(self.session.vector("onoise_spectrum")[: sweep.points] ** 2)

    def _check_frequencies(self, sweep: AcSweep) -> None:
        if sweep in self._swept:
            return
        swept = self.session.vector("frequency")
        if len(swept) < sweep.points or abs(swept[sweep.points - 1].real - sweep.stop) > 1e-9 * sweep.stop:
            raise SimulatorError(f"ngspice swept other frequencies than '{commands.ac(sweep)}' asks for")
        if len(self._swept) < _SWEEPS_REMEMBERED:
            self._swept.add(sweep)

    def transient(self, outputs: Sequence[Output], stop: float, step: float) -> tuple[Floats, Floats]:
        if self._results.get("transient") != (stop, step, self.session.analyses):
            self._analyse(commands.transient(self.circuit, self.parameters, stop, step))
            self._results["transient"] = (stop, step, self.session.analyses)
            if self.circuit.has_couplings:  # ngspice would give them a false operating point from now on
                self.session.owner = None
        time = self.session.vector("time")
        if time[-1] < stop * (1 - 1e-9):
            raise SimulatorError(f"the transient stopped at {time[-1]:.4g} s of {stop:.4g} s")
        return time, np.array([self._read(output) for output in outputs])
