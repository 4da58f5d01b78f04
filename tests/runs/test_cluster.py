"""A real Dask scheduler and workers, started here on loopback. The tests run in order, as it grows and is taken down."""

import json
import os
import shutil
import socket
import subprocess
import sys
from functools import partial
from pathlib import Path

import cluster_tasks as tasks
import psutil
import pytest
from distributed import Client
from run_support import clamp, same_samples, start

import cuffspice
from cuffspice.engine.cluster import open_pool
from cuffspice.engine.contract import Failure
from cuffspice.engine.pool import Calls
from support import is_alive, run_cli, wait_for

pytestmark = pytest.mark.slow
QUIET = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    """Each worker starts in an empty folder."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def launch(self, program, *arguments):
        (home := self.folder / str(len(self.processes))).mkdir()
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent), "TMPDIR": str(home)}
        options = {"cwd": home, "env": environment, "stderr": subprocess.DEVNULL}
        self.processes.append(start(f"distributed.cli.dask_{program}", *QUIET, *arguments, **options))

    def connect(self):
        told = self.folder / "scheduler.json"
        self.launch("scheduler", "--port", 0, "--scheduler-file", told)
        wait_for(lambda: told.exists() and told.read_text().rstrip().endswith("}"))
        self.address = json.loads(told.read_text())["address"]
        self.client = Client(self.address, set_as_default=False, timeout=300)
        return self.client


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        with cluster.connect():
            yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(bare):
    for _ in range(2):
        bare.launch("worker", bare.address, "--no-nanny", "--nthreads", 1)
    bare.client.wait_for_workers(2, timeout=300)
    return bare


def test_a_scheduler_without_workers_is_not_waited_on_for_ever(bare, tmp_path):
    with pytest.raises(cuffspice.SimulatorError, match="no worker"):
        cuffspice.verify(clamp(tmp_path), scheduler=bare.client, timeout=0.3)


def test_the_command_gives_the_same_result_and_needs_no_ngspice_of_its_own(cluster, tmp_path):
    design = clamp(tmp_path)
    without = os.environ | {"NGSPICE_LIBRARY_PATH": str(tmp_path / "none.so")}
    done = run_cli("verify", design, "--samples", 200, "--scheduler", cluster.address, "--json", env=without)
    assert done.stdout == cuffspice.verify(design, samples=200).to_json() + "\n", done.stderr


@pytest.mark.parametrize(("command", "what"), [("sweep", "R1=5k,20k"), ("compare", "design.toml:temperature=50")])
def test_sweep_and_compare_run_there_too(cluster, tmp_path, command, what):
    arguments = (command, clamp(tmp_path), what, "--samples", 10, "--json")
    without = os.environ | {"NGSPICE_LIBRARY_PATH": str(tmp_path / "none.so")}
    done = run_cli(*arguments, "--scheduler", cluster.address, cwd=tmp_path, env=without)
    assert json.loads(done.stdout or "{}").get("exit_status") in (0, 1), done.stderr
    assert done.stdout == run_cli(*arguments, cwd=tmp_path).stdout


def test_a_crash_of_ngspice_spoils_one_item_and_no_dask_worker(cluster):
    before = cluster.client.nthreads()
    with open_pool(None, 120, cluster.client) as pool:
        results = dict(pool.map(Calls(), [partial(tasks.echo, 0), tasks.crash, partial(tasks.echo, 2)], batch=3))
    assert (results[0], results[2]) == (0, 2)
    assert isinstance(results[1], Failure)
    assert cluster.client.nthreads() == before


def test_bad_input_that_a_worker_finds_reaches_the_user(cluster):
    with open_pool(None, 120, cluster.client) as pool, pytest.raises(cuffspice.InputError, match="from afar"):
        pool.call(tasks.refuse, "refusal")


def test_results_of_two_versions_of_ngspice_are_not_mixed(cluster):
    with (
        open_pool(None, 120, cluster.client) as pool,
        pytest.raises(cuffspice.SimulatorError, match="different versions"),
    ):
        pool.ngspice_versions.add("an earlier batch's")
        pool.call(partial(tasks.echo, 0), "echo")


def test_a_worker_killed_mid_run_changes_nothing(cluster, tmp_path):
    design = clamp(tmp_path / "design")
    expected = cuffspice.verify(design, samples=1200)
    victim, orphans = cluster.processes[-1], []

    def sabotage(stage, done, total):
        if done == 1:
            shutil.rmtree(design.parent)  # the workers must never have needed its files
        if done == 300:
            orphans.extend(psutil.Process(victim.pid).children())
            victim.kill()

    result = cuffspice.verify(design, samples=1200, scheduler=cluster.client, progress=sabotage)
    assert len(cluster.client.nthreads()) == 1
    assert same_samples(result.samples, expected.samples)
    assert result.to_json() == expected.to_json()
    assert orphans
    wait_for(lambda: not any(map(is_alive, orphans)))


def test_the_loss_of_the_scheduler_ends_a_run_that_can_carry_on(cluster, tmp_path):
    design, scheduler = clamp(tmp_path), cluster.processes[0]

    def sabotage(stage, done, total):
        if done == 100:
            scheduler.kill()

    with pytest.raises(cuffspice.SimulatorError, match="scheduler"):
        cuffspice.verify(design, samples=1200, scheduler=cluster.address, out=tmp_path / "run", progress=sabotage)
    resumed = cuffspice.verify(design, samples=1200, out=tmp_path / "run")
    assert 100 <= resumed.samples_reused < 1200
    assert resumed.to_json() == cuffspice.verify(design, samples=1200).to_json()


def test_a_scheduler_that_is_not_there_is_bad_input(tmp_path):
    with socket.socket() as closed:  # held, so that nothing else can be listening on it
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = run_cli("verify", clamp(tmp_path), "--scheduler", address, "--timeout", 1)
    assert done.returncode == 2
    assert f"cannot connect to {address}" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("address", [" ", "nonsense://127.0.0.1:1", "127.0.0.1:port", "127.0.0.1", 5])
def test_what_is_no_address_is_bad_input(tmp_path, address):
    with pytest.raises(cuffspice.InputError, match="such as tcp://HOST:8786"):
        cuffspice.verify(clamp(tmp_path), scheduler=address)


def test_without_dask_it_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(cuffspice.InputError, match=r"cuffspice\[cluster\]"):
        cuffspice.verify(clamp(tmp_path), scheduler=" ")
