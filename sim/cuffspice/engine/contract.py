"""This contract lies between the measures and the engines that give a circuit's responses."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.formula import Number
from cuffspice.engine.analyses import AcSweep, Analysis, DcSweep, Drive, NoiseSource, Output
from cuffspice.netlist.circuit import Circuit


class Unmeasurable(Exception):
    """The circuit simulates, but this measure has no value in it."""


@dataclass(frozen=True)
class Failure:
    """A failure stands in for the result of an item that could not be simulated."""

    reason: str
    by_circumstance: bool = False
    """Whether it was a crash or the time limit, which another try may escape, rather than the circuit's own fault."""


class Engine(ABC):
    """An engine gives a circuit's responses in the state that it was last moved to, which is nominal at first.

    Its methods raise SimulatorError. It may hold many samples at once. Its parameters and results then have an axis of
    samples, which comes before that of frequency, so that one reading, written with numpy, serves every engine.
    """

    analyses: ClassVar[tuple[Analysis, ...]]
    """The analyses that it has methods for."""
    max_refinements = 100
    """How many times in a row a reading may ask for a finer sweep between two frequencies."""
    is_flat = False
    """Whether it is known that nothing depends on frequency."""
    circuit: Circuit
    parameters: Mapping[str, Any]

    def states(self, given: Mapping[str, Number], count: int) -> Sequence[Any]:
        """Return what `move_to` takes to reach each of `count` samples. A `given` value is a number, or one a sample."""
        return [self.circuit.values(given)]

    @abstractmethod
    def move_to(self, state: Any) -> None:
        """Make this the state that responses are for."""

    def require(self, holds: Any, otherwise: str) -> None:
        """Say in which samples a measure has a value (`holds`), and why it has none in the others (`otherwise`)."""
        if not (holds.all() if isinstance(holds, np.ndarray) else holds):
            raise Unmeasurable(otherwise)

    @abstractmethod
    def ac(self, drive: Drive, outputs: Sequence[Output], sweep: AcSweep) -> Phasors:
        """Return the response of each output (first axis) at each frequency (last axis)."""

    @abstractmethod
    def noise(self, output: Output, sweep: AcSweep) -> Floats:
        """Return the noise power density at an output, in V²/Hz."""

    def noise_and_gain(self, drive: Drive, output: Output, sweep: AcSweep) -> tuple[Floats, Floats]:
        """Return the noise power density at an output, and the square of a drive's gain to that output."""
        return self.noise(output, sweep), np.abs(self.ac(drive, [output], sweep)[0]) ** 2

    def noise_by_source(self, output: Output, sweep: AcSweep) -> dict[NoiseSource, Floats]:
        """Return the power density that each source gives at an output, in V²/Hz. They sum to `noise`."""
        raise NotImplementedError

    def level(self, output: Output) -> Any:
        """Return a voltage or a current at the operating point."""
        raise NotImplementedError

    def dc(self, sweep: DcSweep, output: Output) -> Floats:
        """Return a voltage or a current at each value of a sweep. The sweep replaces any draw of what is swept."""
        raise NotImplementedError

    def dc_along(self, sweep: DcSweep, output: Output, values: Floats, *, afresh: bool) -> Floats:
        """Return an output at other values of what a sweep steps, each solved from the one before.

        The first is solved `afresh`, as a sweep's first point is; or else from any point that is at hand, which is
        quicker, but may leave a circuit with hysteresis in either state.
        """
        raise NotImplementedError

    def is_paused_in(self, sweep: DcSweep) -> bool:
        """Return whether `dc_along` can add a few points to a sweep at little cost, and as finely as slopes need."""
        return False

    def device(self, element: str, quantities: Iterable[str]) -> dict[str, float]:
        """Return an element's own figures at the operating point, by ngspice's names, without those that it lacks."""
        raise NotImplementedError

    def transient(self, outputs: Sequence[Output], stop: float, step: float) -> tuple[Floats, Floats]:
        """Return the time points that the simulator chose (s), and each output (rows) at them."""
        raise NotImplementedError
