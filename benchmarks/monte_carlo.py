"""Time Monte Carlo against the other ways to run it. Use a quiet machine: python benchmarks/monte_carlo.py [PART ...]

It needs the gf180 and benchmark extras. Rivals take turns, and the median round counts, since a machine's speed drifts.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import cuffspice
from cuffspice.engine.ngspice.session import Session
from cuffspice.engine.pool import Pool
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.variation.build import Vary, build_variation
from cuffspice.variation.sampling import SampleJob

ROUNDS = 7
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
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turns(title: str, **rivals: Callable[[], float]) -> None:
    """Print each one's time for a sample, and its ratio to the first one's."""
    rounds = [[measure() for measure in rivals.values()] for _ in range(ROUNDS)]
    print(title)
    for index, name in enumerate(rivals):
        taken, ratios = statistics.median(row[index] for row in rounds), sorted(row[index] / row[0] for row in rounds)
        print(
            f"  {name}: {1e3 * taken:.3g} ms, ratio {statistics.median(ratios):.3g} ({ratios[0]:.3g} to {ratios[-1]:.3g})"
        )


def per_sample(design: Any, samples: int, **options: Any) -> float:
    """The pace of `verify`, from its first sample to its last."""
    finished: dict[int, float] = {}
    note = lambda stage, done, total: finished.setdefault(done, time.perf_counter())  # noqa: E731
    cuffspice.verify(design, samples=samples, corners=False, progress=note, **options)
    return (finished[samples] - finished[1]) / (samples - 1)


def process_per_sample(decks: list[Path]) -> float:
    """Only ngspice's own time: writing the decks and reading the results are free."""
    run = partial(subprocess.run, cwd=decks[0].parent, capture_output=True, check=True)
    return seconds(lambda: [run(["ngspice", "-b", deck]) for deck in decks]) / len(decks)


def bare_loop(design: cuffspice.Design, vary: Vary, session: Session, samples: int = 200) -> float:
    """The same alters and analyses, straight into the library, with no message, result or statistic read."""
    circuit = build_circuit(design)
    variation = build_variation(design, circuit, vary)
    run = SampleJob(variation, plan_measures(design, circuit)).start(session)
    rows = list(variation.normals(1, 0, samples + 1))
    list(run(rows[:1]))
    commands, send = [], session.command
    session.command = lambda *texts: commands.extend(text.encode() for text in texts) or send(*texts)
    list(run(rows[1:]))
    del session.command
    direct = session._library.ngSpice_Command

    def replay() -> None:
        for command in commands:
            direct(command)
        direct(session._ffi.NULL)

    return seconds(replay) / samples


def gf180_preamp() -> cuffspice.Design:
    """Without its ranges and its loop margin: an exported deck sweeps those more finely, which would flatter cuffspice."""
    design = cuffspice.load("preamp", process="gf180")
    kept = {name: each for name, each in design.file.measures.items() if each.kind not in ("dc_sweep", "loop")}
    return replace(design, file=design.file.model_copy(update={"measures": kept}))


def against_processes(folder: Path) -> None:
    design = gf180_preamp()
    decks = [folder / f"sample{number}.cir" for number in range(10)]
    for vary in ("mismatch", "all"):
        for number, deck in enumerate(decks):
            deck.write_text(cuffspice.deck(design, sample=number, vary=vary), encoding="utf-8")
        in_turns(
            f"GF180 preamp, --vary {vary}, one worker",
            cuffspice=partial(per_sample, design, 300, vary=vary, workers=1),
            process_per_sample=partial(process_per_sample, decks),
            bare_loop=partial(Pool(1).call, partial(bare_loop, design, vary), "The bare loop"),
        )


def two_workers(_: Path) -> None:
    pace = partial(per_sample, gf180_preamp(), 600, vary="mismatch")
    in_turns("GF180 preamp, --vary mismatch", two_workers=partial(pace, workers=2), one_worker=partial(pace, workers=1))


def write_ladder(folder: Path) -> Path:
    (folder / "ladder.cir").write_text(LADDER, encoding="utf-8")
    (folder / "ladder.toml").write_text(LADDER_DESIGN, encoding="utf-8")
    return folder / "ladder.toml"


def against_spicelib(folder: Path, samples: int = 20) -> None:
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

    ours = partial(per_sample, write_ladder(folder), 5000, workers=1)
    in_turns("RC ladder, one worker", cuffspice=ours, spicelib=lambda: seconds(run) / samples)


def whole_command(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak memory of the largest process in MB."""
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "cuffspice", *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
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
        taken = statistics.median(whole_command(*arguments)[0] for _ in range(3))
        print(f"cuffspice {' '.join(map(str, arguments))}: {taken:.1f} s")


PARTS = {part.__name__: part for part in (against_processes, two_workers, against_spicelib, scaling, commands)}

if __name__ == "__main__":
    import monte_carlo  # under its own name, by which a worker can import it

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    with tempfile.TemporaryDirectory() as scratch:
        for name in parser.parse_args().parts or PARTS:
            monte_carlo.PARTS[name](Path(scratch))
