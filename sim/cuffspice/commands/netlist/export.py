"""Write a design's deck for plain ngspice."""

from cuffspice.commands.netlist.options import DeckOptions
from cuffspice.measures.export import standalone_deck
from cuffspice.run.prepare import prepare
from cuffspice.variation.corners import corner_name
from cuffspice.waivers import unwaived


def export_deck(options: DeckOptions) -> tuple[str, list[str]]:
    """Return the nominal deck or that of one sample, at any corner, and the warnings that the design does not waive."""
    prepared = prepare(options.load(options.design), corner=options.corner, vary=options.vary, is_written_out=True)
    circuit, warnings = prepared.trimmed().circuit, list(prepared.circuit.notes)
    given, about = {}, []
    if options.sample is not None:
        given, circuit = prepared.sample(options.sample, options.seed), prepared.variation.circuit
        warnings += prepared.variation.notes
        about.append(f"sample {options.sample} of seed {options.seed}, varying {options.vary}")
    if prepared.corner:
        about.append(f"corner {corner_name(prepared.corner)}")
    deck = standalone_deck(circuit, prepared.plan, given, ", ".join(about))
    return deck, unwaived(warnings, prepared.design.file.waive)
