"""Time Monte Carlo against the other ways to run it. Use a quiet machine: python benchmarks/monte_carlo.py [PART ...]

It needs the gf180 and benchmark extras. Each time is the least of a few repeats, since noise only ever adds to one.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import cuffspice
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.ngspice.pool import Pool
from cuffspice.ngspice.session import Session
from cuffspice.variation.build import Vary, build_variation
from cuffspice.variation.sampling import SampleJob

REPEATS = 3
FEW, MANY = 100, 1100
LADDER = """* Two-section low-pass
V1 in 0 dc 0 ac 1
R1 in mid 1k
C1 mid 0 100n
R2 mid out 10k
C2 out 0 10n
.ac lin 1 1k 1k
.end
"""
LADDER_DESIGN = """netlist = "ladder.cir"
vary."[RC]?" = { tolerance = "5%" }
measures.gain = { kind = "gain", input = "V1", output = "out", at = "1k" }
"""


def seconds(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(REPEATS))


def per_sample(design: Any, many: int = MANY, **options: Any) -> float:
    """The time that one more sample adds to `verify`."""
    few, more = (seconds(partial(cuffspice.verify, design, samples=n, corners=False, **options)) for n in (FEW, many))
    return (more - few) / (many - FEW)


def process_per_sample(design: cuffspice.Design, vary: Vary, folder: Path, samples: int = 20) -> float:
    """Only ngspice's own time: writing the decks and reading the results are free."""
    decks = [folder / f"sample{number}.cir" for number in range(samples)]
    for number, deck in enumerate(decks):
        deck.write_text(cuffspice.deck(design, sample=number, vary=vary), encoding="utf-8")
    run = partial(subprocess.run, cwd=folder, capture_output=True, check=True)
    return seconds(lambda: [run(["ngspice", "-b", deck]) for deck in decks]) / samples


def bare_loop(design: cuffspice.Design, vary: Vary, session: Session, samples: int = 300) -> float:
    """The same alters and analyses, straight into the library, with no message, result or statistic read."""
    circuit = build_circuit(design)
    variation = build_variation(design, circuit, vary)
    run = SampleJob(variation, plan_measures(design, circuit)).start(session)
    rows = list(variation.normals(1, 0, samples + 1))
    list(run(rows[:1]))
    commands, send = [], session.command
    session.command = lambda text: commands.append(text.encode()) or send(text)
    list(run(rows[1:]))
    del session.command
    direct = session._library.ngSpice_Command

    def replay() -> None:
        for command in commands:
            direct(command)
        direct(session._ffi.NULL)

    return seconds(replay) / samples


def against_processes(folder: Path) -> None:
    design = cuffspice.load("preamp", process="gf180")
    for vary in ("mismatch", "all"):
        ours, theirs = per_sample(design, vary=vary, workers=1), process_per_sample(design, vary, folder)
        floor = Pool(1, 3600).call(partial(bare_loop, design, vary), "The bare loop")
        print(
            f"GF180 preamp, --vary {vary}, one worker, ms a sample: cuffspice {1e3 * ours:.2f}, "
            f"a process each {1e3 * theirs:.1f} ({theirs / ours:.1f} times as long), "
            f"bare loop {1e3 * floor:.2f} (cuffspice takes {ours / floor:.2f} times that)"
        )


def two_workers(_: Path) -> None:
    design = cuffspice.load("preamp", process="gf180")
    one, two = (per_sample(design, 2100, vary="mismatch", workers=workers) for workers in (1, 2))
    print(f"GF180 preamp, --vary mismatch: two workers give {one / two:.2f} times one")


def write_ladder(folder: Path) -> Path:
    (folder / "ladder.cir").write_text(LADDER, encoding="utf-8")
    (folder / "ladder.toml").write_text(LADDER_DESIGN, encoding="utf-8")
    return folder / "ladder.toml"


def against_spicelib(folder: Path, samples: int = 50) -> None:
    from spicelib import SimRunner, SpiceEditor
    from spicelib.sim.tookit.montecarlo import Montecarlo
    from spicelib.simulators.ngspice_simulator import NGspiceSimulator

    def run() -> None:
        runner = SimRunner(simulator=NGspiceSimulator, parallel_sims=1, output_folder=str(folder / "spicelib"))
        study = Montecarlo(SpiceEditor(folder / "ladder.cir"), runner)
        for kind in "RC":
            study.set_tolerance(kind, 0.05)
        study.run_analysis(num_runs=samples)
        if runner.okSim != samples:
            raise SystemExit(f"spicelib finished {runner.okSim} of {samples} runs")

    ours, theirs = per_sample(write_ladder(folder), 10_100, workers=1), seconds(run) / samples
    print(
        f"RC ladder, one worker, ms a sample: cuffspice {1e3 * ours:.3f}, "
        f"spicelib {1e3 * theirs:.1f} ({theirs / ours:.0f} times as long)"
    )


def whole_command(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak memory of the largest process in MB."""
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, "-m", "cuffspice", *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"cuffspice {arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1e3


def scaling(folder: Path) -> None:
    for samples in (10_000, 30_000, 100_000):
        taken, memory = whole_command("verify", write_ladder(folder), "--samples", samples, "--workers", 2)
        print(f"RC ladder, {samples:,} samples, two workers: {taken:.1f} s, {memory:.0f} MB")


def commands(_: Path) -> None:
    tripoles = ("quasi-tripole", "true-tripole", "screened-tripole")
    for arguments in (
        *(("verify", name, "--engine", "symbolic", "--samples", 1_000_000) for name in tripoles),
        *(("derive", name) for name in (*tripoles, "transformer", "preamp")),
        ("verify", "preamp"),
    ):
        taken = min(whole_command(*arguments)[0] for _ in range(REPEATS))
        print(f"cuffspice {' '.join(map(str, arguments))}: {taken:.1f} s")


PARTS = {part.__name__: part for part in (against_processes, two_workers, against_spicelib, scaling, commands)}

if __name__ == "__main__":
    import monte_carlo  # under its own name, by which a worker can import it

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    with tempfile.TemporaryDirectory() as scratch:
        for name in parser.parse_args().parts or PARTS:
            monte_carlo.PARTS[name](Path(scratch))
