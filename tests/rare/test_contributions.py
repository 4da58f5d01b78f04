"""Shares of variance, against closed forms."""

import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from rich.console import Console

import cuffspice
from cuffspice.report.ranking import ranked_bars
from cuffspice.variation.contributions import Unexplainable, VarianceAnalysis
from cuffspice.variation.draws import Correlated, Variable, Variation
from support import write_design

DIVIDER = "V1 in 0 1\nR1 in out 10k\nR2 out 0 10k\nR3 in 0 1k"
LEVEL = '[measures.level]\nkind = "dc"\noutput = "out"\n'


def shares(function, causes, samples=1000, uniform=False, groups=(), response=None):
    """Explain a function of the draws, one for each of the causes."""
    variables = tuple(Variable(f"v{n}", cause, "mismatch", f"v{n}", 1, uniform, 0.0) for n, cause in enumerate(causes))
    variation = Variation(None, variables, groups)
    draws = list(variation.deviations(variation.normals(1, 0, samples)).values())
    return VarianceAnalysis(variation, 1, samples).shares(function(*draws), response and response(*draws))


def test_a_devices_draws_are_counted_together():
    found = shares(lambda vth, beta, r, idle: 3 * vth + 4 * beta - 10 * r, ["M1", "M1", "R1", "R2"])
    assert list(found.by_cause) == ["R1", "M1", "R2"]
    assert found.by_cause == pytest.approx({"R1": 0.8, "M1": 0.2, "R2": 0}, abs=1e-9)
    assert (found.of, found.degree) == ("value", 1)


def test_a_product_is_split_equally_even_among_variables_with_no_effect_alone():
    found = shares(lambda a, b, c, *idle: a + math.sqrt(3) * b * c, [*"abc", *["idle"] * 60])
    assert found.by_cause == pytest.approx({"a": 0.25, "b": 0.375, "c": 0.375, "idle": 0}, abs=1e-6)
    assert found.interactions == pytest.approx(0.75)


def test_uniform_draws():
    # For u uniform between -1 and 1, u has a variance of 1/3 and u² one of 4/45.
    found = shares(lambda a, b: a + b**2, "ab", uniform=True)
    assert found.by_cause == pytest.approx({"a": 15 / 19, "b": 4 / 19})


def test_log_normal_draws():
    variance = (math.exp(0.25) - 1) * math.exp(0.25)
    found = shares(lambda a, b: np.exp(a / 2) + b, "ab")
    assert found.by_cause["a"] == pytest.approx(variance / (1 + variance), abs=0.01)


def test_correlated_draws_share_what_they_have_in_common():
    # a - b has a variance of 2 (1 - 0.875), as has c / 2.
    groups = (Correlated((0, 1), 0.875),)
    found = shares(lambda a, b, c: a - b + c / 2, "abc", groups=groups)
    assert found.by_cause == pytest.approx({"a": 0.25, "b": 0.25, "c": 0.5})
    assert shares(lambda a, b: a, "ab", groups=(Correlated((0, 1), 1.0),)).by_cause == pytest.approx(
        {"a": 0.5, "b": 0.5}
    )


def test_a_fold_is_explained_by_its_complex_response():
    def leak(a, b, c):
        return a + 2j * b + (1 + 2j) * c

    found = shares(lambda *draws: -20 * np.log10(np.abs(leak(*draws))), "abc", response=leak)
    assert found.of == "response" and found.by_cause == pytest.approx({"a": 0.1, "b": 0.4, "c": 0.5})


def test_a_magnitude_far_from_its_null_is_not_blamed_on_what_only_turns_its_phase():
    found = shares(lambda a, b: 100 + a, "ab", response=lambda a, b: (100 + a) * np.exp(0.1j * b))
    assert found.of == "value" and found.by_cause == pytest.approx({"a": 1, "b": 0}, abs=1e-9)


