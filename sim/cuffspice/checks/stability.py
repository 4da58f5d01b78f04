"""Whether a circuit would keep the operating point at which its figures were taken."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.design import Design
from cuffspice.design.formula import evaluate
from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.linear.equations import Equations
from cuffspice.engine.linear.instability import Instability, grows_near, instability
from cuffspice.engine.linear.linearise import QuickLineariser, already_linear, needs_operating_point
from cuffspice.engine.linear.network import Network, term_values
from cuffspice.engine.linear.parts import NotLinear
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.errors import SimulatorError
from cuffspice.failures import FailureRecord
from cuffspice.findings import Finding
from cuffspice.measures.plan import Plan, Setting
from cuffspice.netlist.circuit import VALUE, Circuit
from cuffspice.symbolic.stamps import equations_of
from cuffspice.variation.draws import Variation
from cuffspice.variation.trim import trimmed_variation


def instability_fails(design: Design) -> bool:
    """Return whether an unstable operating point fails this design. One that is meant to latch or oscillate waives that."""
    return "unstable" not in design.file.waive


def unstable_failure(measures: Sequence[str]) -> FailureRecord:
    text = f"{first_few(list(measures))}: taken at an unstable operating point, which the real circuit would leave."
    return FailureRecord.of("unstable", measures[0] if len(measures) == 1 else None, text)


class Stability(NamedTuple):
    """The stability of one circuit, under each measure's `set`."""

    unstable: Mapping[Setting, Instability] = {}
    invalid_measures: tuple[str, ...] = ()
    """The measures whose figures mean nothing, since they are taken at an unstable operating point."""
    not_checked: str = ""
    """The reason why some setting could not be looked at, if so."""

    @property
    def is_stable(self) -> bool | None:
        if self.unstable:
            return False
        return None if self.not_checked else True

    def failed_measures(self, design: Design) -> tuple[str, ...]:
        """Return the measures that fail for this instability, which are none if the design waives it."""
        return self.invalid_measures if instability_fails(design) else ()

    def warning(self, where: str = "", example: str = "") -> Finding:
        """Return the warning for an unstable circuit. If it is so in several places, `example` names this one."""
        opening = f"The circuit is unstable {where}".strip()
        text = f"{opening}. {example}, {self._behaviour()}" if example else f"{opening}: {self._behaviour()}"
        return Finding("unstable", f"{text}. Check the sign of its feedback, and its phase margin.")

    def _behaviour(self) -> str:
        setting, found = next(iter(self.unstable.items()))
        where = f"near the node '{found.node}'" + "".join(f", with {name} = {value:g}" for name, value in setting)
        if found.pole is None:
            return f"positive feedback around an ideal amplifier would latch it, {where}"
        if found.oscillates:
            return f"it would oscillate at {format_quantity(found.pole.imag / (2 * math.pi), 'Hz', 3)}, {where}"
        return f"positive feedback would latch it (a pole at {found.pole.real:+.3g} rad/s), {where}"


def is_passive(circuit: Circuit) -> bool:
    """Return whether a circuit has nothing that could amplify, and so is stable at any values of the same signs."""
    return all(
        not element.behaviour
        and (
            element.device.never_amplifies
            or (element.device.is_passive_part and evaluate(element.values.get(VALUE, 1.0), circuit.nominal) >= 0)
        )
        for element in circuit.elements
    )


class StabilityCheck:
    """Finds the stability of one circuit in many states, in a worker. `changing` names the parameters that will be given."""

    def __init__(self, circuit: Circuit, plan: Plan, session: Session, changing: Sequence[str] = ()) -> None:
        self._circuit, self._plan = circuit, plan
        self._is_linear = not any(map(needs_operating_point, circuit.elements))
        self._equations: Equations | None = None
        self._engine = NgspiceEngine(
            session, circuit, {*changing, *plan.parameters_moved(circuit)}, reload=bool(changing)
        )
        self._lineariser = QuickLineariser(self._engine)

    def stability(self, given: Mapping[str, float] = {}) -> Stability:
        """Return the stability at nominal, or with a sample's parameter values."""
        if is_passive(self._circuit):
            return Stability()
        unstable, not_checked = {}, ""
        for setting in self._plan.settings_simulated:
            try:
                if found := self.at({**given, **dict(setting)}):
                    unstable[setting] = found
            except NotLinear as error:
                not_checked = error.cause
            except SimulatorError as error:
                not_checked = f"its devices could not be measured: {error}"
        return Stability(unstable, self._invalid(unstable), not_checked)

    def at(self, given: Mapping[str, float]) -> Instability | None:
        """Return any instability under one setting. Raises NotLinear or SimulatorError."""
        if self._is_linear:
            equations = self._equations = self._equations or equations_of(already_linear(self._circuit).circuit)
            return instability(equations, np.array(term_values(equations, self._circuit.values(given)), float))
        self._engine.move_to(self._engine.states(given, 1)[0])
        network = Network(equations_of(self._lineariser.circuit()))
        return instability(network.equations, network.values, self._holds)

    def _holds(self, pole: complex) -> bool:
        """Return whether a pole is still there with the devices measured at its own frequency, and not near DC."""
        network = Network(equations_of(self._lineariser.circuit_at(abs(pole) / (2 * math.pi))))
        return grows_near(network.equations, network.values, abs(pole))

    def _invalid(self, unstable: Mapping[Setting, Instability]) -> tuple[str, ...]:
        """Return the measures that an instability makes meaningless, with the formulas that use them."""
        plan, invalid = self._plan, set[str]()
        for name, analysis in plan.simulated.items():
            if (found := unstable.get(plan.settings[name])) and not analysis.runs_in_time:
                is_hysteresis = not (found.oscillates or self._is_linear)
                if not (is_hysteresis and analysis.shows_latching):
                    invalid.add(name)
        return tuple(name for name in plan.measures if invalid.intersection(plan.only([name]).measures))


def stability_of(circuit: Circuit, plan: Plan, session: Session) -> Stability:
    """Return the stability of a circuit without draws. This runs in a worker."""
    return StabilityCheck(circuit, plan, session).stability()


@dataclass(frozen=True)
class StabilityJob:
    """A job that finds the stability of each sample, given as a row of standard normal numbers."""

    variation: Variation
    plan: Plan

    def start(self, session: Session) -> Callable[[Sequence[Floats]], Iterator[Stability]]:
        symbols = [variable.symbol for variable in self.variation.variables]
        check = StabilityCheck(self.variation.circuit, self.plan, session, symbols)
        variation = trimmed_variation(self.variation, self.plan, session)
        return lambda rows: (check.stability(variation.given(row)) for row in rows)
