"""`sensitivity` against closed forms."""

import json

import numpy as np
import pytest
from pytest import approx

import cuffspice
from support import LEVEL, run_cli, write_design

DIVIDER = "V1 in 0 1\nR1 in out 1k\nR2 out 0 3k"
SLOPE = 3 / 16
"""Of the divider's output, for a relative change in either resistor."""


def examined(folder, netlist, body):
    return cuffspice.sensitivity(write_design(folder, netlist, body))


def test_sigma_and_shares_of_a_divider(tmp_path):
    result = examined(tmp_path, DIVIDER, 'vary.R1 = { sigma = "1%" }\nvary.R2 = { tolerance = "3%" }\n' + LEVEL)
    level = result.measures["level"]
    assert level.sigma == approx(SLOPE * 0.02, rel=2e-3)
    assert level.contributions == approx({"R2": 0.75, "R1": 0.25}, abs=2e-3)
    assert level.linear and not result.warnings


@pytest.mark.parametrize(("spread", "sigma", "left"), [("sigma", 0.01, 0.2), ("tolerance", 0.01 / 3**0.5, 0.21406)])
def test_correlated_parts_track(tmp_path, spread, sigma, left):
    """Uniform draws whose normal numbers have a correlation of 0.8 keep 6/π asin(0.4) of it."""
    body = f'vary."R?" = {{ {spread} = "1%", correlation = 0.8 }}\n' + LEVEL
    assert examined(tmp_path, DIVIDER, body).measures["level"].sigma == approx(
        SLOPE * sigma * (2 * left) ** 0.5, rel=3e-3
    )


def test_the_range_of_a_tolerance_ends_at_its_bounds(tmp_path):
    level = examined(tmp_path, "V1 out 0 1\nR1 out 0 1", 'vary.V1 = { tolerance = "10%" }\n' + LEVEL).measures["level"]
    assert level.range == approx((0.9, 1.1), abs=1e-3)


def test_a_rejection_folds_about_its_null(tmp_path):
    netlist = "Vc c 0 0\nVd p c 0\nR1 p a 1k\nR2 a 0 1k\nR3 c b 1k\nR4 b 0 1k"
    measure = 'measures.cmrr = { kind = "rejection", input = "Vd", against = "Vc", output = ["a", "b"], at = 1 }'
    cmrr = examined(tmp_path, netlist, 'vary."R?" = { sigma = "0.1%" }\n' + measure).measures["cmrr"]
    assert (cmrr.of, cmrr.linear) == ("response", True)
    assert cmrr.response_sigma == approx(1e-3, rel=1e-3)
    # The logarithm of a normal number's size has a mean of -(γ + ln 2)/2, and a variance of π²/8.
    decibels = 20 / np.log(10)
    assert cmrr.mean == approx(60 + decibels * (np.euler_gamma + np.log(2)) / 2, abs=0.2)
    assert cmrr.sigma == approx(decibels * np.pi / 8**0.5, rel=0.03)
    assert list(cmrr.contributions.values()) == approx([0.25] * 4, abs=1e-3)


@pytest.mark.parametrize("formula", ["x*x", "x + y*y", "x + y*z", "abs(x)", "min(x, 2)", "x + (y > 0.5 ? 3 : 0)"])
def test_it_says_when_monte_carlo_is_needed(tmp_path, formula):
    netlist = f".param x=0 y=0 z=0\nV1 out 0 {{{formula}}}\nV2 other 0 {{x + y + z}}\nR1 out other 1k"
    body = 'vary."[xyz]" = { sigma = 1 }\nmeasures.other = { kind = "dc", output = "other" }\n' + LEVEL
    result = examined(tmp_path, netlist, body)
    assert not result.measures["level"].linear and result.measures["other"].linear
    assert [each.code for each in result.warnings] == ["nonlinear"]
    assert "needs Monte Carlo" in result.to_html()


@pytest.mark.parametrize(
    ("formula", "spread", "is_linear"),
    [
        ("x + 9 * max(y - 2.7, 0)", "sigma = 1", False),
        ("x + 9 * min(y + 2.7, 0)", "sigma = 1", False),
        ("x + 9 * max(y - 3.1, 0)", "sigma = 1", True),
        ("x + (y > 0.999 ? 3 : 0)", "tolerance = 1", False),
        ("x + (y > 1.001 ? 3 : 0)", "tolerance = 1", True),
        ("x + 1e-6 * sqrt(y + 2.8)", "sigma = 1", False),
    ],
)
def test_each_variable_is_tried_to_its_ends(tmp_path, formula, spread, is_linear):
    netlist = f".param x=0 y=0\nV1 out 0 {{{formula}}}\nR1 out 0 1k"
    result = examined(tmp_path, netlist, f"vary.x = {{ sigma = 1 }}\nvary.y = {{ {spread} }}\n" + LEVEL)
    assert result.measures["level"].linear == is_linear


def test_matched_parts_are_not_pulled_apart(tmp_path):
    """The difference has a sigma of 0.045, so its clamp is 11 sigma away."""
    netlist = ".param x=0 y=0\nV1 out 0 {min(x - y, 0.5)}\nR1 out 0 1k"
    assert (
        examined(tmp_path, netlist, 'vary."[xy]" = { sigma = 1, correlation = 0.999 }\n' + LEVEL)
        .measures["level"]
        .linear
    )


@pytest.mark.slow
def test_the_command_takes_about_three_runs_a_variable(tmp_path):
    netlist = "I1 0 n0 1m\n" + "\n".join(f"R{n} n{n} {f'n{n + 1}' if n < 99 else 0} 10" for n in range(100))
    body = 'vary."R*" = { sigma = "2%" }\nmeasures.level = { kind = "dc", output = "n0" }'
    done = run_cli("sensitivity", write_design(tmp_path, netlist, body), "--json", "--out", tmp_path / "out")
    found = json.loads(done.stdout)
    assert found["measures"]["level"]["sigma"] == approx(0.002)
    assert 300 < found["simulations"] < 320
    assert sorted(path.suffix for path in (tmp_path / "out").iterdir()) == [".csv", ".html", ".json"]


def test_an_unstable_circuit_fails(tmp_path):
    netlist = "V1 in 0 1\nR1 in out 1k\nR2 out 0 -500\nC1 out 0 1n"
    assert examined(tmp_path, netlist, 'vary.R1 = { sigma = "1%" }\n' + LEVEL).exit_status == 1


@pytest.mark.slow
def test_the_preamp_agrees_with_monte_carlo():
    names = ["gain", "cmrr", "noise", "offset", "bandwidth"]
    sampled = cuffspice.verify("preamp", measures=names, samples=1000, corners=False).measures
    for name, found in cuffspice.sensitivity("preamp", measures=names).measures.items():
        samples = sampled[name].monte_carlo
        assert found.linear and found.sigma == approx(samples.sigma, rel=0.1)
        assert found.contributions == approx(samples.contributions, abs=0.02)
