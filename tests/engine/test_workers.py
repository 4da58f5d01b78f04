"""The simulator's traps, and the workers that contain them."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import worker_tasks as tasks
from pytest import approx

import cuffspice
from cuffspice.engine.contract import Failure
from cuffspice.engine.ngspice import messages
from cuffspice.engine.pool import Calls, Pool
from support import is_alive, run_cli, wait_for, write_design


@pytest.mark.parametrize(
    ("task", "reason"),
    [
        (tasks.crash, "crashed"),
        (tasks.hang, "time limit"),
        (tasks.load_badly, "unknown subckt"),
        (tasks.charge_a_capacitor_for_ever, "no operating point"),
    ],
)
@pytest.mark.slow
def test_a_failure_is_reported_and_spoils_no_other_result(task, reason):
    pool = Pool(workers=1, timeout=3 if task is tasks.hang else 120)
    results = dict(pool.map(Calls(), [tasks.level, task, tasks.level], batch=3))
    assert results[0] == results[2] == approx(0.75)
    assert isinstance(results[1], Failure)
    assert reason in results[1].reason


def test_a_failed_analysis_leaves_no_earlier_plot():
    assert Pool().call(tasks.spectrum_after_a_failed_noise, "noise") == (None, None)


def test_plots_and_circuits_do_not_pile_up():
    plots, circuits = Pool().call(tasks.plots_after_many_runs, "runs")
    assert sum("divider" in line for line in plots) == sum("divider" in line for line in circuits) == 1


def test_workers_use_one_thread():
    assert "num_threads 1" in Pool().call(tasks.settings, "settings")


def test_harmless_messages_are_not_failures():
    chatter = [
        "Using SPARSE 1.3 as Direct Linear Solver",
        "Note: Starting dynamic gmin stepping",
        "Note: Dynamic gmin stepping completed",
    ]
    assert messages.failure(chatter) is None
    assert messages.failure([*chatter, "run simulation(s) aborted"]) is not None


@pytest.mark.parametrize(
    ("line", "is_curable"),
    [("doAnalyses: TRAN:  Timestep too small; time = 1e-9", True), ("Error: no such device or model name r9", False)],
)
def test_only_a_failure_to_converge_is_worth_a_fallback(line, is_curable):
    assert isinstance(messages.failure([line]), messages.NotConverged) == is_curable


def test_the_word_error_in_a_name_is_not_a_failure(tmp_path):
    netlist = "V1 error 0 1\nRerror error fatal 1k\nR2 fatal 0 1k"
    path = write_design(tmp_path, netlist, 'measures.error = { kind = "dc", output = "fatal" }')
    (tmp_path / "circuit.cir").write_text(f"Error amplifier: error, aborted\n{netlist}\n")
    assert cuffspice.verify(path).measures["error"].nominal == approx(0.5)


@pytest.mark.slow
def test_a_spiceinit_changes_nothing(tmp_path):
    path = write_design(tmp_path, "R1 out 0 1k", 'measures.n = { kind = "noise", output = "out", band = [1, 101] }')
    (tmp_path / ".spiceinit").write_text("set sqrnoise\noption temp=200\n")
    done = run_cli("verify", path, "--json", cwd=tmp_path, env=os.environ | {"HOME": str(tmp_path)})
    assert '"nominal": 4.071' in done.stdout


@pytest.mark.slow
def test_bsim_leaves_no_log_file_behind(tmp_path):
    netlist = ".model n nmos level=8 version=3.3.0\nI1 0 out 1u\nM1 out out 0 0 n w=1u l=1u"
    path = write_design(tmp_path, netlist, 'measures.v = { kind = "dc", output = "out" }')
    assert run_cli("verify", path, cwd=tmp_path).returncode == 0
    assert {file.name for file in tmp_path.iterdir()} == {"circuit.cir", "design.toml"}


@pytest.mark.slow
def test_no_worker_outlives_a_killed_parent(tmp_path):
    told = tmp_path / "pid"
    program = (
        "import functools, pathlib, sys, worker_tasks; from cuffspice.engine.pool import Pool;"
        "Pool().call(functools.partial(worker_tasks.hang_and_tell, pathlib.Path(sys.argv[1])), 'hang')"
    )

    with subprocess.Popen([sys.executable, "-c", program, told], cwd=Path(__file__).parent) as parent:
        try:
            worker = psutil.Process(int(wait_for(lambda: told.exists() and told.read_text())))
            assert is_alive(worker)
        finally:
            parent.kill()
    assert wait_for(lambda: not is_alive(worker))
