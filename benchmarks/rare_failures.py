"""Print the figures in docs/tail.md: `exact SEEDS` for the known tails, `preamp SAMPLES` for brute force near 1e-3."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import cuffspice

sys.path[:0] = [str(Path(__file__).parents[1] / folder) for folder in ("tests", "tests/rare")]

LIMITS = {"cmrr": {"min": 94.5}, "gain": {"min": 93, "max": 108}, "output_offset": {"min": -0.048, "max": 0.048}}


def exact(seeds: int) -> None:
    """Print how the estimator does on each problem whose tail is known."""
    from exact_tails import CASES

    print("| Problem | Variables | Exact | Mean ratio | Scatter | Within 30% | Covered | Trusted |")
    for name, case in CASES.items():
        results = [case.run(seed)[0] for seed in range(seeds)]
        ratios = np.array([result.probability / case.exact for result in results])
        covered = np.mean([result.interval[0] <= case.exact <= result.interval[1] for result in results])
        trusted = np.mean([not result.doubts for result in results])
        print(
            f"| {name} | {case.size} | {case.exact:.1e} | {ratios.mean():.2f} | {ratios.std():.0%} "
            f"| {np.mean(abs(ratios - 1) < 0.3):.0%} | {covered:.0%} | {trusted:.0%} |"
        )


def preamp(samples: int) -> None:
    """Print `tail` beside plain Monte Carlo, for three of the preamp's measures."""
    from quick_preamp import write_quick_preamp

    with tempfile.TemporaryDirectory() as folder:
        design = write_quick_preamp(Path(folder), *LIMITS)
        table = cuffspice.verify(design, samples=samples, corners=False).samples
        for name, limits in LIMITS.items():
            passed = (table[name] >= limits["min"]) & (table[name] <= limits.get("max", np.inf))
            counted = stats.binomtest(int(np.sum(~passed)), samples)
            low, high = counted.proportion_ci()
            result = cuffspice.tail(design, name, **limits)
            print(
                f"| {name} {limits} | {counted.statistic:.2e} ({low:.2e} to {high:.2e}), {counted.k} failures "
                f"| {result.failure_probability:.2e} ({result.interval[0]:.2e} to {result.interval[1]:.2e}) {result.doubts} |"
            )


if __name__ == "__main__":
    {"exact": exact, "preamp": preamp}[sys.argv[1]](int(sys.argv[2]))
