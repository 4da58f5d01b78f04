"""Write a design's deck for plain ngspice."""

from typing import NamedTuple

from cuffspice.design.design import Design
from cuffspice.measures.export import standalone_deck
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.run.chosen_sample import chosen_sample
from cuffspice.variation.build import Vary
from cuffspice.variation.corners import Choice, corner_name, one_corner


class Exported(NamedTuple):
    """A deck, and what was set aside in making it."""

    text: str
    warnings: tuple[str, ...]


def export_deck(design: Design, sample: int | None, seed: int, vary: Vary, corner: Choice | None) -> Exported:
    """The nominal deck or that of one sample, at any corner."""
    values, design = one_corner(design, corner)
    circuit, where = build_circuit(design), [f"corner {corner_name(values)}"] * bool(values)
    plan = plan_measures(design, circuit)
    if sample is None:
        return Exported(standalone_deck(circuit, plan, {}, "".join(where)), circuit.notes)
    variation, given = chosen_sample(design, circuit, plan, sample, seed, vary)
    about = ", ".join([f"sample {sample} of seed {seed}, varying {vary}", *where])
    return Exported(standalone_deck(variation.circuit, plan, given, about), (*circuit.notes, *variation.notes))
