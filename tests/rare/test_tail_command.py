"""`tail` on real circuits, against exact tails and brute force."""

import json
import math

import numpy as np
import pytest
from quick_preamp import write_quick_preamp
from scipy import stats

import cuffspice
from support import plain_ngspice, run_cli, write_design

Q = stats.norm.sf
DIVIDER = "V1 in 0 1\nR1 in out 10k\nR2 out 0 10k"
LEVEL = '[measures.level]\nkind = "dc"\noutput = "out"\n'


def divider(folder, spread='sigma = "1%"', limits="min = 0.48\nmax = 0.52", top=""):
    return write_design(folder, DIVIDER, f'{top}\n[vary]\n"R*" = {{ {spread} }}\n{LEVEL}{limits}')


def divider_tail(level, correlation=0.0):
    """out > level is linear in the resistors: (1 - level) R2 - level R1 > 0."""
    sigma = 0.01 * math.sqrt(level**2 + (1 - level) ** 2 - 2 * correlation * level * (1 - level))
    return Q((2 * level - 1) / sigma)


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tail")
    (folder / "out").mkdir()
    (folder / "out/worst-case-3.cir").write_text("from an earlier run")
    design = divider(folder, top='title = "<b>Divider</b>"')
    done = run_cli("tail", design, "--measure", "LEVEL", "--json", "--out", folder / "out")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), folder / "out"


@pytest.mark.slow
def test_both_sides_of_a_divider(command):
    result, _ = command
    assert result["failure_probability"] == pytest.approx(2 * divider_tail(0.52), rel=0.3)
    assert result["by_limit"] == pytest.approx({"min": divider_tail(0.52), "max": divider_tail(0.52)}, rel=0.3)
    assert result["interval"][0] < result["failure_probability"] < result["interval"][1]
    assert Q(result["sigma"]) == pytest.approx(result["failure_probability"], rel=1e-6)
    assert result["trusted"] and result["simulations"] <= 2000


@pytest.mark.slow
def test_each_worst_case_is_named_and_runs_in_plain_ngspice(command, tmp_path):
    result, out = command
    assert sorted(case["limit"] for case in result["worst_cases"]) == ["max", "min"]
    for number, case in enumerate(result["worst_cases"], 1):
        level = result[case["limit"]]
        # The foot of the perpendicular from nominal to the line (1 - level) R2 = level R1.
        step = (2 * level - 1) / (level**2 + (1 - level) ** 2)
        expected = {"R1": 1e4 * (1 - step * level), "R2": 1e4 * (1 + step * (1 - level))}
        assert {draw["device"]: draw["value"] for draw in case["draws"]} == pytest.approx(expected, abs=2)
        printed = plain_ngspice((out / f"worst-case-{number}.cir").read_text(), tmp_path)["level"]
        assert printed == pytest.approx(level, abs=2e-5)
        assert printed == pytest.approx(case["value"], rel=1e-8) and not 0.48 <= printed <= 0.52


@pytest.mark.slow
def test_the_folder_holds_this_run_alone(command):
    result, out = command
    assert {path.name for path in out.iterdir()} == {"tail.html", "tail.json", "worst-case-1.cir", "worst-case-2.cir"}
    assert json.loads((out / "tail.json").read_text()) == result
    page = (out / "tail.html").read_text()
    assert f"{result['failure_probability']:.3g}" in page and page.count("<img") == 3
    assert "&lt;b&gt;Divider" in page and "<b>Divider" not in page


@pytest.mark.slow
def test_thirty_variables_at_one_in_a_billion(tmp_path):
    chain = "\n".join(f"R{n} {'out' if n == 1 else f'n{n}'} {0 if n == 30 else f'n{n + 1}'} {n}k" for n in range(1, 31))
    design = write_design(tmp_path, f"I1 0 out 1u\n{chain}", f'[vary]\n"R*" = {{ sigma = "1%" }}\n{LEVEL}')
    drops = 1e-3 * np.arange(1, 31)
    result = cuffspice.tail(design, "level", max=drops.sum() + 6 * 0.01 * np.linalg.norm(drops))
    assert result.failure_probability == pytest.approx(Q(6), rel=0.3, abs=0)
    assert result.to_table()["device"][:30] == [f"R{n}" for n in range(30, 0, -1)]


def test_a_curved_boundary(tmp_path):
    # out = I R, so it passes 1.9 V on a hyperbola.
    body = f'[vary]\nI1 = {{ sigma = "10%" }}\nR1 = {{ sigma = "10%" }}\n{LEVEL}max = 1.9'
    result = cuffspice.tail(write_design(tmp_path, "I1 0 out 1m\nR1 out 0 1k", body), "level")
    z = np.linspace(-5, 12, 2000)
    exact = np.trapezoid(stats.norm.pdf(z) * Q((1.9 / (1 + 0.1 * z) - 1) / 0.1), z)
    assert result.failure_probability == pytest.approx(exact, rel=0.3)


@pytest.mark.slow
def test_a_rejection_that_folds_about_a_ring(tmp_path):
    # V2 leaks through in phase by a, and in quadrature by b: the leak's magnitude follows Rayleigh's law.
    netlist = """
        .param a=0 b=0
        V1 s 0 0
        V2 c 0 0
        G1 0 q c 0 {b}
        L1 q 0 0.15915494309
        E1 x q c 0 {a}
        E2 out x s 0 1
        R1 out 0 1k
    """
    body = """
        [vary]
        a = { sigma = 1.6e-4 }
        b = { sigma = 1.6e-4 }
        [measures.cmrr]
        kind = "rejection"
        input = "V1"
        against = "V2"
        output = "out"
        at = 1
        min = 60
    """
    result = cuffspice.tail(write_design(tmp_path, netlist, body), "cmrr")
    assert result.failure_probability == pytest.approx(math.exp(-((1e-3 / 1.6e-4) ** 2) / 2), rel=0.3, abs=0)
    assert plain_ngspice(result.decks[0], tmp_path)["cmrr"] == pytest.approx(60, abs=0.01)


