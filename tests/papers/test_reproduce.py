"""The one whole run of `cuffspice reproduce`."""

import csv
import json
import math
import re
from collections import Counter

import pytest

from cuffspice.papers.claim import choose
from cuffspice.papers.verdicts import MEANINGS
from support import BOLTZMANN, ROOT, run_cli

pytestmark = pytest.mark.slow
# A claim can leave this list only by an edit here, and not by a reason added beside it.
AGREED = {
    "gouyet": "peripheral_sensitivity",
    "soulier": "off_axis_gain flat_rejection_x flat_rejection_z flat_rejection_y",
    "sahin": "plain_rejection snr_gain",
    "lu": "",
    "thesis": """velocity monopolar thick_fibre mobipolar bipolar spacing_alone quasi_formula true_formula screened_formula
        settling_slow_emg""",
}
EN, IN, FOUR_KT = 5e-9, 0.15e-12, 4 * BOLTZMANN * 290
MATCHING_GAIN = (FOUR_KT * 1330 + EN**2 + (IN * 1330) ** 2) / ((FOUR_KT + 2 * EN * IN) * 1330)
DOUBLING_SLOPE = FOUR_KT + 4 * EN * IN
TR1_RATIO = 2 * abs(4 * 6600j + 2000) / 1000


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduce")
    done = run_cli("reproduce", "--json", "--out", folder)
    assert done.stdout, done.stderr
    return done, folder


@pytest.fixture(scope="module")
def claims(run):
    return {claim["id"]: claim for claim in json.loads(run[0].stdout)["claims"]}


def test_what_agreed_still_agrees(run, claims):
    agreed = {f"{source}.{name}" for source, names in AGREED.items() for name in names.split()}
    assert {name for name, claim in claims.items() if claim["verdict"] == "agrees"} == agreed
    assert (run[0].returncode, run[0].stderr) == (0, "")


def test_every_claim_is_there_with_its_number_and_its_reason(claims):
    assert list(claims) == [f"{source}.{name}" for source, paper in choose(()).items() for name in paper.claims]
    assert len(claims) >= 35
    assert {claim["source"] for claim in claims.values()} == set(AGREED)
    assert {claim["verdict"] for claim in claims.values()} == set(MEANINGS)
    for claim in claims.values():
        assert {"id", "source", "published", "computed", "unit", "verdict"} <= set(claim)
        assert (claim["computed"] is None) == (claim["verdict"] == "not reproducible"), claim["id"]
        assert (claim["reason"] is None) == (claim["verdict"] == "agrees"), claim["id"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sahin.plain_rejection", 2 * (1500 + 500) / (1500 - 500)),
        ("sahin.transformer_rejection", TR1_RATIO),
        ("sahin.rejection_gain", 20 * math.log10(TR1_RATIO / 4)),
        ("sahin.best_source", EN / IN),
        ("sahin.best_turns", math.sqrt(EN / IN / 1330)),
        ("sahin.snr_gain", MATCHING_GAIN),
        ("sahin.measured_snr_gain", math.sqrt(MATCHING_GAIN)),
        ("sahin.doubling_source", (DOUBLING_SLOPE - math.sqrt(DOUBLING_SLOPE**2 - 4 * (IN * EN) ** 2)) / (2 * IN**2)),
        ("lu.dot_area", math.pi * 2.7e-3**2),
        ("lu.ring_area", math.pi * (7.5e-3**2 - 7e-3**2)),
        ("lu.butterworth", math.hypot(1, 0.15 / 5)),
        ("thesis.quasi_residual", 40e-6 / 7),
        ("thesis.screened_residual", 80e-6 / 7),
        ("thesis.tripolar_peak", 1),
    ],
)
def test_computed_figures_match_closed_forms(claims, name, expected):
    assert claims[name]["computed"] == pytest.approx(expected, rel=2e-4)


def test_two_orders_of_filter_are_worth_what_butterworth_says(claims):
    steeper = 10 * math.log10((1 + (800 / 150) ** 8) / (1 + (800 / 150) ** 4))
    assert claims["thesis.filter_orders"]["computed"] == pytest.approx(2.74 + 16.65 - steeper, abs=0.6)


def test_each_missed_target_says_why_and_each_restatement_leads_to_a_counted_claim(run, claims):
    declared = {f"{source}.{name}": each for source, paper in choose(()).items() for name, each in paper.claims.items()}
    assert json.loads(run[0].stdout)["targets_missed"] == [name for name, each in declared.items() if each.missed]
    restated = {f"{name.split('.')[0]}.{each.restates}" for name, each in declared.items() if each.restates}
    assert {claims[name]["verdict"] for name in restated} == {"agrees", "differs"}


def test_the_manual_has_the_count_and_each_difference(claims):
    manual = (ROOT / "docs" / "reproduce.md").read_text(encoding="utf-8")
    verdicts = Counter(claim["verdict"] for claim in claims.values())
    assert dict(re.findall(r"(?m)^\| `([a-z ]+)` \| (\d+) \|", manual)) == {key: str(n) for key, n in verdicts.items()}
    differing = [name for name, claim in claims.items() if claim["verdict"] == "differs"]
    differing += [
        name for name, claim in claims.items() if claim["verdict"] == "design target" and not claim["within_tolerance"]
    ]
    assert re.findall(r"(?m)^\| `(\w+\.\w+)` \|", manual) == differing


def test_the_folder_holds_the_same_claims_three_ways(run, claims):
    done, folder = run
    assert (folder / "reproduce.json").read_text(encoding="utf-8") == done.stdout
    with (folder / "reproduce.csv").open(encoding="utf-8") as file:
        rows = {row["id"]: row for row in csv.DictReader(file)}
    assert {name: row["verdict"] for name, row in rows.items()} == {name: c["verdict"] for name, c in claims.items()}
    assert float(rows["thesis.velocity"]["computed"]) == claims["thesis.velocity"]["computed"]
    page = (folder / "reproduce.html").read_text(encoding="utf-8")
    assert re.findall(r'<tr id="([^"]+)"', page) == list(claims)
    sections = re.split(r'<h2 id="\w+">', page)[1:]
    assert len(sections) == len(AGREED)
    assert all("<img" in section for section in sections)
