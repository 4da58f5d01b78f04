"""The ngspice engine loads one circuit once, moves it from sample to sample, and asks it for responses."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.formula import Number, evaluate
from cuffspice.engine.analyses import (
    AC,
    DC_SWEEP,
    NOISE,
    OPERATING_POINT,
    TRANSIENT,
    AcSweep,
    Analysis,
    DcSweep,
    Drive,
    NoiseSource,
    Output,
)
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import commands
from cuffspice.engine.ngspice.convergence import Fallback, convergence_fallbacks, is_coarse, transient_op
from cuffspice.engine.ngspice.messages import NotConverged
from cuffspice.engine.ngspice.noise_sources import split_by_source
from cuffspice.engine.ngspice.session import DeckRefused, Pauses, Session
from cuffspice.engine.ngspice.walk import Walk, guessed, is_even, strides
from cuffspice.errors import InputError, SimulatorError
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.deck import DEFAULT_OPTIONS, DeckWriter
from cuffspice.netlist.names import DeckNames
from cuffspice.netlist.slots import Slots

_SWEEPS_REMEMBERED = 100
_FINE_RELTOL = 1e-8
_LONGEST_WAY_BACK = 0.45
"""How far a paused sweep may go back, as a share of its range."""


class _Sample(Mapping[str, float]):
    """This is one sample's view of parameter values that were computed for a batch."""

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
    """A state holds a circuit's values in one sample. `problem` says why, if no real circuit could have them."""

    parameters: Mapping[str, float]
    slots: list[float]
    problem: str | None
    given: Mapping[str, float]


class _Point(NamedTuple):
    """A point of a DC sweep, and the circuit that has its solution as a first guess."""

    value: float
    level: float
    guess: Circuit


