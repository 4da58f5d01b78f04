"""Write a design's deck for plain ngspice."""

from typing import NamedTuple

from cuffspice.design.design import Design
from cuffspice.errors import InputError
from cuffspice.measures.export import standalone_deck
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.studies.chosen_sample import chosen_sample
from cuffspice.variation.build import Vary
from cuffspice.variation.corners import process_corner


class Exported(NamedTuple):
    """A deck, and what was set aside in making it."""

    text: str
    warnings: tuple[str, ...]


def export_deck(design: Design, sample: int | None, seed: int, vary: Vary, corner: str | None) -> Exported:
    """The nominal deck, that of a process corner, or that of one sample."""
    if corner is not None and sample is not None:
        raise InputError("--corner and --sample do not go together: samples are drawn about the nominal corner.")
    circuit = build_circuit(design, None if corner is None else process_corner(design, corner, "--corner"))
    plan = plan_measures(design, circuit)
    if sample is None:
        return Exported(standalone_deck(circuit, plan, {}, f"process corner {corner}" if corner else ""), circuit.notes)
    variation, given = chosen_sample(design, circuit, plan, sample, seed, vary)
    text = standalone_deck(variation.circuit, plan, given, f"sample {sample} of seed {seed}, varying {vary}")
    return Exported(text, (*circuit.notes, *variation.notes))
