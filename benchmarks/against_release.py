"""Samples and start-up beside release 0.2.0, on that release's designs: python benchmarks/against_release.py [PART ...]

It needs a git checkout, and the gf180 and benchmark extras.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from monte_carlo import write_ladder
from turns import ROOT, in_turns, unpack_release
from whole_command import run

import cuffspice
from cuffspice.engine.ngspice.session import Session
from cuffspice.engine.pool import Pool
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.variation.build import build_variation
from cuffspice.variation.sampling import SampleJob

RELEASE = "beb0641"
DESIGNS = {"preamp": ("gf180", 600), "channel": (None, 150), "asic": (None, 18)}
"""The process, and the samples of a round."""
PACE = """
import pickle, sys, cuffspice, turns
path, process, samples = pickle.load(sys.stdin.buffer)
seconds, result = turns.paced(cuffspice.load(path, process=process), samples, workers=1)
pickle.dump((seconds, {name: result.samples[name] for name in result.measures}), sys.stdout.buffer)
"""


def pace(checkout: Path, request: tuple[Path, str | None, int], figures: dict[str, Any]) -> float:
    """Seconds for a sample, by the code of a checkout. It leaves the samples in `figures`."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (checkout / "sim", ROOT / "benchmarks")))}
    command = [sys.executable, "-c", PACE]
    done = subprocess.run(command, input=pickle.dumps(request), stdout=subprocess.PIPE, env=environment, check=True)
    seconds, found = pickle.loads(done.stdout)
    figures |= found
    return seconds


def job_of(design: cuffspice.Design, **options: float) -> SampleJob:
    circuit = build_circuit(design)
    variation = build_variation(design, circuit)
    varied = replace(variation.circuit, options={**variation.circuit.options, **options})
    return SampleJob(replace(variation, circuit=varied), plan_measures(design, circuit))


def floor(job: SampleJob, samples: int, session: Session) -> float:
    """ngspice's own time for a sample's alters, one operating point for each setting, and one noise analysis.

    Each operating point starts from the guess that served cuffspice. The guesses that failed first are not counted.
    """
    simulate, send, analyse = job.start(session), session.command, session.analyse
    spent, is_moved, has_noise = 0.0, False, False

    def timed(work: Any, *arguments: Any) -> None:
        nonlocal spent
        start = time.perf_counter()
        work(*arguments)
        spent += time.perf_counter() - start

    def command(*texts: str, **options: bool) -> list[str]:
        nonlocal is_moved
        if (
            texts
            and texts[0].startswith("alter")
            and not any(word in texts[0] for word in ("[ic]", "[acmag]", "drive["))
        ):
            is_moved = True
            timed(send, *texts)
            return []
        return send(*texts, **options)

    def analysis(text: str, pauses: Any = ()) -> None:
        nonlocal is_moved, has_noise
        if is_moved:
            analyse(text, pauses)  # raises, unless this guess serves
            is_moved = False
            timed(analyse, "op")
        if text.startswith("noise") and not has_noise:
            has_noise = True
            return timed(analyse, text)
        return analyse(text, pauses)

    rows = job.variation.normals(1, 0, samples)
    list(simulate(rows))
    session.command, session.analyse = command, analysis
    for row in rows:
        has_noise = False
        list(simulate([row]))
    del session.command, session.analyse
    return spent / samples


def distance(found: dict[str, Any], reference: dict[str, Any]) -> str:
    """Relative; for a figure that lies about 0, such as an offset, to its sigma."""
    scales = {name: np.maximum(np.abs(column), np.nanstd(column)) + 1e-300 for name, column in reference.items()}
    errors = np.concatenate([np.abs(found[name] - reference[name]) / scales[name] for name in reference])
    return f"{np.mean(errors <= 1e-4):.2%} within 1e-4, at worst {np.nanmax(errors):.1e}"


def samples_of(name: str, release: Path) -> None:
    (process, samples), path = DESIGNS[name], release / "circuits" / f"{name}.toml"
    design, now, then = cuffspice.load(path, process=process), {}, {}
    in_turns(
        f"{name}, one worker",
        cuffspice=partial(pace, ROOT, (path, process, samples), now),
        release=partial(pace, release, (path, process, samples), then),
        floor=partial(Pool(1).call, partial(floor, job_of(design), samples // 3), "The floor"),
    )
    job = job_of(design, reltol=1e-8, vntol=1e-10)
    tight = dict(Pool().map(job, job.variation.normals(1, 0, samples), 8))
    exact = {name: np.array([tight[index][name].value for index in range(samples)]) for name in now}
    print(f"  Its figures against the release's: {distance(now, then)}")
    print(f"  Against reltol=1e-8: {distance(now, exact)}. The release's: {distance(then, exact)}")


def start_up(release: Path) -> None:
    command = partial(run, "verify", write_ladder(release), "--samples", 2, watch_memory=False)
    in_turns("verify of an RC", release=lambda: command(release=release).seconds, cuffspice=lambda: command().seconds)


PARTS = {**{name: partial(samples_of, name) for name in DESIGNS}, "start_up": start_up}

if __name__ == "__main__":
    import against_release  # under its own name, by which a worker can import it

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    chosen = parser.parse_args().parts or PARTS
    with tempfile.TemporaryDirectory() as scratch:
        release = unpack_release(RELEASE, Path(scratch))
        for part in chosen:
            against_release.PARTS[part](release)
