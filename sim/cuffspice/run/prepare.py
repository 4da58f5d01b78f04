"""Prepare a design for any command: choose its corner, build its circuit, and plan its measures and its draws."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from cuffspice.arrays import Floats
from cuffspice.checks.effect import Effects
from cuffspice.design.design import Design
from cuffspice.design.parameters import Value
from cuffspice.engine.pool import Pool
from cuffspice.errors import InputError
from cuffspice.findings import Finding
from cuffspice.measures.plan import Plan, at_setting, plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.netlist.circuit import Circuit
from cuffspice.run.outside_files import name_outside_files
from cuffspice.run.trim import with_tester_conditions
from cuffspice.variation.build import build_variation
from cuffspice.variation.corners import Choice, one_corner
from cuffspice.variation.draws import Variation
from cuffspice.variation.sampling import check_couplings
from cuffspice.variation.scopes import Vary
from cuffspice.variation.trim import trim_values


@dataclass(frozen=True)
class Prepared:
    """A design that is ready to simulate. A command pays only for the parts that it uses; each may raise InputError."""

    design: Design
    corner: dict[str, Value]
    """The values of the corner that the design is at. It is empty at nominal."""
    circuit: Circuit
    measures: Sequence[str] | None
    vary: Vary

    @cached_property
    def whole_plan(self) -> Plan:
        """The plan of all the design's measures."""
        return plan_measures(self.design, self.circuit)

    @cached_property
    def plan(self) -> Plan:
        """The plan of the measures that were asked for, and of those that their formulas use."""
        if not self.measures:
            return self.whole_plan
        return self.whole_plan.only([self.whole_plan.find(name, "--measure") for name in self.measures])

    @cached_property
    def variation(self) -> Variation:
        """The random variables, with the circuit that they move."""
        return build_variation(self.design, self.circuit, self.vary)

    def sample(self, number: int, seed: int) -> dict[str, float]:
        """Return the parameter values that put the varied circuit in the state of one Monte Carlo sample."""
        plan, variation = self.plan, self.variation
        if not variation.variables:
            raise InputError(f"--sample: nothing varies in {self.design.path}. See [vary] and --vary.")
        check_couplings(variation, plan, seed, number, number + 1)
        return self.given(variation.normals(seed, number, number + 1)[0], Pool(1))

    def given(self, row: Floats, pool: Pool) -> dict[str, float]:
        """Return the parameter values of a row of normal numbers, with those that its trim gives."""
        given = self.variation.given(row)
        return given | self._trim(self.variation.circuit, given, pool)

    def trimmed(self, pool: Pool | None = None) -> "Prepared":
        """Return the design with the values that its trim gives it, when it has no draws."""
        if not self.design.file.trim:
            return self
        design = self.design.with_parameters(values := self._trim(self.circuit, {}, pool or Pool(1)))
        return replace(self, design=design, circuit=at_setting(self.circuit, tuple(values.items())))

    def _trim(self, circuit: Circuit, given: dict[str, float], pool: Pool) -> dict[str, float]:
        if not self.plan.trims:
            return {}
        return pool.call(partial(trim_values, circuit, self.plan, given), f"{self.design.path}: the trim failed")

    def warnings(self) -> list[Finding]:
        """Return the warnings about the netlist and the draws, and about settings and draws that reach no measure."""
        effects = Effects(self.design, self.variation.circuit, self.whole_plan)
        return [*self.circuit.notes, *self.variation.notes, *effects.of_settings(), *effects.of_draws(self.variation)]


def prepare(
    design: Design,
    *,
    corner: Choice | None = None,
    measures: str | Sequence[str] | None = None,
    vary: Vary = "all",
    keep: Iterable[str] = (),
    is_written_out: bool = False,
) -> Prepared:
    """Build a design's circuit, at a corner if one is chosen. Raises InputError.

    `keep` names .params to keep although nothing uses them. Where the circuit `is_written_out`, as a deck or in a
    report, the files that it takes from outside the design's folder are named.
    """
    values, design = one_corner(with_tester_conditions(design, tuple(one_corner(design, corner).values)), corner)
    circuit = build_circuit(design, keep=keep)
    if is_written_out:
        name_outside_files(design, circuit.own_files)
    return Prepared(design, values, circuit, [measures] if isinstance(measures, str) else measures, vary)