def test_noise_is_left_unexplained_however_many_variables_could_fit_it():
    noise = np.random.default_rng(0).standard_normal(1000)
    found = shares(lambda a, *idle: a + noise, ["a", *["idle"] * 300])
    assert found.r_squared == pytest.approx(0.5, abs=0.12)
    assert sum(found.by_cause.values()) == pytest.approx(found.r_squared)
    with pytest.raises(Unexplainable, match="no fit predicts"):
        shares(lambda *idle: noise, ["idle"] * 300)


def test_samples_without_a_value_are_left_out():
    found = shares(lambda a, b: np.where(np.arange(1000) % 4, a + 2 * b, np.nan), "ab")
    assert found.samples == 750 and found.by_cause == pytest.approx({"a": 0.2, "b": 0.8})


def test_a_large_run_is_fitted_on_its_first_samples():
    found = shares(lambda a, b: a + 2 * b, "ab", samples=1_000_000)
    assert found.samples == 4096 and found.by_cause == pytest.approx({"a": 0.2, "b": 0.8})


@pytest.mark.parametrize(
    ("function", "variables", "words"),
    [
        (lambda a, *rest: a, 100, "100 random variables apart takes at least 143 samples"),
        (lambda a: 1 + 1e-15 * a, 1, "does not vary"),
        (lambda a: a * np.nan, 1, "there are 0"),
    ],
)
def test_it_says_why_there_are_no_shares(function, variables, words):
    with pytest.raises(Unexplainable, match=words):
        shares(function, ["x"] * variables, samples=80)


def test_a_divider_in_the_result_the_terminal_and_the_page(tmp_path):
    body = f'[vary]\n"R*" = {{ sigma = "1%" }}\nR2 = {{ sigma = "2%" }}\n{LEVEL}[measures.supply]\nkind = "dc"\noutput = "in"'
    result = cuffspice.verify(write_design(tmp_path, DIVIDER, body), samples=200)
    level, supply = (result.to_dict()["measures"][name]["monte_carlo"] for name in ("level", "supply"))
    assert level["contributions"] == pytest.approx({"R2": 0.8, "R1": 0.2, "R3": 0}, abs=0.005)
    assert level["fit"]["model"] == "linear" and level["fit"]["unexplained"] < 1e-3
    assert (supply["contributions"], supply["fit"], supply["no_contributions"]) == ({}, None, "it does not vary")
    with (console := Console(width=200)).capture() as shown:
        console.print(result)
    assert "level, shares of its variance: R2 80%, R1 20%" in shown.get()
    assert 'alt="level: causes"' in result.to_html()


def test_a_balanced_bridge_folds_and_is_still_explained(tmp_path):
    netlist = "V1 in 0 0\nR1 in p 1k\nR2 p 0 1k\nR3 in n 1k\nR4 n 0 1k"
    body = """
        [vary]
        "R[12]" = { sigma = "1%" }
        "R[34]" = { sigma = "2%" }
        [measures.leak]
        kind = "gain"
        input = "V1"
        output = ["p", "n"]
        at = "1k"
    """
    leak = cuffspice.verify(write_design(tmp_path, netlist, body), samples=300).measures["leak"].monte_carlo
    assert leak.fit.of == "response"
    assert leak.contributions == pytest.approx({"R1": 0.1, "R2": 0.1, "R3": 0.4, "R4": 0.4}, abs=0.005)


def test_bars_are_as_long_as_their_amounts_and_names_stay_text():
    plot = ElementTree.fromstring(ranked_bars([("<R1>&", 0.6), ("R2", -0.2)], "Share", "{:.0%}"))
    assert [text.text for text in plot.findall("{*}text")] == ["<R1>&", "60%", "R2", "-20%", "Share"]
    bars = [re.fullmatch(r"M(\S+) \S+H(\S+)", path.get("d")) for path in plot.findall("{*}path")[1:]]
    first, second = (float(bar[2]) - float(bar[1]) for bar in bars)
    assert first == pytest.approx(-3 * second, rel=0.01) and first > 0
