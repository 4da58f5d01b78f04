"""The rare-failure estimator against exact tails, with no simulator."""

import numpy as np
import pytest
from exact_tails import CASES, Case, Q, above, turned
from scipy import stats

from cuffspice.commands.tail.rare.problem import Side


@pytest.mark.parametrize("name", CASES)
def test_within_30_percent_of_the_exact_tail(name):
    case = CASES[name]
    result, runs = case.run(seed=1)
    assert result.probability == pytest.approx(case.exact, rel=0.3, abs=0)
    assert result.doubts == []
    assert runs <= 2000


@pytest.mark.slow
def test_intervals_cover_the_exact_tail_over_many_seeds():
    names = ["two sides", "bent toward", "bent away", "product", "corner of tolerances"]
    results = [(CASES[name].run(seed, budget=1000)[0], CASES[name].exact) for name in names for seed in range(40)]
    covered = [result.interval[0] <= exact <= result.interval[1] for result, exact in results]
    # Of 200 true 95% intervals, fewer than 180 cover once in a thousand times; and all do only if they are too wide.
    assert 180 <= sum(covered) < 200
    assert np.mean([result.probability / exact for result, exact in results]) == pytest.approx(1, abs=0.04)


def test_it_finds_both_mirror_images_of_a_fold():
    first, second = CASES["mirror"].run(seed=1)[0].points
    assert np.abs(turned(np.array([first.point]))[0]) == pytest.approx([6] + [0] * 19, abs=0.01)
    assert second.point == pytest.approx(-first.point, abs=0.01)


def test_the_worst_case_of_a_curved_boundary_is_its_nearest_point():
    # z0 + z1²/4 = 8 is nearest to the origin at z0 = 2, z1 = ±√24, and not where the slope at nominal points.
    points = np.array([worst.point for worst in CASES["bent into two points"].run(seed=1)[0].points[:2]])
    assert sorted(turned(points)[:, 1]) == pytest.approx([-(24**0.5), 24**0.5], abs=0.1)


@pytest.mark.parametrize("budget", [46, 60, 97, 150, 333])
@pytest.mark.parametrize("name", ["one variable", "two sides", "ring", "product", "corner of tolerances"])
def test_a_small_budget_is_kept_and_gives_no_false_confidence(name, budget):
    result, runs = CASES[name].run(seed=2, budget=budget)
    assert runs <= budget
    assert result.doubts or result.probability == pytest.approx(CASES[name].exact, rel=0.6, abs=0)


def test_a_small_budget_that_suffices_is_not_doubted():
    result, _ = CASES["one variable"].run(seed=2, budget=600)
    assert not result.doubts and result.probability == pytest.approx(CASES["one variable"].exact, rel=0.6, abs=0)


def test_tolerances_that_cannot_reach_the_limit():
    result, _ = Case(lambda u: u[:, 0] - 2 * u[:, 1], 4, [Side("min", "below", -3.1), *above(3.01)], uniform=2).run(1)
    assert (result.outcome, result.probability, result.interval, result.doubts) == ("impossible", 0, (0, 0), [])
    assert sorted(worst.signal.real for worst in result.points) == pytest.approx([-3, 3])


def test_a_peak_inside_the_tolerances_is_not_called_impossible():
    # The corners pass, but 5% of the range does not.
    result, _ = Case(lambda u: 0.1 * u[:, 0] + (np.abs(u[:, 0] + 0.5) < 0.05), 1, above(0.5), uniform=1).run(1)
    assert result.outcome != "impossible"
    assert result.doubts or result.interval[0] < 0.05 < result.interval[1]


def test_a_limit_out_of_reach_gets_an_upper_bound():
    result, _ = Case(lambda z: turned(z)[:, 0], 10, above(40)).run(1)
    assert (result.outcome, result.probability, result.doubts) == ("out_of_reach", 0, [])
    assert result.interval == pytest.approx((0, Q(9)), rel=0.5, abs=0)


def test_a_limit_missed_at_nominal_is_counted():
    result, _ = Case(lambda z: z[:, 0], 3, above(-1)).run(1)
    assert (result.outcome, result.doubts) == ("counted", [])
    assert result.probability == pytest.approx(Q(-1), abs=0.03)


UNTRUSTWORTHY = {
    "failures in every direction": (Case(lambda z: np.sum(z**2, axis=1), 30, above(stats.chi2.isf(1e-8, 30))), "Raise"),
    "sixty separate regions": (Case(lambda z: np.abs(z).max(axis=1), 30, above(6)), "still finding"),
    "a jump": (Case(lambda z: 1.0 * (turned(z)[:, 0] > 5), 10, above(0.5)), "did not settle"),
    "probes that fail far out, for no reason found": (
        Case(lambda z: 0.01 * z[:, 0] + (np.sum(z**2, axis=1) > 400), 50, above(0.5)),
        "overlooked",
    ),
    "no effect": (Case(lambda z: 0 * z[:, 0], 3, above(1)), "no way to the limit"),
    "too many variables": (Case(lambda z: turned(z)[:, 0], 600, above(6)), "--budget of at least"),
    "a breakdown elsewhere": (Case(lambda z: np.where(z[:, 7] < -4.5, np.nan, z[:, 0]), 30, above(6)), "no value"),
    "a breakdown on the way": (Case(lambda z: np.where(z[:, 0] > 6.1, np.nan, z[:, 0]), 3, above(6)), "no value"),
}


@pytest.mark.parametrize("name", UNTRUSTWORTHY)
def test_it_says_when_it_cannot_be_trusted(name):
    case, words = UNTRUSTWORTHY[name]
    assert words in " ".join(case.run(seed=1)[0].doubts)


def test_a_breakdown_too_far_out_to_matter_raises_no_doubt():
    result, _ = Case(lambda z: np.where(z[:, 1] < -8, np.nan, z[:, 0]), 5, above(5)).run(1)
    assert result.doubts == []
    assert result.probability == pytest.approx(Q(5), rel=0.3)


def test_a_thousand_variables_of_which_few_matter():
    """Equal and opposite slopes lie side by side, as a matched pair's do. All others have a slight one."""
    slopes = np.full(1100, 1e-3)
    slopes[500:540] = np.tile([0.15, -0.15], 20)
    result, runs = Case(lambda z: z @ slopes, 1100, above(5)).run(seed=1, budget=3000)
    assert result.doubts == [] and runs <= 3000
    assert result.probability == pytest.approx(Q(5 / np.linalg.norm(slopes)), rel=0.3)
