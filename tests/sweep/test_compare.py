import csv
import json

import pytest

import cuffspice
from cuffspice import InputError
from support import run_cli, write_design

TRIPOLES = ["quasi-tripole", "true-tripole", "screened-tripole"]


def compare(designs, samples=0, **options):
    return cuffspice.compare(designs, samples=samples, workers=1, **options)


def test_a_shared_setting_goes_where_it_fits_and_yields_to_a_design_s_own():
    result = compare([*TRIPOLES, "true-tripole:i_emg=1u,G1=1"], set={"i_emg": "2u", "g1": 0.5}, measures="RESIDUAL_EMG")
    screened = 2e-6 * (2000 / 11) / (2000 / 11 + 3000) * (1300 - 550)
    assert result.to_table()["nominal"] == pytest.approx([80e-6 / 7, 2e-6 / 16 * (1600 - 700), screened, 12.5e-6])
    assert result.warnings[0] == "g1 is not a parameter of quasi-tripole, so it is not set there."


def test_figures_of_one_name_but_unlike_terms_are_pointed_out(tmp_path):
    body = '[measures.NOISE]\nkind = "noise"\noutput = "a"\nband = [1, 10]\n[measures.level]\nkind = "dc"\noutput = "a"'
    mine = cuffspice.load(write_design(tmp_path, "I1 0 a 1m\nR1 a 0 1k", body))
    result = compare({"cuff": "quasi-tripole", "mine": mine})
    assert (result.measures, result.to_table()["design"]) == (["noise"], ["cuff", "mine"])
    assert "noise is not defined alike in these designs: its 'band' differs." in result.warnings


@pytest.mark.slow
def test_the_command_shares_its_draws_and_fails_with_any_design(tmp_path):
    weak = "true-tripole:v_eng=1u"
    done = run_cli("compare", "true-tripole", weak, "--samples", 20, "--out", tmp_path, "--workers", 1)
    assert done.returncode == 1, done.stderr
    assert f"{weak}: sir is -15.92 dB" in done.stdout
    designs = json.loads((tmp_path / "compare.json").read_text(encoding="utf-8"))["designs"]
    assert [(each["passed"], each["monte_carlo"]["samples"]) for each in designs.values()] == [(True, 20), (False, 20)]
    rows = csv.DictReader((tmp_path / "compare.csv").read_text(encoding="utf-8").splitlines())
    strong_mean, weak_mean = (float(row["mean"]) for row in rows if row["measure"] == "sir")
    assert strong_mean - weak_mean == pytest.approx(20)
    assert 'alt="sir"' in (tmp_path / "compare.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("designs", "options", "message"),
    [
        (["true-tripole"], {}, "two designs or more"),
        ("true-tripole", {}, "two designs or more"),
        (["true-tripole"] * 2, {}, "given twice"),
        (["true-tripole", "true-tripole:g1=1,g2"], {}, "DESIGN:NAME=VALUE"),
        (["true-tripole", "true-tripole:g3=1"], {}, "true-tripole:g3=1: unknown parameter 'g3'"),
        (["true-tripole", "preamp:process=gf18"], {}, "Did you mean 'gf180'"),
        (TRIPOLES, {"set": {"i_emgg": 1}}, "Did you mean 'i_emg'"),
        (TRIPOLES, {"measures": ["sri"]}, "Did you mean 'sir'"),
    ],
)
def test_bad_input(designs, options, message):
    with pytest.raises(InputError, match=message):
        compare(designs, **options)
