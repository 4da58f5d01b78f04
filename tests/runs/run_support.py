"""A quick nonlinear design, and ways to watch a run of it."""

import subprocess
import sys

import numpy as np

from support import write_design

NETLIST = """
.include diode.lib
V1 in 0 2
R1 in out 10k
R2 out 0 10k
D1 out 0 d
"""
BODY = """
vary."R*" = { sigma = "5%" }
measures.level = { kind = "dc", output = "out", min = 0.57 }
"""
FILES = ("samples.csv", "result.json", "nominal.cir", "report.html", "run.npz")


def clamp(folder, body=BODY, netlist=NETLIST):
    folder.mkdir(exist_ok=True)
    (folder / "diode.lib").write_text(".model d d is=1e-14\n")
    return write_design(folder, netlist, body)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def contents(folder, names=FILES):
    return {name: (folder / name).read_bytes() for name in names}


def stored(folder):
    """How many whole lines follow the journal's header."""
    journal = folder / "samples.journal"
    return journal.read_bytes().count(b"\n") - 1 if journal.exists() else 0


def same_samples(one, other):
    return list(one) == list(other) and all(np.array_equal(one[name], other[name], equal_nan=True) for name in one)


def start(*arguments, **options):
    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.Popen(
        command, **{"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
    )


class Counter:
    """A progress callback that counts the samples that were really simulated."""

    count = 0

    def __call__(self, stage, done, total):
        self.count += stage == "Monte Carlo"
