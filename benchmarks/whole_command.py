"""Time one cuffspice command from start to end, with the memory of all its processes."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

_LOOK_SECONDS = 0.05


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    """The peak of all processes together, with shared pages counted once."""

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu_seconds:.1f} s of CPU, {self.megabytes:,.0f} MB"


def run(
    *arguments: object, release: Path | None = None, watch_memory: bool = True, passing: tuple[int, ...] = (0,)
) -> Cost:
    """With `release`, the command of the checkout in that folder."""
    environment = {**os.environ, "PYTHONPATH": str(release / "sim")} if release else None
    command, before, start = [sys.executable, "-m", "cuffspice", *map(str, arguments)], os.times(), time.perf_counter()
    child, peak = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), 0
    while watch_memory and child.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_full_info().pss for each in (child, *child.children(recursive=True))))
        time.sleep(max(_LOOK_SECONDS, (time.perf_counter() - start) / 1000))
    if child.wait() not in passing:
        raise SystemExit(f"cuffspice {' '.join(command[3:])} failed")
    taken, after = time.perf_counter() - start, os.times()
    return Cost(taken, sum(after[2:4]) - sum(before[2:4]), peak / 1e6)
