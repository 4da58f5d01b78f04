"""Size AutoCkt's two-stage op-amp for random targets: python benchmarks/autockt.py FOLDER [TARGETS] [BUDGET]

FOLDER is a clone of ksettaluri6/AutoCkt. The sizes' grids and the targets' ranges are those of its two_stage_opamp.yaml, and
each search starts in the middle of the grids. As there, no transistor is held to saturation.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

import numpy as np

import cuffspice

FINGERS = ("mp1", "mn1", "mp3", "mn3", "mn4", "mn5")
DESIGN = """
netlist = "opamp.cir"
switches = ["*"]
[measures]
gain = {{ kind = "gain", input = "vin", output = "net6", at = 1, min = {gain} }}
unity = {{ kind = "unity_frequency", input = "vin", output = "net6", at = 1, min = {unity} }}
margin = {{ kind = "phase_margin", input = "vin", output = "net6", at = 1, min = 60 }}
current = {{ kind = "dc", current = "vdd", max = {current} }}
[optimize]
first_feasible = true
[optimize.parameters]
cc = {{ min = "0.1p", max = "9.9p", step = "0.1p" }}
""" + "".join(f"{name} = {{{{ min = 1, max = 99, step = 1 }}}}\n" for name in FINGERS)
START = dict.fromkeys(FINGERS, 50) | {"cc": 5e-12}


def main(clone: Path, targets: int, budget: int, seed: int) -> None:
    inputs, random, taken = clone / "eval_engines" / "ngspice" / "ngspice_inputs", np.random.default_rng(seed), []
    with tempfile.TemporaryDirectory() as scratch:
        # The netlist names its models by a path on its author's machine, so they go beside it.
        Path(scratch, "opamp.cir").write_bytes((inputs / "netlist" / "two_stage_opamp.cir").read_bytes())
        Path(scratch, "45nm_bulk.txt").write_bytes((inputs / "spice_models" / "45nm_bulk.txt").read_bytes())
        for number in range(targets):
            target = {
                "gain": random.integers(200, 401),
                "unity": random.uniform(1e6, 25e6),
                "current": random.uniform(1e-4, 1e-2),
            }
            path = Path(scratch, "opamp.toml")
            path.write_text(DESIGN.format(**target), encoding="utf-8")
            result = cuffspice.optimize(path, set=START, budget=budget)
            if result.feasible:
                taken.append(result.simulations)
            wanted = ", ".join(f"{name} {value:.3g}" for name, value in target.items())
            print(
                f"{number}: {wanted}: {'met' if result.feasible else 'missed'} in {result.simulations} runs", flush=True
            )
    print(f"{len(taken)} of {targets} met, in a median of {statistics.median(taken):g} runs and at most {max(taken)}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clone", type=Path, metavar="FOLDER")
    parser.add_argument("targets", type=int, nargs="?", default=100)
    parser.add_argument("budget", type=int, nargs="?", default=400)
    parser.add_argument("--seed", type=int, default=1, help="The seed that the targets are drawn from.")
    main(**vars(parser.parse_args()))
