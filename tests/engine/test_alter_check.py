"""The trial that decides whether altering a loaded circuit can be trusted."""

import pytest

import cuffspice
from cuffspice.engine.pool import Pool
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.variation.build import build_variation
from cuffspice.variation.sampling import checked_job
from support import write_design


class DeafPool(Pool):
    """Stands for a model that accepts an alter and stays at nominal."""

    def map(self, job, items, batch=1):
        return super().map(job, [row * job.reload for row in items], batch)


@pytest.mark.parametrize("vary", ["all", "process"])
@pytest.mark.parametrize(("pool", "reloads"), [(Pool(), False), (DeafPool(), True)])
def test_samples_are_reloaded_only_if_altering_gives_another_result(vary, pool, reloads):
    design = cuffspice.load("preamp")
    circuit = build_circuit(design)
    assert checked_job(build_variation(design, circuit, vary), plan_measures(design, circuit), pool).reload == reloads


def test_a_size_on_the_edge_of_two_model_bins_is_still_altered(tmp_path):
    netlist = "Vg g 0 1\nVd d 0 1\nM1 d g 0 0 nmos w=10u l=10u"
    design = cuffspice.load(
        write_design(tmp_path, netlist, 'process = "gf180"\nmeasures.i = { kind = "dc", current = "Vd" }')
    )
    circuit = build_circuit(design)
    assert not checked_job(build_variation(design, circuit), plan_measures(design, circuit), Pool(1)).reload
