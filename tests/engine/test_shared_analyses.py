"""Samples that share analyses and start from the nominal operating point give what closed forms and plain ngspice do."""

from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from worker_tasks import analyses_of

import cuffspice
from cuffspice.engine.pool import Pool
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.variation.build import build_variation
from cuffspice.variation.sampling import SampleJob, checked_job
from support import BOLTZMANN, ROOM_KELVIN, plain_ngspice, write_design

SUMMER = "Va a 0 1\nVb b 0 0\nIc 0 out 0\nRa a out 1k\nRb b out 3k\nC1 out 0 100n"
DRIVES = """
vary."[RC]*" = { tolerance = "10%" }
measures.a = { kind = "gain", input = "Va", output = "out", at = "1k" }
measures.c = { kind = "gain", input = "Ic", output = "out", at = "1k" }
measures.mixed = { kind = "gain", input = { Va = 2, Vb = -1 }, output = "out", at = "1k", take = "phase" }
measures.ratio = { kind = "rejection", input = "Va", against = "Vb", output = ["out", "b"], at = "1k" }
measures.level = { kind = "dc", output = "out" }
"""
# Two open-loop stages, whose offset takes the output to a rail in some samples.
COMPARATOR = """
Vdd vdd 0 3.3
Vp p 0 1.6
Vn n 0 1.6
Ib vdd b 10u
Mb b b 0 0 nmos w=10u l=2u
Mt t b 0 0 nmos w=10u l=2u
M1 m p t 0 nmos w=4u l=2u
M2 x n t 0 nmos w=4u l=2u
M3 m m vdd vdd pmos w=10u l=2u
M4 x m vdd vdd pmos w=10u l=2u
M5 out x vdd vdd pmos w=20u l=2u
M6 out b 0 0 nmos w=10u l=2u
.options reltol=1e-7
"""
COMPARED = """
process = "generic035"
measures.level = { kind = "dc", output = "out" }
measures.gain = { kind = "gain", input = "Vp", output = "out", at = "1k" }
measures.supply = { kind = "gain", input = "Vdd", output = "out", at = "1k" }
"""


def job_of(path):
    design = cuffspice.load(path)
    circuit = build_circuit(design)
    return checked_job(build_variation(design, circuit), plan_measures(design, circuit), Pool(1))


def test_five_drives_and_the_operating_point_come_from_one_analysis(tmp_path):
    path = write_design(tmp_path, SUMMER, DRIVES)
    assert not (job := job_of(path)).reload
    assert Pool(1).call(partial(analyses_of, job), "counting") == 1
    found = cuffspice.verify(path, samples=6).samples
    ga, gb = 1 / found["Ra"], 1 / found["Rb"]
    total = ga + gb + 2j * np.pi * 1e3 * found["C1"]
    assert found["a"] == approx(abs(ga / total), rel=1e-9)
    assert found["c"] == approx(abs(1 / total), rel=1e-9)
    assert found["mixed"] == approx(np.angle((2 * ga - gb) / total, deg=True), rel=1e-9)
    assert found["ratio"] == approx(20 * np.log10(abs(ga / (gb - total))), rel=1e-9)
    assert found["level"] == approx(ga / (ga + gb), rel=1e-9)


@pytest.mark.parametrize("henries", [1e-6, 20], ids=["smooth", "resonant"])
def test_noise_is_referred_through_its_own_analysis(tmp_path, henries):
    netlist = f"V1 in 0 0\nR1 in mid 1k\nL1 mid out {henries}\nC1 out 0 100n\nR2 out 0 1meg"
    body = """
    vary."[RC]?" = { tolerance = "10%" }
    measures.noise = { kind = "noise", input = { V1 = -2 }, output = "out", band = [1, "7k"] }
    """
    found = cuffspice.verify(write_design(tmp_path, netlist, body), samples=4).samples
    for noise, r1, r2 in zip(found["noise"], found["R1"], found["R2"], strict=True):
        ohms = quad(lambda f, r1=r1, r2=r2: r1 + (r1**2 + (2 * np.pi * f * henries) ** 2) / r2, 1, 7e3)[0]
        assert noise == approx(np.sqrt(4 * BOLTZMANN * ROOM_KELVIN * ohms) / 2, rel=2e-5)


def test_a_gain_below_ngspices_floor_still_refers_the_noise(tmp_path):
    netlist = "V1 in 0 0\nE1 mid 0 in 0 1e-13\nR1 mid out 1k\nC1 out 0 1p"
    body = 'vary.R1 = { tolerance = "10%" }\nmeasures.noise = { kind = "noise", input = "V1", output = "out", at = 10 }'
    found = cuffspice.verify(write_design(tmp_path, netlist, body), samples=3).samples
    assert found["noise"] == approx(1e13 * np.sqrt(4 * BOLTZMANN * ROOM_KELVIN * found["R1"]), rel=1e-5)


def test_saturated_samples_are_plain_ngspices(tmp_path):
    path = write_design(tmp_path, COMPARATOR, COMPARED)
    assert not job_of(path).reload
    found = cuffspice.verify(path, samples=24).samples
    assert found["level"].min() < 0.1 and found["level"].max() > 3.1
    for sample in (found["level"].argmin(), found["level"].argmax(), found["gain"].argmax()):
        plain = plain_ngspice(cuffspice.deck(path, sample=int(sample)), tmp_path)
        assert [found[name][sample] for name in plain] == approx(list(plain.values()), rel=1e-4)


@pytest.mark.slow
def test_a_sample_that_needs_another_start_does_not_depend_on_those_before_it():
    design = cuffspice.load("channel")
    circuit = build_circuit(design)
    job = SampleJob(build_variation(design, circuit), plan_measures(design, circuit))
    rows = job.variation.normals(1, 0, 8)
    forward, backward = (dict(Pool(1).map(job, order, 8)) for order in (rows, rows[::-1]))
    values = [[[each.value for each in run[index].values()] for index in range(8)] for run in (forward, backward)]
    assert values[0] == values[1][::-1]
    assert any(run["saturated_100x100"].value for run in forward.values())
