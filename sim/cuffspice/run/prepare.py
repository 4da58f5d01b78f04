"""Prepare a design for any command: choose its corner, build its circuit, and plan its measures and its draws."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from cuffspice.checks.effect import Effects
from cuffspice.design.design import Design
from cuffspice.design.parameters import Value
from cuffspice.errors import InputError
from cuffspice.findings import Finding
from cuffspice.measures.plan import Plan, plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.netlist.circuit import Circuit
from cuffspice.run.outside_files import name_outside_files
from cuffspice.variation.build import build_variation
from cuffspice.variation.corners import Choice, one_corner
from cuffspice.variation.draws import Variation
from cuffspice.variation.sampling import check_couplings
from cuffspice.variation.scopes import Vary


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
        return variation.given(variation.normals(seed, number, number + 1)[0])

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
    values, design = one_corner(design, corner)
    circuit = build_circuit(design, keep=keep)
    if is_written_out:
        name_outside_files(design, circuit.own_files)
    return Prepared(design, values, circuit, [measures] if isinstance(measures, str) else measures, vary)
