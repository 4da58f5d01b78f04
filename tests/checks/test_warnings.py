"""Codes, waivers, --strict, and what a verdict says that it rests on."""

import json

import pytest
from check_runs import LEVEL, codes, said, verified

import cuffspice
from support import run_cli, write_design

DIVIDER = ".param spare=1\nV1 in 0 1\nR1 in out 1k\nR2 out 0 1k"
IDLE = "corners.spare = [1, 2]\n" + LEVEL.replace('"out"', '"out", max = 1')


@pytest.mark.slow
def test_strict_fails_on_a_warning_until_it_is_waived(tmp_path):
    design = write_design(tmp_path, DIVIDER, IDLE)
    lenient, strict = run_cli("verify", design), run_cli("verify", design, "--strict")
    assert (lenient.returncode, strict.returncode) == (0, 1)
    assert lenient.stderr.rstrip().endswith("[no-effect]") and "With --strict" in strict.stdout

    write_design(tmp_path, DIVIDER, f'waive.no-effect = "Kept for <b>rev B</b>"\n{IDLE}')
    waived = run_cli("verify", design, "--strict", "--out", tmp_path / "run")
    assert (waived.returncode, waived.stderr) == (
        0,
        "",
    ) and "Waived [no-effect]: Kept for <b>rev B</b>" in waived.stdout
    stored = json.loads((tmp_path / "run" / "result.json").read_text())
    assert (stored["warnings"], stored["findings"], stored["waived"][0]["code"]) == ([], [], "no-effect")
    assert "Kept for &lt;b&gt;rev B" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("waiver", "message"), [('gmn = "x"', "Did you mean 'gmin'"), ("gmin = true", "gives its reason")]
)
def test_a_waiver_needs_a_code_and_a_reason(tmp_path, waiver, message):
    with pytest.raises(cuffspice.InputError, match=message):
        verified(tmp_path, DIVIDER, f"waive.{waiver}\n{LEVEL}")


@pytest.mark.slow
def test_every_view_says_what_was_not_checked(tmp_path):
    design = write_design(tmp_path, DIVIDER, f'samples = 5\nvary.R1 = {{ sigma = "1%" }}\n{LEVEL}')
    printed = " ".join(run_cli("verify", design, "--out", tmp_path / "run").stdout.split())
    for text in (
        printed,
        *((tmp_path / "run" / name).read_text(encoding="utf-8") for name in ("result.json", "report.html")),
    ):
        assert "the samples are of the nominal corner" in text and "any limit, since no measure has one" in text


def test_remarks_on_a_vendors_model_fold_into_one(tmp_path):
    (tmp_path / "part.lib").write_text(
        ".subckt part p n o\nE1 o 0 p n 1e5\nI1 0 a 1MA\nR1 a 0 4k7\nQ1 a 0 0 q\nQ2 a 0 0 q\nC1 a 0 1p ic=0\n.model q npn\n.ends\n"
    )
    result = verified(
        tmp_path, ".include part.lib\nV1 in 0 1\nX1 in mid mid part\nX2 mid out out part\nR1 out 0 1M", LEVEL
    )
    assert codes(result) == ["suffix", "vendor-model"] and "part.lib: 7 remarks" in said(result, "vendor-model")


def test_python_names_arguments_and_the_command_names_flags(tmp_path):
    design = write_design(tmp_path, DIVIDER, LEVEL)
    assert cuffspice.verify(design, set={"spare": 2}).warnings[0].startswith("set: spare")
    assert "warning: --set: spare" in run_cli("verify", design, "--set", "spare=2").stderr
    with pytest.raises(cuffspice.InputError, match=r'^stop_early= saves .* engine="symbolic"'):
        cuffspice.verify(design, stop_early=True, engine="symbolic")


@pytest.mark.slow
@pytest.mark.parametrize("name", cuffspice.designs())
def test_a_built_in_raises_no_alarm(name):
    assert set(codes(cuffspice.verify(name, samples=3, corners=False))) <= {"yield-unproven", "not-judged"}