class NgspiceEngine(Engine):
    """This engine simulates one state of a circuit at a time, in a worker's ngspice session.

    `changing` names the parameters that states may give. With `reload`, each state is loaded as a deck of its own.
    `about` lists the only outputs that will be read, so that ngspice stores no others, which is quicker.
    With `retry`, it tries the convergence fallbacks where ngspice does not converge.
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
        self._save_command = None if circuit.noise_weighted else commands.save(self.names, about)
        self._slots = Slots(circuit, self.names, changing)
        self._commands = [None if reload else slot.command for slot in self._slots.slots]
        self._unalterable = [index for index, command in enumerate(self._commands) if command is None]
        self._loaded: list[float] = []
        self._drive: Drive = ()
        self._fallback: Circuit | None = None  # the easier form of the circuit that the present state uses, if any
        self._default_fallback: Circuit | None = None  # the one that each state begins with
        self._paused: tuple[DcSweep, float] | None = None  # the present state's paused sweep, and its last value
        self._ending: Sequence[str] = ()  # the commands that end that analysis
        self._held: Sequence[str] = ()  # those that hold a source at one value of its sweep
        self._checked_sweeps: set[AcSweep] = set()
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
        if self._fallback is not self._default_fallback and self.session.owner is self:
            self.session.owner = None
        self._fallback = self._default_fallback
        self._results: dict[object, Any] = {}
        self._at_operating_point = self._is_applied = False
        self._paused, self._solves_finely = None, True

    def _analyse(self, analysis: Analysis, command: str, drive: Drive | None = None, pauses: Pauses = ()) -> None:
        """Run an analysis. A fallback that it needs serves this state alone, so that no sample depends on another."""
        try:
            return self._run(analysis, command, drive, pauses)
        except SimulatorError as error:
            if not self._is_curable(error):
                raise
            first_error, before = error, self._fallback
        for circuit, remark in self._fallbacks():
            self._fallback, self.session.owner = circuit, None
            with suppress(SimulatorError):
                self._run(analysis, command, drive, pauses)
                if remark:
                    self.session.remarks[remark] = None
                return None
        self._fallback, self.session.owner = before, None
        raise first_error

    def _is_curable(self, error: SimulatorError) -> bool:
        return self._retries and isinstance(error, NotConverged)

    def _fallbacks(self) -> Iterator[Fallback]:
        """Yield the forms to try. The nominal circuit's first guesses are the best for a sample too, and are found once."""
        from_nominal = self._nominal_fallbacks if self._state.given else []
        yield from (each for each in from_nominal if not is_coarse(each.remark))
        yield from convergence_fallbacks(self.circuit, self.session, partial(self._load, self.parameters))
        yield from (each for each in from_nominal if is_coarse(each.remark))

    @cached_property
    def _nominal_fallbacks(self) -> list[Fallback]:
        return list(convergence_fallbacks(self.circuit, self.session, partial(self._load, self.circuit.nominal)))

    def _run(self, analysis: Analysis, command: str, drive: Drive | None, pauses: Pauses) -> None:
        self._at_operating_point = False
        try:
            self._prepare(drive)
            self._send(analysis, command, pauses)
        except SimulatorError:
            self.session.owner = None  # start afresh, so that no sample inherits another's failure
            raise

    def _prepare(self, drive: Drive | None) -> None:
        if self.session.owner is self:
            self.session.command(*self._ending)
        self._paused, self._ending = None, ()
        if not self._is_applied or self.session.owner is not self:
            self._apply_state()
        self.session.command(*self._held)
        if drive is not None:
            self.session.command(*commands.change_drive(self.names, self._drive, drive))
            self._drive = drive

    def _send(self, analysis: Analysis, command: str, pauses: Pauses) -> None:
        self.session.analyse(command, pauses)

    def _apply_state(self) -> None:
        state = self._state
        if state.problem:
            raise SimulatorError(state.problem)
        if self.session.owner is not self or any(state.slots[at] != self._loaded[at] for at in self._unalterable):
            # Every number is then set the same way, whatever came before, so that a sample repeats bit for bit.
            circuit = self._fallback or self.circuit
            self._load(state.parameters if self._unalterable else self.circuit.nominal, circuit)
            self.session.command(transient_op(circuit, allowed=False))
            self._limit_outputs()
            self._loaded, self._drive = [np.nan] * len(state.slots), ()
        changes = zip(self._commands, self._loaded, state.slots, strict=True)
        self.session.command(*[f"{command}{new!r}" for command, old, new in changes if command and new != old])
        self._loaded, self._is_applied = state.slots, True

    def _limit_outputs(self) -> None:
        if self._save_command:
            self.session.command(self._save_command)

    def _load(self, values: Mapping[str, float], circuit: Circuit) -> None:
        writer = DeckWriter(circuit, self.names, values)
        self.session.load_native(circuit.native_models)
        try:
            self.session.load([*writer.cards(), commands.IDLE_CARD], owner=self)
        except DeckRefused as error:
            raise InputError(f"{self._culprit(str(error), writer)}: ngspice refuses it: {error}") from error

    def _culprit(self, message: str, writer: DeckWriter) -> str:
        """Return the place of the first element or model that ngspice's message names, or else the netlist's path."""
        places = {name: f"{model.where}: model {model.name}" for name, model in writer.models().items()}
        places |= {self.names.elements[each.key]: f"{each.where}: {each.name}" for each in self.circuit.elements}
        named = (places[word] for word in re.findall(r"[\w.]+", message) if word in places)
        return next(named, str(self.circuit.files[0]))

    def _solve_operating_point(self) -> None:
        if not self._at_operating_point or self.session.owner is not self:
            self._analyse(OPERATING_POINT, "op")
            self._at_operating_point, self._levels = True, {"0": 0.0}

    def _read(self, output: Output) -> NDArray[Any]:
        names = commands.vectors(self.names, output)
        plus, *minus = [0.0 if name == "0" else self.session.vector(name) for name in names]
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
            self._results[sweep, output] = self.dc_along(sweep, output, sweep.values, afresh=True)
        return np.asarray(self._results[sweep, output])

    def dc_along(self, sweep: DcSweep, output: Output, values: Floats, *, afresh: bool) -> Floats:
        # It may not converge where a sharp trigger switches, since its other state is too far for Newton's method.
        with suppress(NotConverged):
            if (levels := self._swept(sweep, output, values, afresh)) is not None:
                return levels
        return self._point_by_point(sweep, output, values)

    def _swept(self, sweep: DcSweep, output: Output, values: Floats, afresh: bool) -> Floats | None:
        """Return the output from one DC analysis, or None if none can go through these values."""
        if not afresh and self._walked_on(sweep, values):
            return self._read(output)[-len(values) :]
        route = values
        if not afresh and values[0] != sweep.start:
            route = np.concatenate([[sweep.start], strides(sweep, sweep.start, values[0]), values])
        if not (self._can_pause and (walk := self._walk_of(sweep, route))):
            return self._swept_evenly(sweep, output, values)
        self._analyse_sweep(sweep, walk.command, walk.steps)
        self._paused, self._ending = (sweep, float(values[-1])), walk.ending
        self._limit_outputs()
        if walk.steps.then and not self._can_pause:  # it took a fallback
            return self._swept_evenly(sweep, output, values)
        return self._read(output)[-len(values) :]

    def is_paused_in(self, sweep: DcSweep) -> bool:
        is_paused = self._paused is not None and self._paused[0] == sweep and self.session.owner is self
        return is_paused and self._can_pause and (self._solves_finely or not sweep.for_slopes)

    def _walked_on(self, sweep: DcSweep, values: Floats) -> bool:
        """Take the paused analysis through more values, and return whether it could be."""
        if not (self._paused and self.is_paused_in(sweep)):
            return False
        here = self._paused[1]
        # Only the way forward is known to converge, so a long way back is taken from the start.
        if (here - values[0]) / (sweep.stop - sweep.start) > _LONGEST_WAY_BACK:
            return False
        route = values[1:] if values[0] == here else np.append(strides(sweep, here, values[0]), values)
        if walk := self._walk_of(sweep, route):
            self.session.owner = None  # unless every point converges
            with suppress(NotConverged):
                self.session.step(walk.changes)
                self.session.owner, self._paused = self, (sweep, float(values[-1]))
                return True
        return False

    def _swept_evenly(self, sweep: DcSweep, output: Output, values: Floats) -> Floats | None:
        if not is_even(values):
            return None
        even = sweep._replace(start=float(values[0]), stop=float(values[-1]), points=len(values))
        if not (command := commands.dc(self.circuit, self.names, self._slots, even, self.parameters)):
            return None
        self._analyse_sweep(sweep, command)
        if len(levels := self._read(output)) < even.points:
            raise SimulatorError(f"ngspice stopped short in '{command}'")
        return levels[: even.points]

    def _analyse_sweep(self, sweep: DcSweep, command: str, pauses: Pauses = ()) -> None:
        """Run a DC sweep. One for slopes is tried at a finer tolerance, which costs Newton's method little."""
        if sweep.for_slopes and self._solves_finely:
            own = float({**DEFAULT_OPTIONS, **(self._fallback or self.circuit).options}["reltol"])
            self._prepare(None)
            self.session.command(f"option reltol={min(own, _FINE_RELTOL)!r}")
            with suppress(SimulatorError):  # the circuit is then loaded again, with its own options
                self._run(DC_SWEEP, command, None, pauses)
                self.session.command(f"option reltol={own!r}")
                return
            self._solves_finely = False
        self._analyse(DC_SWEEP, command, pauses=pauses)

    @property
    def _is_started(self) -> bool:
        """Whether it relies on Newton's method alone, from a known start."""
        return False

    @property
    def _can_pause(self) -> bool:
        """Whether a DC analysis keeps its state over a pause. ngspice puts each node that has a hint back at that."""
        return not (self._fallback or self.circuit).hints

    def _walk_of(self, sweep: DcSweep, values: Floats) -> Walk | None:
        if sweep.of_source:
            scale = float(evaluate(self.circuit.by_key[sweep.key].folded, self.parameters))
            return Walk.of_source(self.names.elements[sweep.key], scale * values, stepwise=self._is_started)
        # A paused analysis takes an element's new value, but no new temperature, size or model.
        moved, elements = self._slots.moved_by(sweep.key), {element.name for element in self.circuit.elements}
        if not all(slot.label in elements for slot in moved):
            return None
        states = self._states_along(sweep, values)
        if any(state.problem for state in states):
            return None
        columns = {slot.command: at for at, slot in enumerate(self._slots.slots) if slot in moved}
        *changes, back = (
            [f"{command}{state.slots[at]!r}" for command, at in columns.items()] for state in (*states, self._state)
        )
        return Walk.of_changes(changes, back)

    def _states_along(self, sweep: DcSweep, values: Floats) -> list[State]:
        if sweep.of_source:
            return [self._state] * len(values)
        return self.states({**self._state.given, sweep.key: values}, len(values), sweep.key)

    def _point_by_point(self, sweep: DcSweep, output: Output, values: Floats) -> Floats:
        """Solve an operating point for each value, each in a deck that has the last one as its first guess."""
        here, results = self._state, self._results
        *states, last = self._states_along(sweep, np.append(values, sweep.stop))
        # Finer sweeps of a hysteresis set out the same way, which is solved only once.
        earlier = zip(results.get((sweep.key, sweep.of_source, output), ()), values, strict=False)
        points = [point for point, _ in takewhile(lambda pair: pair[0].value == pair[1], earlier)]
        try:
            with self._saving_all():
                for state, value in zip(states[len(points) :], values[len(points) :], strict=True):
                    guess = points[-1].guess if points else None
                    try:
                        self._solve_from(guess, state, sweep, value)
                    except NotConverged:  # the state that a trigger falls into is the one that it has further on
                        self._solve_from(None, last, sweep, sweep.stop)
                        self._solve_from(guessed(self.circuit, self), state, sweep, value)
                    points.append(_Point(value, self.level(output), guessed(guess or self.circuit, self)))
        except SimulatorError as error:
            raise SimulatorError(f"at {sweep.key} = {values[len(points)]:.6g}: {error}") from error
        finally:
            self.move_to(here)
            self._results, self._held = results, ()
        results[sweep.key, sweep.of_source, output] = points
        return np.array([point.level for point in points])

    def _solve_from(self, guess: Circuit | None, state: State, sweep: DcSweep, value: float) -> None:
        """Solve one point of a sweep, from a form of the circuit that holds a first guess, if there is one."""
        self.move_to(state)
        if guess:
            self._fallback, self.session.owner = guess, None
        if sweep.of_source and (walk := self._walk_of(sweep, np.array([value]))):
            self._held = walk.changes[0]
        self._solve_operating_point()

    @contextmanager
    def _saving_all(self) -> Iterator[None]:
        saving, self._save_command, self.session.owner = self._save_command, None, None
        try:
            yield
        finally:
            self._save_command, self.session.owner = saving, None

    def device(self, element: str, quantities: Iterable[str]) -> dict[str, float]:
        self._solve_operating_point()
        found = {name: self.session.device_figure(self.names.elements[element], name) for name in quantities}
        return {name: value for name, value in found.items() if value is not None}

    def ac(self, drive: Drive, outputs: Sequence[Output], sweep: AcSweep) -> Phasors:
        key = (drive, tuple(outputs), sweep)
        if key not in self._results:
            self._analyse(AC, commands.ac(sweep), drive)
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
        self._analyse_noise(commands.noise(self.names, output, sweep, by_source=by_source), sweep)
        return np.asarray(self.session.vector("onoise_spectrum")[: sweep.points] ** 2)

    def _analyse_noise(self, command: str, sweep: AcSweep, drive: Drive | None = None) -> None:
        self._analyse(NOISE, command, drive)
        self.session.select_spectrum()
        self._check_frequencies(sweep)

    def _check_frequencies(self, sweep: AcSweep) -> None:
        if sweep in self._checked_sweeps:
            return
        swept = self.session.vector("frequency")
        if len(swept) < sweep.points or abs(swept[sweep.points - 1].real - sweep.stop) > 1e-9 * sweep.stop:
            raise SimulatorError(f"ngspice swept other frequencies than '{commands.ac(sweep)}' asks for")
        if len(self._checked_sweeps) < _SWEEPS_REMEMBERED:
            self._checked_sweeps.add(sweep)

    def transient(self, outputs: Sequence[Output], stop: float, step: float) -> tuple[Floats, Floats]:
        if self._results.get((stop, step)) != self.session.analyses:  # else its plot is still the current one
            self._analyse(TRANSIENT, commands.transient(self.circuit, self.parameters, stop, step))
            self._results[stop, step] = self.session.analyses
            if self.circuit.has_couplings:  # ngspice would give them a false operating point from now on
                self.session.owner = None
        time = self.session.vector("time")
        if time[-1] < stop * (1 - 1e-9):
            raise SimulatorError(f"the transient stopped at {time[-1]:.4g} s of {stop:.4g} s")
        return time, np.array([self._read(output) for output in outputs])
