"""The rule that stops once the yield is shown to be above or below its target."""

import numpy as np
import pytest
from run_support import Counter, clamp, same_samples
from scipy.stats import norm

import cuffspice
from cuffspice.measures.criteria import Criteria
from cuffspice.measures.plan import Plan
from cuffspice.run.early_stop import Watch
from cuffspice.variation.sequential import StoppingRule, rules_out, sequence_interval
from cuffspice.variation.statistics import binomial_interval
from cuffspice.variation.table import SampleTable

# The level is one normal draw, and its limit lies one sigma below its mean.
SOURCE = "V1 out 0 1\nR1 out 0 1k"
BODY = 'vary.V1 = {{ sigma = 0.1 }}\nmeasures.level = {{ kind = "dc", output = "out", min = 0.9 }}\nyield_target = {}'
TRUE_YIELD = norm.cdf(1)


def stop(true_yield, target, samples, generator):
    """The passes and the samples of one simulated run, and whether the rule stopped it."""
    passes = generator.random(samples) < true_yield
    total = StoppingRule(target).stops_at(passes)
    return int(passes[:total].sum()), total or samples, total is not None


@pytest.mark.parametrize("target", [0.1, 0.5, 0.9, 0.99])
def test_the_exact_chance_of_ever_deciding_wrongly_is_below_5_percent(target):
    """With the yield at the target every decision is wrong. `alive` is the chance of each count among runs still going."""
    alive = np.ones(1)
    for total in range(1, 1001):
        alive = np.convolve(alive, [1 - target, target])
        alive[rules_out(target, np.arange(total + 1), total, target)] = 0
    assert 0.005 < 1 - alive.sum() < 0.05


def test_by_simulation_it_errs_rarely_where_repeated_fixed_intervals_err_often():
    generator = np.random.default_rng(1)
    assert np.mean([stop(0.9, 0.9, 2000, generator)[2] for _ in range(500)]) < 0.05

    def peeking_errs():
        passed = np.cumsum(generator.random(2000) < 0.9)
        intervals = (binomial_interval(int(passed[total - 1]), total) for total in range(20, 2001, 20))
        return any(not low <= 0.9 <= high for low, high in intervals)

    assert np.mean([peeking_errs() for _ in range(100)]) > 0.15


@pytest.mark.parametrize("true_yield", [0.8, 0.96])
def test_it_decides_rightly_and_its_interval_covers_the_yield_at_the_stop(true_yield):
    generator = np.random.default_rng(2)
    covered = []
    for _ in range(100):
        passed, total, stopped = stop(true_yield, 0.9, 2000, generator)
        low, high = sequence_interval(passed, total, 0.9)
        assert stopped
        assert not low <= 0.9 <= high
        covered.append(low <= true_yield <= high)
    assert np.mean(covered) >= 0.95


def test_the_order_in_which_samples_finish_does_not_move_the_stop():
    passes = np.random.default_rng(3).random(3000) < 0.93
    table = SampleTable({"v": passes.astype(float)}, {}, passes.size)
    plan = Plan({}, {}, {"v": Criteria("", min=0.5)}, {}, {}, {}, ())

    def stops_at(order):
        done = np.zeros(passes.size, dtype=bool)
        watch = Watch(table, done, plan, 0.9)
        for sample in order:
            done[sample] = True
            if enough := watch.stops_at():
                return enough
        return None

    first = next(total for total in range(1, 3001) if rules_out(0.9, passes[:total].sum(), total, 0.9))
    failures_first = np.argsort(passes, kind="stable")
    assert stops_at(range(3000)) == stops_at(range(2999, -1, -1)) == stops_at(failures_first) == first


@pytest.mark.parametrize(("target", "decision", "status"), [(0.75, "above", 0), (0.95, "below", 1)])
@pytest.mark.slow
def test_a_run_stops_at_the_same_sample_on_any_workers(tmp_path, target, decision, status):
    design, simulated = clamp(tmp_path, BODY.format(target), SOURCE), Counter()
    result = cuffspice.verify(design, samples=100_000, stop_early=True, workers=1, progress=simulated)
    run = result.monte_carlo
    assert (result.early_stop.decision, result.exit_status) == (decision, status)
    assert run.samples <= simulated.count < 2000
    assert cuffspice.verify(design, samples=50_000, stop_early=True, workers=2).monte_carlo == run
    assert same_samples(result.samples, cuffspice.verify(design, samples=run.samples).samples)

    low, high = run.yield_interval
    fixed_low, fixed_high = binomial_interval(int((result.samples["level"] >= 0.9).sum()), run.samples)
    assert low < fixed_low < fixed_high < high
    assert low < TRUE_YIELD < high
    assert not low <= target <= high
    spread = result.measures["level"].monte_carlo
    assert spread.yield_interval == spread.limits["min"].yield_interval == (low, high)


@pytest.mark.slow
def test_an_undecided_run_says_so_and_can_be_extended(tmp_path):
    design = clamp(tmp_path, BODY.format(0.75), SOURCE)
    short = cuffspice.verify(design, samples=20, stop_early=True, out=tmp_path / "run")
    assert short.early_stop.decision == "undecided"
    assert sum("do not show it" in warning for warning in short.warnings) == 1
    extended = cuffspice.verify(design, samples=5000, stop_early=True, out=tmp_path / "run")
    assert extended.samples_reused == 20
    assert extended.to_json() == cuffspice.verify(design, samples=5000, stop_early=True).to_json()
    assert "shown to be above it" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_it_needs_a_target_and_ngspice(tmp_path):
    with pytest.raises(cuffspice.InputError, match="yield_target"):
        cuffspice.verify(clamp(tmp_path), stop_early=True)
    with pytest.raises(cuffspice.InputError, match="Drop one"):
        cuffspice.verify(clamp(tmp_path), stop_early=True, engine="symbolic")
