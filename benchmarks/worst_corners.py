"""What the worst corners' yield costs, beside release 0.4.0: python benchmarks/worst_corners.py [--rounds N]

It needs a git checkout, and `cuffspice install sky130`.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from turns import ROOT, unpack_release

RELEASE = "bea81a0"
COMMANDS = ["verify preamp --out run", "verify preamp --process sky130 --at-corners worst"]
TIMED = """
import atexit, pathlib, time
atexit.register(lambda: pathlib.Path("parent").write_text(str(time.process_time())))
from cuffspice.cli.app import main
main()
"""


def seconds_of(command: str, checkout: Path) -> tuple[float, float]:
    """The command's time from start to end, and the CPU time of its parent process."""
    environment = os.environ | {"PYTHONPATH": str(checkout / "sim")}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        words = [sys.executable, "-c", TIMED, *command.split()]
        done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, check=False)
        if done.returncode not in (0, 1):
            raise SystemExit(done.stderr)
        return time.perf_counter() - start, float(Path(folder, "parent").read_text())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    count = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as scratch:
        checkouts = {"cuffspice": ROOT, "0.4.0": unpack_release(RELEASE, Path(scratch))}
        for command in COMMANDS:
            print(command)
            rounds = [[seconds_of(command, checkout) for checkout in checkouts.values()] for _ in range(count)]
            for name, runs in zip(checkouts, zip(*rounds, strict=True), strict=True):
                whole, parent = map(statistics.median, zip(*runs, strict=True))
                print(f"  {name}: {whole:.1f} s, with {parent:.1f} s of CPU in the parent", flush=True)
