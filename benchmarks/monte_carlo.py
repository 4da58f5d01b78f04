"""Time Monte Carlo against the other ways to run it. Use a quiet machine: python benchmarks/monte_carlo.py [PART ...]

It needs the gf180 and benchmark extras.
"""

import argparse
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from turns import in_turns, paced
from whole_command import run

import cuffspice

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


def per_sample(design: Any, samples: int, **options: Any) -> float:
    return paced(design, samples, **options)[0]


def process_per_sample(decks: list[Path]) -> float:
    """Only ngspice's own time: writing the decks and reading the results are free."""
    start = partial(subprocess.run, cwd=decks[0].parent, capture_output=True, check=True)
    return seconds(lambda: [start(["ngspice", "-b", deck]) for deck in decks]) / len(decks)


def against_processes(folder: Path) -> None:
    design = cuffspice.load("preamp", process="gf180")
    decks = [folder / f"sample{number}.cir" for number in range(10)]
    for vary in ("mismatch", "all"):
        for number, deck in enumerate(decks):
            deck.write_text(cuffspice.deck(design, sample=number, vary=vary), encoding="utf-8")
        in_turns(
            f"GF180 preamp with all its measures, --vary {vary}, one worker",
            cuffspice=partial(per_sample, design, 150, vary=vary, workers=1),
            process_per_sample=partial(process_per_sample, decks),
        )


def two_workers(_: Path) -> None:
    pace = partial(per_sample, cuffspice.load("preamp", process="gf180"), 300, vary="mismatch")
    in_turns("GF180 preamp, --vary mismatch", two_workers=partial(pace, workers=2), one_worker=partial(pace, workers=1))


def write_ladder(folder: Path) -> Path:
    (folder / "ladder.cir").write_text(LADDER, encoding="utf-8")
    (folder / "ladder.toml").write_text(LADDER_DESIGN, encoding="utf-8")
    return folder / "ladder.toml"


def against_spicelib(folder: Path, samples: int = 20) -> None:
    from spicelib import SimRunner, SpiceEditor
    from spicelib.sim.tookit.montecarlo import Montecarlo
    from spicelib.simulators.ngspice_simulator import NGspiceSimulator

    def theirs() -> None:
        runner = SimRunner(simulator=NGspiceSimulator, parallel_sims=1, output_folder=str(folder / "spicelib"))
        study = Montecarlo(SpiceEditor(folder / "ladder.cir"), runner)
        for kind in "RC":
            study.set_tolerance(kind, 0.05)
        study.run_analysis(num_runs=samples)
        if runner.okSim != samples:
            raise SystemExit(f"spicelib finished {runner.okSim} of {samples} runs")

    ours = partial(per_sample, write_ladder(folder), 5000, workers=1)
    in_turns("RC ladder, one worker", cuffspice=ours, spicelib=lambda: seconds(theirs) / samples)


def scaling(folder: Path) -> None:
    for samples in (10_000, 30_000, 100_000):
        cost = run("verify", write_ladder(folder), "--samples", samples, "--workers", 2)
        print(f"RC ladder, {samples:,} samples, two workers: {cost}")


def commands(_: Path) -> None:
    tripoles = ("quasi-tripole", "true-tripole", "screened-tripole")
    for arguments in (
        *(("verify", name, "--engine", "symbolic", "--samples", 1_000_000) for name in tripoles),
        *(("derive", name) for name in (*tripoles, "transformer", "preamp")),
        ("verify", "preamp"),
        ("sensitivity", "preamp"),
    ):
        taken = statistics.median(run(*arguments, watch_memory=False, passing=(0, 1)).seconds for _ in range(3))
        print(f"cuffspice {' '.join(map(str, arguments))}: {taken:.1f} s")


PARTS = {part.__name__: part for part in (against_processes, two_workers, against_spicelib, scaling, commands)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    with tempfile.TemporaryDirectory() as scratch:
        for name in parser.parse_args().parts or PARTS:
            PARTS[name](Path(scratch))
