"""The trial that decides whether altering a loaded circuit can be trusted."""

import pytest

import cuffspice
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.ngspice.pool import Pool
from cuffspice.variation.build import build_variation
from cuffspice.variation.sampling import checked_job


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
