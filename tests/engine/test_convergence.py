"""The order in which easier forms of a circuit are tried."""

from functools import partial

import cuffspice
from cuffspice.engine.ngspice.commands import IDLE_CARD
from cuffspice.engine.ngspice.convergence import convergence_fallbacks
from cuffspice.engine.pool import Pool
from cuffspice.netlist.build import build_circuit
from cuffspice.netlist.deck import DeckWriter
from cuffspice.netlist.names import DeckNames
from support import LEVEL, write_design


def steps_of(circuit, session):
    steps = []

    def load(form):
        steps.append(("search", form.options.get("reltol"), "rshunt" in form.options))
        session.load([*DeckWriter(form, DeckNames(form), form.nominal).cards(), IDLE_CARD])

    for form, _ in convergence_fallbacks(circuit, session, load):
        steps.append(("try", form.options.get("reltol"), bool(form.hints)))
    return steps


def test_plain_ngspices_own_way_comes_before_the_search_that_may_never_end(tmp_path):
    circuit = build_circuit(cuffspice.load(write_design(tmp_path, "V1 in 0 1\nR1 in out 1k\nR2 out 0 1k", LEVEL)))
    steps = Pool(1).call(partial(steps_of, circuit), "The search")
    assert steps.index(("try", 1e-3, False)) < steps.index(("search", 1e-3, True))
