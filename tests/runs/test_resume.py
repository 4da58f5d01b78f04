"""A run that is cut short carries on, and gives what an unbroken one does."""

import resource
import signal
import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import psutil
import pytest
from run_support import Counter, clamp, contents, same_samples, start, stored

import cuffspice
from cuffspice.commands.load.command import load
from cuffspice.commands.verify.samples_table import write_csv
from cuffspice.engine.contract import Failure
from cuffspice.engine.pool import Pool
from cuffspice.measures.measure import Reading
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.run.monte_carlo import drawn_values
from cuffspice.store.journal import Journal
from cuffspice.store.snapshot import read_snapshot, write_snapshot
from cuffspice.variation.build import build_variation
from cuffspice.variation.sampling import SampleJob
from support import empty_table, run_cli, wait_for

SAMPLES = 1100  # past the first block of draws


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    return clamp(tmp_path_factory.mktemp("design"))


@pytest.fixture(scope="module")
def unbroken(design):
    folder = design.parent / "unbroken"
    cuffspice.verify(design, samples=SAMPLES, workers=1, out=folder)
    return folder


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "Ctrl-C"])
@pytest.mark.slow
def test_a_killed_run_held_its_folder_and_carries_on(design, tmp_path, how):
    def heed_ctrl_c():  # a test run in the background inherits "ignore"
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with start("cuffspice", "verify", design, "--samples", 10**6, "--out", tmp_path, preexec_fn=heed_ctrl_c) as run:
        try:
            wait_for(lambda: stored(tmp_path) > 100)
            with pytest.raises(cuffspice.InputError, match="in use by another run"):
                cuffspice.verify(design, samples=5, seed=2, out=tmp_path)
            run.send_signal(how)
            said = run.communicate(timeout=300)[1]
        finally:
            run.kill()
    if how == signal.SIGINT:
        assert run.returncode == 130
        assert "The same command carries on" in said
        assert "Traceback" not in said
    with pytest.raises(cuffspice.InputError, match="has not finished"):
        cuffspice.reopen(tmp_path)

    kept, simulated = stored(tmp_path), Counter()
    resumed = cuffspice.verify(design, samples=kept + 300, workers=2, out=tmp_path, progress=simulated)
    fresh = cuffspice.verify(design, samples=kept + 300, workers=1)
    assert resumed.samples_reused + simulated.count == kept + 300
    assert resumed.samples_reused > 0
    assert same_samples(resumed.samples, fresh.samples)
    assert resumed.to_json() == fresh.to_json()


@pytest.mark.parametrize("room", [10_000, 50_000], ids=["among the samples", "in the report"])
@pytest.mark.slow
def test_a_full_disk_loses_nothing(design, unbroken, tmp_path, room):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    done = run_cli("verify", design, "--samples", SAMPLES, "--out", tmp_path, preexec_fn=limit)
    assert done.returncode == 2
    assert "cannot write" in done.stderr
    assert "The same command carries on" in done.stderr
    assert {file.name for file in tmp_path.iterdir()} <= {".run.lock", "samples.journal"}
    kept = stored(tmp_path)
    assert kept == SAMPLES if room == 50_000 else 100 < kept < SAMPLES

    assert cuffspice.verify(design, samples=SAMPLES, out=tmp_path).samples_reused == kept
    assert contents(tmp_path) == contents(unbroken)


def test_torn_changed_and_missing_lines_are_simulated_again(design, unbroken, tmp_path):
    lines = (unbroken / "samples.journal").read_bytes().splitlines(keepends=True)
    lines[5] = lines[5].replace(b",0.5", b",0.4")
    lines[700] = b"\0" * 20 + b"\n"
    del lines[30]
    (tmp_path / "samples.journal").write_bytes(b"".join(lines)[:-4])
    simulated = Counter()
    result = cuffspice.verify(design, samples=SAMPLES, out=tmp_path, progress=simulated)
    assert simulated.count == 4
    assert any("2 damaged lines" in warning for warning in result.warnings)
    assert contents(tmp_path) == contents(unbroken)


