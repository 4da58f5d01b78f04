"""The order in which easier forms of a circuit are tried."""

from functools import partial

import cuffspice
from cuffspice.engine.ngspice.commands import IDLE_CARD
from cuffspice.engine.ngspice.convergence import convergence_fallbacks, is_coarse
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


def fallbacks_of(circuit, session):
    def load(form):
        session.load([*DeckWriter(form, DeckNames(form), form.nominal).cards(), IDLE_CARD])

    return [(form.options.get("reltol"), remark) for form, remark in convergence_fallbacks(circuit, session, load)]


def test_a_remark_that_comes_from_a_worker_is_coarse_only_if_the_tolerances_were_loosened(tmp_path):
    circuit = build_circuit(cuffspice.load(write_design(tmp_path, "V1 in 0 1\nR1 in out 1k\nR2 out 0 1k", LEVEL)))
    fallbacks = Pool(1).call(partial(fallbacks_of, circuit), "The search")
    assert {(reltol, is_coarse(remark)) for reltol, remark in fallbacks} == {(None, False), (1e-4, True), (1e-3, True)}


def test_plain_ngspices_own_way_comes_before_the_search_that_may_never_end(tmp_path):
    circuit = build_circuit(cuffspice.load(write_design(tmp_path, "V1 in 0 1\nR1 in out 1k\nR2 out 0 1k", LEVEL)))
    steps = Pool(1).call(partial(steps_of, circuit), "The search")
    assert steps.index(("try", 1e-3, False)) < steps.index(("search", 1e-3, True))
