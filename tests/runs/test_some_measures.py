"""A run of only some of a design's measures."""

import json

import numpy as np
import pytest
from run_support import clamp

import cuffspice
from support import run_cli

NETLIST = "V1 in 0 2\nR1 in out 10k\nR2 out 0 10k\nC1 out 0 1n"
BODY = """
vary."R*" = { sigma = "1%" }
corners.temperature = [0, 50]
[measures]
level = { kind = "dc", output = "out" }
twice = { kind = "expression", value = "2 * level", min = 1.5 }
gain = { kind = "gain", input = "V1", output = "out", at = 10, min = 0.9 }
"""


@pytest.mark.slow
def test_the_verdict_says_what_it_leaves_out_and_is_not_mixed_with_a_whole_run(tmp_path):
    design, run = clamp(tmp_path, BODY, NETLIST), tmp_path / "run"
    done = run_cli("verify", design, "--measure", "TWICE", "--samples", 5, "--out", run, "--json")
    some = json.loads(done.stdout)
    assert (done.returncode, some["title"], some["monte_carlo"]["yield"]) == (0, "design (only level, twice)", 1)
    assert list(some["measures"]) == list(some["corners"][0]["measures"]) == ["level", "twice"]
    assert "leave out gain" in some["warnings"][0]

    whole = cuffspice.verify(design, samples=5, out=run)
    assert (whole.passed, whole.monte_carlo.yield_, whole.samples_reused) == (False, 0, 0)
    assert np.array_equal(whole.samples["twice"], cuffspice.reopen(run / "earlier" / "001").samples["twice"])
    trace = cuffspice.reopen(run).traces["gain"]
    assert trace.series["response"] == pytest.approx(0.5 / (1 + 2j * np.pi * trace.x * 5e3 * 1e-9))


@pytest.mark.parametrize(("measures", "said"), [("levle", "Did you mean 'level'"), ([], "at least one")])
def test_a_choice_of_no_measure_is_refused(tmp_path, measures, said):
    with pytest.raises(cuffspice.InputError, match=said):
        cuffspice.verify(clamp(tmp_path, BODY, NETLIST), measures=measures)
