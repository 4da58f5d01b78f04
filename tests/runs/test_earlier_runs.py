"""Another run in the folder is never mixed in, and never overwritten."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from run_support import BODY, FILES, clamp, contents, edit, same_samples

import cuffspice
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.run.origin import origin_of
from cuffspice.variation.build import build_variation
from support import run_cli

WHOLE = (*FILES, "samples.journal")


def fingerprint(path, set=None, process=None, **changed):
    options = {"seed": 1, "vary": "all", "engine": "ngspice", "ngspice": "39"} | changed
    design = cuffspice.load(path, set=set, process=process)
    circuit = build_circuit(design)
    variation = build_variation(design, circuit, options["vary"])
    return origin_of(design, variation, plan_measures(design, circuit), **options).fingerprint


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    cuffspice.verify(clamp(folder), samples=40, out=folder / "run")
    return folder


@pytest.fixture
def copy(first, tmp_path):
    return Path(shutil.copytree(first, tmp_path / "moved"))


@pytest.mark.parametrize(
    ("file", "old", "new", "decides"),
    [
        ("circuit.cir", "out 0 10k", "out 0 10.000000001k", True),
        ("circuit.cir", "D1 out 0", "D1 0 out", True),
        ("circuit.cir", "V1", ".option reltol=1e-5\nV1", True),
        ("diode.lib", "1e-14", "2e-14", True),
        ("design.toml", '"5%"', '"6%"', True),
        ("design.toml", "sigma", "tolerance", True),
        ("design.toml", '"5%"', '"5%", correlation = 0.1', True),
        ("design.toml", '"out"', '"in"', True),
        ("design.toml", "vary.", "temperature = 37\nvary.", True),
        ("design.toml", "0.57", '0.58, about = "words"', False),
        ("design.toml", "vary.", "yield_target = 0.9\nvary.", False),
        ("circuit.cir", "V1", "* A comment\nV1", False),
    ],
)
def test_the_fingerprint_covers_what_decides_a_sample_and_no_more(first, copy, file, old, new, decides):
    edit(copy / file, old, new)
    assert (fingerprint(copy / "design.toml") != fingerprint(first / "design.toml")) == decides


def test_the_fingerprint_covers_the_options(first):
    changes = [{}, {"seed": 2}, {"vary": "process"}, {"engine": "symbolic"}, {"ngspice": "44"}]
    assert len({fingerprint(first / "design.toml", **change) for change in changes}) == len(changes)


@pytest.mark.slow
def test_the_fingerprint_is_the_same_in_another_process():
    program = "from test_earlier_runs import fingerprint as f; print(f('preamp', process='gf180'))"
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == [fingerprint("preamp", process="gf180")]


@pytest.mark.slow
def test_a_changed_model_moves_the_earlier_run_aside_and_a_return_finds_it(first, copy):
    design, run = copy / "design.toml", copy / "run"
    edit(copy / "diode.lib", "1e-14", "0.5e-14")
    done = run_cli("verify", design, "--samples", 40, "--out", run)
    assert done.returncode == 0
    assert f"kept in {run / 'earlier' / '001'}" in done.stderr
    assert contents(run / "earlier" / "001", WHOLE) == contents(first / "run", WHOLE)
    changed = cuffspice.reopen(run).samples
    assert same_samples(changed, cuffspice.verify(design, samples=40).samples)
    assert (changed["level"] > cuffspice.reopen(run / "earlier" / "001").samples["level"]).all()

    edit(copy / "diode.lib", "0.5e-14", "1e-14")
    assert cuffspice.verify(design, samples=40, out=run).samples_reused == 40
    assert same_samples(cuffspice.reopen(run / "earlier" / "002").samples, changed)


def test_a_changed_limit_is_judged_on_the_stored_samples_and_the_earlier_report_is_kept(first, copy):
    edit(copy / "design.toml", "0.57", "0.7")
    result = cuffspice.verify(copy / "design.toml", samples=40, out=copy / "run")
    assert (result.samples_reused, result.monte_carlo.yield_) == (40, 0)
    assert contents(copy / "run" / "earlier" / "001") == contents(first / "run")


def test_save_keeps_an_earlier_run_too(first, copy):
    result = cuffspice.verify(copy / "design.toml", samples=0, seed=2)
    result.save(copy / "run")
    assert "earlier" in result.warnings[-1]
    assert contents(copy / "run" / "earlier" / "001", WHOLE) == contents(first / "run", WHOLE)
    assert not (copy / "run" / "samples.journal").exists()


def test_a_move_that_was_cut_short_is_finished(first, copy):
    (moving := copy / "run" / "earlier" / ".moving").mkdir(parents=True)
    (copy / "run" / "run.npz").rename(moving / "run.npz")
    cuffspice.verify(copy / "design.toml", samples=0, seed=2, out=copy / "run")
    assert contents(copy / "run" / "earlier" / "001", WHOLE) == contents(first / "run", WHOLE)


def test_a_journal_that_cannot_be_read_is_kept_and_not_used(copy):
    edit(copy / "run" / "samples.journal", '"format": 1', '"format": 2')
    before = contents(copy / "run", WHOLE)
    assert cuffspice.verify(copy / "design.toml", samples=1, out=copy / "run").samples_reused == 0
    assert contents(copy / "run" / "earlier" / "001", WHOLE) == before


def test_a_design_that_the_symbolic_engine_refuses_leaves_the_folder_as_it_was(first, copy):
    with pytest.raises(cuffspice.InputError, match="D1 is not linear"):
        cuffspice.verify(copy / "design.toml", samples=0, engine="symbolic", out=copy / "run")
    assert contents(copy / "run", WHOLE) == contents(first / "run", WHOLE)


def test_bad_input_leaves_the_folder_as_it_was(first, copy):
    clamp(copy, BODY + "corners.nothing = [1, 2]")
    with pytest.raises(cuffspice.InputError, match="nothing"):
        cuffspice.verify(copy / "design.toml", seed=2, out=copy / "run")
    assert contents(copy / "run", WHOLE) == contents(first / "run", WHOLE)
