"""Time rivals in turns, and take the median round, since a machine's speed drifts."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cuffspice

ROOT, ROUNDS = Path(__file__).resolve().parents[1], 7


def unpack_release(commit: str, folder: Path) -> Path:
    """Put a release's files in a folder. It and this checkout are compiled, so that neither pays for that when timed."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "sim", ROOT / "sim"], check=True)
    return folder


def in_turns(title: str, **rivals: Callable[[], float]) -> None:
    """Print each one's time, and its ratio to the first one's."""
    rounds = [[measure() for measure in rivals.values()] for _ in range(ROUNDS)]
    print(title)
    for index, name in enumerate(rivals):
        taken, ratios = statistics.median(row[index] for row in rounds), sorted(row[index] / row[0] for row in rounds)
        spread = f"({ratios[0]:.3g} to {ratios[-1]:.3g})"
        print(f"  {name}: {1e3 * taken:.4g} ms, ratio {statistics.median(ratios):.3g} {spread}", flush=True)


def paced(design: Any, samples: int, **options: Any) -> tuple[float, Any]:
    """The seconds that `verify` takes for each sample after its first third, and its result."""
    finished: dict[tuple[str, int], float] = {}
    note = lambda stage, done, total: finished.setdefault((stage, done), time.perf_counter())  # noqa: E731
    result = cuffspice.verify(design, samples=samples, corners=False, progress=note, **options)
    first = samples // 3
    return (finished["Monte Carlo", samples] - finished["Monte Carlo", first]) / (samples - first), result