def test_correlated_draws_with_a_limit_given_in_the_call(tmp_path):
    design = divider(tmp_path, 'sigma = "1%", correlation = 0.9')
    result = cuffspice.tail(design, "level", max="506mV")
    assert result.by_limit == pytest.approx({"max": divider_tail(0.506, 0.9)}, rel=0.3)


@pytest.mark.slow
def test_the_preamp_agrees_with_brute_force(tmp_path):
    # Few samples can only check a common failure; benchmarks/rare_failures.py does it near 1e-3.
    design = write_quick_preamp(tmp_path, "cmrr")
    samples = cuffspice.verify(design, samples=3000, corners=False).samples["cmrr"]
    limit = float(np.sort(samples)[29:31].mean())
    result = cuffspice.tail(design, "cmrr", min=limit, budget=1000)
    counted = stats.binomtest(30, 3000).proportion_ci(0.99)
    assert result.trusted and counted.low < result.failure_probability < counted.high
    assert plain_ngspice(result.decks[0], tmp_path)["cmrr"] == pytest.approx(limit, abs=0.05)


def test_the_first_worst_case_misses_the_limit_and_has_its_units(tmp_path):
    # A sharp resonance, on one flank of which the search stops short.
    body = 'vary."R*".sigma = "1%"\nvary.C1.tolerance = "5%"\n[measures.g]\nkind = "gain"\ninput = "V1"\noutput = "out"\nat = "1k"'
    design = write_design(tmp_path, "V1 in 0 1\nL1 in a 1\nC1 a out 25.33n\nR1 out 0 10", body)
    result = cuffspice.tail(design, "g", min=0.05, budget=500)
    assert result.worst_cases[0].misses
    assert plain_ngspice(result.decks[0], tmp_path)["g"] == pytest.approx(0.05, rel=0.01)
    assert "<td>25.33 nF</td>" in result.to_html()


def test_bounded_tolerances_cannot_fail(tmp_path):
    result = cuffspice.tail(divider(tmp_path, 'tolerance = "1%"'), "level", budget=200)
    assert (result.outcome, result.failure_probability, result.sigma, result.trusted) == ("impossible", 0, None, True)
    assert sorted(case.value for case in result.worst_cases) == pytest.approx([0.495, 0.505])
    assert "cannot fail" in result.to_html()


def test_a_miss_at_nominal_or_of_the_yield_target_sets_the_exit_status(tmp_path):
    missed = cuffspice.tail(divider(tmp_path), "level", max=0.499, budget=400)
    assert missed.exit_status == 1 and missed.failure_probability == pytest.approx(divider_tail(0.499), abs=0.08)
    design = divider(tmp_path, top='yield_target = "99.9%"')
    assert [cuffspice.tail(design, "level", max=top, budget=400).exit_status for top in (0.508, 0.515)] == [1, 0]


@pytest.mark.slow
def test_circuits_that_cannot_be_simulated_raise_a_doubt(tmp_path):
    # R3 has no effect, but is negative at 4 sigma, which is likelier than the limit.
    body = f'[vary]\n"R[12]" = {{ sigma = "1%" }}\nR3 = {{ sigma = "25%" }}\n{LEVEL}max = 0.52'
    done = run_cli("tail", write_design(tmp_path, f"{DIVIDER}\nR3 in 0 1k", body), "--measure", "level")
    assert "NOT TO BE TRUSTED" in done.stdout and "gives no value" in done.stdout
    assert "R3" in done.stderr


def test_couplings_that_cannot_exist_give_no_value(tmp_path):
    netlist = "V1 in 0 0\nR1 in p 1\nL1 p 0 1\nL2 out 0 1\nR2 out 0 1meg\nK1 L1 L2 0.96"
    body = (
        '[vary]\nK1 = { sigma = 0.01 }\n[measures.g]\nkind = "gain"\ninput = "V1"\noutput = "out"\nat = "1k"\nmin = 0.9'
    )
    result = cuffspice.tail(write_design(tmp_path, netlist, body), "g", budget=600)
    assert not result.trusted and "K1" in result.warnings[0]


def test_the_seed_alone_decides_the_result(tmp_path):
    design = divider(tmp_path)
    one, two, other = (
        cuffspice.tail(design, "level", budget=200, workers=workers, seed=seed).to_dict()
        for workers, seed in ((1, 5), (2, 5), (1, 6))
    )
    assert one == two and one["failure_probability"] != other["failure_probability"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"measure": "levl"}, "Did you mean 'level'"),
        ({}, "no limit to miss"),
        ({"max": "1 Hz"}, "^max: a limit is in Hz"),
        ({"min": "half"}, "^min: 'half' is not a quantity"),
        ({"min": 0.6, "max": 0.4}, "Swap them"),
        ({"max": 0.6, "budget": 3}, "^budget"),
        ({"max": 0.6, "seed": -1}, "^seed"),
        ({"max": 0.6, "vary": "process"}, "nothing varies"),
    ],
)
def test_bad_input(tmp_path, options, words):
    with pytest.raises(cuffspice.InputError, match=words):
        cuffspice.tail(divider(tmp_path, limits=""), **{"measure": "level", **options})