def test_more_samples_extend_a_run_and_fewer_lose_nothing(design, unbroken, tmp_path):
    def simulated(samples):
        cuffspice.verify(design, samples=samples, out=tmp_path, progress=(counter := Counter()))
        return counter.count

    assert (simulated(300), simulated(SAMPLES)) == (300, SAMPLES - 300)
    assert contents(tmp_path) == contents(unbroken)
    assert not (tmp_path / "earlier").exists()

    assert simulated(10) == 0
    assert cuffspice.reopen(tmp_path).monte_carlo.samples == 10
    assert contents(tmp_path / "earlier" / "001") == contents(unbroken)
    assert stored(tmp_path) == SAMPLES


@pytest.mark.slow
def test_workers_that_are_killed_from_outside_are_replaced(design, unbroken):
    killed = []

    def sabotage(stage, done, total):
        for child in psutil.Process().children() if done == 100 else ():
            if child.status() != psutil.STATUS_ZOMBIE and "cuffspice.engine.worker" in child.cmdline():
                child.kill()
                killed.append(child)

    cuffspice.verify(design, samples=40, workers=4)  # leaves idle workers, which may be hired as they die
    result = cuffspice.verify(design, samples=SAMPLES, workers=1, progress=sabotage)
    assert killed
    assert same_samples(result.samples, cuffspice.reopen(unbroken).samples)


@pytest.mark.slow
def test_writing_more_samples_takes_no_more_memory(design, unbroken, tmp_path):
    loaded = load(design)
    draws = partial(drawn_values, build_variation(loaded, build_circuit(loaded), "all"), 1)

    def peak(samples):
        run = replace(read_snapshot(unbroken / "run.npz"), table=empty_table(samples, level=False), draws=draws)
        with (tmp_path / "samples.csv").open("w") as file:
            tracemalloc.start()
            try:
                write_csv(run, file)
                write_snapshot(run, tmp_path / "run.npz")
                return tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()

    assert peak(120_000) < 1.2 * peak(40_000)


def test_the_journal_keeps_every_bit_and_forgets_what_another_try_may_mend(tmp_path):
    def table():
        return empty_table(5, a=True, b=False)

    readings = {
        0: {"a": Reading(0.1 + 0.2, complex(-0.0, 5e-324)), "b": Reading(float("inf"))},
        1: {"a": Reading(float("nan")), "b": Reading(-0.0)},
        2: Failure('no "operating"\npoint µ'),
    }
    written, read = table(), table()
    with Journal(tmp_path / "journal", "one", written) as journal:
        journal.add(3, Failure("time limit", by_circumstance=True))
        for sample, result in readings.items():
            journal.add(sample, result)
            written.put(sample, result)
    with Journal(tmp_path / "journal", "one", read) as journal:
        assert journal.restore().tolist() == [True, True, True, False, False]
    assert read.failures == written.failures
    for name in "ab":
        assert read.values[name].tobytes() == written.values[name].tobytes()
    assert read.responses["a"].tobytes() == written.responses["a"].tobytes()

    with Journal(tmp_path / "journal", "another run", table()) as journal:
        assert not journal.restore().any()


def test_a_sample_does_not_depend_on_the_batch_that_it_falls_in(tmp_path):
    netlist = "V1 out 0 1\n" + "\n".join(f"R{n} out 0 1k\nC{n} out 0 1n\nL{n} out m{n} 1m" for n in range(20))
    body = """
        vary."R*" = { sigma = "5%", correlation = 0.5 }
        vary."C*" = { sigma = "30%", distribution = "lognormal" }
        vary."L*" = { tolerance = "5%" }
    """
    design = load(clamp(tmp_path, body, netlist))
    variation = build_variation(design, build_circuit(design), "all")
    rows = variation.normals(1, 0, 50)
    together = variation.drawn_values(rows)
    alone = [variation.drawn_values(np.array([row])) for row in rows]
    assert same_samples(together, {name: np.concatenate([one[name] for one in alone]) for name in together})


@pytest.mark.parametrize(
    ("name", "process", "measures"),
    [("transformer", None, ["emg_rejection", "recovery_time"]), ("preamp", "gf180", ["cmrr", "offset"])],
)
def test_a_sample_does_not_depend_on_the_one_before_it(name, process, measures):
    design = load(name, process=process)
    circuit = build_circuit(design)
    variation = build_variation(design, circuit, "all")
    job = SampleJob(variation, plan_measures(design, circuit).only(measures))
    one, other = variation.normals(1, 0, 2)
    readings = dict(Pool(1).map(job, [one, one, other, one], batch=4))
    assert repr(readings[0]) == repr(readings[1]) == repr(readings[3]) != repr(readings[2])
