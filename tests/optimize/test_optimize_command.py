"""The command: its files, its budget, carrying on, and bad input."""

import json
import signal
import subprocess
import sys

import pytest
from pytest import approx
from sizing_problems import CHEAPEST, LOW_PASS

import cuffspice
from cuffspice import InputError
from cuffspice.commands.optimize.sized_file import sized_files
from support import run_cli, wait_for, write_design


@pytest.fixture
def design(tmp_path):
    return write_design(tmp_path, LOW_PASS, "# A remark of the user's\n" + CHEAPEST)


@pytest.mark.slow
def test_sized_toml_passes_verify_and_nothing_of_the_users_is_overwritten(design, tmp_path):
    before, sized = design.read_text(), tmp_path / "out" / "sized.toml"
    done = run_cli("optimize", design, "--budget", 150, "--out", sized.parent, "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, found["feasible"]) == (0, True) and found["simulations"] <= 150
    assert design.read_text() == before and "# A remark of the user's" in sized.read_text()
    again = cuffspice.verify(sized)
    assert again.passed and again.measures["cost"].nominal == approx(found["measures"]["cost"]["nominal"], rel=1e-9)
    assert "own files" in run_cli("optimize", sized, "--out", sized.parent).stderr
    sized.write_text(edited := sized.read_text() + "# edited\n")
    cuffspice.optimize(design, budget=150, out=sized.parent)
    assert sized.with_stem("sized-1").read_text() == edited


@pytest.mark.slow
def test_a_killed_run_carries_on_to_the_same_answer_on_any_number_of_workers(design, tmp_path):
    log = tmp_path / "out" / "optimize.journal"
    command = [sys.executable, "-m", "cuffspice", "optimize", design, "--seed", "5", "--out", log.parent]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        wait_for(lambda: log.exists() and log.read_bytes().count(b"\n") > 40)
        child.send_signal(signal.SIGKILL)
    log.write_bytes(log.read_bytes()[:-7])
    resumed = cuffspice.optimize(design, seed=5, out=log.parent, workers=1)
    assert resumed.runs_reused >= 38
    assert resumed.to_json() == cuffspice.optimize(design, seed=5).to_json()
    design.with_name("circuit.cir").write_text("Other\n" + LOW_PASS.replace("{c}", "{2*c}"))
    assert cuffspice.optimize(design, seed=5, budget=40, out=log.parent).runs_reused == 0


@pytest.mark.parametrize("budget", [14, 25, 60])
def test_it_keeps_to_a_small_budget_and_says_so(design, budget):
    seen = []
    result = cuffspice.optimize(design, budget=budget, progress=lambda *step: seen.append(step))
    assert result.simulations <= budget and "budget" in [each.code for each in result.warnings]
    assert result.feasible == cuffspice.verify(result.sized).passed
    assert 0 < max(done for stage, done, _ in seen if stage == "Sizing") <= budget


@pytest.mark.parametrize(("name", "process"), [("preamp", "gf180"), ("channel-ac", None)])
def test_a_built_in_is_written_with_the_values_and_the_process_that_were_set(tmp_path, name, process):
    settings = {"pre_w_input": 1.2345e-5, "pre_m_load": 5, "surround": 4, "temperature": 37}
    design = cuffspice.load(name, process=process, set=settings)
    (tmp_path / "sized.toml").write_text(sized_files(design, tmp_path)["sized.toml"])
    written = cuffspice.load(tmp_path / "sized.toml")
    assert written.parameters == design.parameters
    assert (written.temperature, written.process.name) == (37, design.process.name)


def test_a_design_given_as_a_mapping_is_written_with_its_netlist(tmp_path):
    level = {"kind": "dc", "output": "b", "min": 1.5}
    design = {
        "netlist": "Divider\nV1 a 0 3\nR1 a b 1k\nR2 b 0 {r}\n.end\n",
        "parameters": {"r": 100},
        "measures": {"level": level},
        "optimize": {"minimize": "level", "parameters": {"r": {"min": 10, "max": "100k"}}},
    }
    cuffspice.optimize(design, out=tmp_path / "run")
    written = cuffspice.load(tmp_path / "run" / "sized.toml")
    assert written.netlist.parent == tmp_path / "run"
    assert written.parameters["r"] == pytest.approx(1000, rel=0.02)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('minimize = "cost"', 'minimize = "cots"', "optimize.minimize: unknown measure 'cots'"),
        ('minimize = "cost"', 'minimize = "cost"\nmaximize = "cost"', "only one of"),
        ("r = {", "rr = {", "unknown parameter 'rr'"),
        ("r = {", "drift = {", "condition of the corners"),
        ("min = 100, ", "", "both min and max"),
        ("min = 100", 'min = "1meg"', "must be below max"),
        ("min = 100", 'step = "1meg", min = 100', "nothing to choose"),
        (
            "[optimize.parameters]",
            'nominal.bandwidth.max = "3V"\n[optimize.parameters]',
            "nominal.bandwidth: a limit is in V",
        ),
    ],
)
def test_a_bad_table_is_refused(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        cuffspice.optimize(write_design(tmp_path, LOW_PASS, CHEAPEST.replace(old, new)))


def test_a_count_needs_a_step(tmp_path):
    template = "V1 out 0 1\n{% for k in range(n) %}\nR{{ k }} out 0 1k\n{% endfor %}"
    body = 'parameters.n = 2\nmeasures.i = { kind = "dc", current = "V1", min = "5m" }\noptimize.parameters.n = { min = 1, max = 9 }'
    with pytest.raises(InputError, match="step = 1"):
        cuffspice.optimize(write_design(tmp_path, template, body, ".cir.j2"))


def test_a_range_is_narrowed_to_a_models_bins():
    cards = ["Diode", "I1 0 g 10u", "M1 g g 0 0 n w=10u l={length}"]
    cards.append(".model n.1 nmos level=8 version=3.3.0 lmin=1u lmax=5u wmin=1u wmax=50u")
    result = cuffspice.optimize({
        "netlist": "\n".join(cards),
        "parameters": {"length": "2u"},
        "measures": {"level": {"kind": "dc", "output": "g"}},
        "optimize": {"maximize": "level", "parameters": {"length": {"min": "0.5u", "max": "40u"}}},
    })  # fmt: skip
    assert (result.to_table()["min"][0], result.parameters["length"]) == pytest.approx((1e-6, 5e-6), rel=1e-3)
