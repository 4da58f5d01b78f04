"""--engine symbolic against ngspice on the same draws, and against closed forms."""

import json

import numpy as np
import pytest

import cuffspice
from cuffspice.engine.linear.array_solver import solve_arrays
from cuffspice.run import symbolic_engine
from support import run_cli, write_design

RESONATOR = """
.param r=600
V1 in 0 2
V2 hum 0 0
R1 in a {r}
L1 a out 10m
C1 out 0 100n
R2 out hum 100k
B1 loop 0 v=50*v(out)+1
"""
RESONATOR_MEASURES = """
vary = { r = { sigma = "45%" }, "[LC]1" = { tolerance = "20%" }, R2 = { sigma = "5%", distribution = "lognormal" } }
[measures]
level = { kind = "dc", output = "loop" }
current = { kind = "dc", current = "V1", signed = true }
gain = { kind = "gain", input = "V1", output = "out", at = 4000, min = 1 }
edge = { kind = "bandwidth", input = "V1", output = "out", at = 10 }
hum = { kind = "rejection", input = "V1", against = "V2", output = "out", at = 50 }
noise = { kind = "noise", output = "out", band = [10, 2e4] }
margin = { kind = "phase_margin", input = "V1", output = "loop", at = 10 }
product = { kind = "expression", value = "gain * edge / r" }
"""


def both(design, samples, **options):
    return (cuffspice.verify(design, samples=samples, engine=engine, **options) for engine in ("symbolic", "ngspice"))


@pytest.mark.slow
def test_every_kind_of_measure_matches_ngspice_sample_by_sample(tmp_path):
    ours, theirs = both(write_design(tmp_path, RESONATOR, RESONATOR_MEASURES), 200)
    assert 0 < ours.engine.left_to_ngspice < 150  # the sharper resonances
    assert ours.monte_carlo.failures == theirs.monte_carlo.failures != []  # a wide normal draw makes r negative
    assert ours.monte_carlo.yield_ == theirs.monte_carlo.yield_
    for name in ours.measures:
        tolerance = 1e-4 if name in ("edge", "noise", "product", "margin") else 1e-7
        np.testing.assert_allclose(ours.samples[name], theirs.samples[name], tolerance, err_msg=name)
    assert ours.to_dict()["engine"]["disagreeing"] == []


@pytest.mark.parametrize("interface", ["resistive", "capacitive"])
@pytest.mark.slow
def test_a_tripole_matches_ngspice(interface):
    ours, theirs = both("quasi-tripole", 40, set={"interface": interface})
    for name in ("residual_emg", "noise", "sir"):
        np.testing.assert_allclose(ours.samples[name], theirs.samples[name], 1e-6)


def test_many_samples_follow_the_closed_form_and_the_extremes_are_run_again(tmp_path):
    body = 'vary."R*" = { sigma = "1%" }\nmeasures.level = { kind = "dc", output = "out" }'
    result = cuffspice.verify(
        write_design(tmp_path, "V1 in 0 1\nR1 in out 10k\nR2 out 0 10k", body), samples=100_000, engine="symbolic"
    )
    columns = result.samples
    np.testing.assert_allclose(columns["level"], columns["R2"] / (columns["R1"] + columns["R2"]), 1e-12)
    assert {columns["level"].argmin(), columns["level"].argmax()} < set(result.to_dict()["engine"]["rerun"])


@pytest.mark.slow
def test_a_wrong_sample_fails_the_run(monkeypatch):
    sound = symbolic_engine.Evaluator.read

    def one_is_wrong(*arguments):
        found = sound(*arguments)
        return found | {
            "noise": found["noise"]._replace(value=found["noise"].value * np.where(np.arange(2000) == 1234, 2, 1))
        }

    monkeypatch.setattr(
        symbolic_engine, "Evaluator", type("Faulty", (symbolic_engine.Evaluator,), {"read": one_is_wrong})
    )
    result = cuffspice.verify("true-tripole", samples=2000, engine="symbolic")
    assert result.exit_status == 1
    assert result.failures[0].startswith("noise: ngspice does not confirm")


@pytest.mark.parametrize(("design", "culprit"), [("preamp", "Xpre.Mtail"), ("transformer", "Dflyback")])
def test_a_nonlinear_design_is_refused_by_name(design, culprit):
    with pytest.raises(cuffspice.InputError, match=f"{culprit} is not linear"):
        cuffspice.verify(design, samples=0, engine="symbolic")


@pytest.mark.slow
def test_the_command_states_the_agreement():
    done = run_cli("verify", "screened-tripole", "--engine", "symbolic", "--samples", 500, "--json")
    assert json.loads(done.stdout)["engine"]["relative_errors"]["residual_emg"] < 1e-9


def test_a_system_that_the_shared_pivots_do_not_suit_is_flagged():
    corner = np.array([[1.0], [1e-18], [0.0]])
    unknowns, satisfied = solve_arrays([{0: corner, 1: 1.0}, {0: 1.0, 1: 2.0}], {0: 1.0, 1: 3.0})
    assert satisfied[:, 0].tolist() == [True, False, False]
    assert (unknowns[0][0, 0], unknowns[1][0, 0]) == (-1, 2)
