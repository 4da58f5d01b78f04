"""Design files that extend others, and measures that are like others."""

import pytest
from pytest import approx

import cuffspice
from cuffspice.errors import InputError
from support import run_cli, write_design

DIVIDER = "V1 in 0 {supply}\nR1 in out 1k\nR2 out 0 3k"
BASE = """netlist = "circuit.cir"
switches = ["Ma*"]
parameters = { supply = 2 }
vary = { R1 = { sigma = "1%" }, "R*" = { sigma = "2%" } }
corners = { supply = [1, 4], temperature = [0, 50] }
"""
LEVEL = 'measures.level = { kind = "dc", output = "out" }\n'


def extending(folder, body):
    (folder / "base.toml").write_text(BASE)
    return write_design(folder, DIVIDER, 'extends = "base.toml"\n' + body + LEVEL)


def test_draws_add_up_and_the_files_own_come_last(tmp_path):
    result = cuffspice.verify(extending(tmp_path, "vary.r1 = { sigma = 0 }\n"), samples=400)
    assert result.measures["level"].corner_range == approx((0.75, 3))
    # Only R2 is left: d(out)/out = R1/(R1 + R2) dR2/R2.
    assert result.measures["level"].monte_carlo.sigma == approx(1.5 * 0.25 * 0.02, rel=0.12)


@pytest.mark.parametrize(("table", "keys"), [("{ supply = [3] }", ["supply"]), ("{}", [])])
def test_a_files_own_corners_replace_the_others(tmp_path, table, keys):
    design = cuffspice.load(extending(tmp_path, f'corners = {table}\nswitches = ["Mb*"]\n'))
    assert (list(design.file.corners), design.file.switches) == (keys, ("Ma*", "Mb*"))


def test_parameters_from_takes_parameters_alone(tmp_path):
    (tmp_path / "base.toml").write_text(BASE)
    design = cuffspice.load(write_design(tmp_path, DIVIDER, 'parameters_from = "base.toml"\n'))
    assert (design.parameters, design.file.vary, design.file.corners) == ({"supply": 2}, {}, {})


def test_a_cycle_is_refused(tmp_path):
    with pytest.raises(InputError, match="leads back"):
        cuffspice.load(write_design(tmp_path, DIVIDER, 'extends = "design.toml"'))


def test_a_measure_is_like_another_but_for_its_limits(tmp_path):
    body = """
        parameters.supply = 2
        [measures]
        level = { kind = "dc", output = "out", max = 2 }
        high = { Like = "LEVEL", set = { supply = 4 } }
        across = { like = "high", OUTPUT = ["in", "out"] }
    """
    result = cuffspice.verify(write_design(tmp_path, DIVIDER, body))
    assert [measure.nominal for measure in result.measures.values()] == approx([1.5, 3, 1])
    assert result.passed


def test_like_names_a_measure_above(tmp_path):
    with pytest.raises(InputError, match=r"high\.like: no measure above this one is named 'levl'.*level"):
        cuffspice.load(write_design(tmp_path, DIVIDER, LEVEL + 'measures.high = { like = "levl" }'))


def test_a_copy_of_the_chip_extends_its_own_copies(tmp_path):
    assert run_cli("init", "mine", "--from", "asic", cwd=tmp_path).returncode == 0
    assert cuffspice.load(tmp_path / "mine").file.vary == cuffspice.load("asic").file.vary
    preamp = tmp_path / "mine" / "preamp.toml"
    preamp.write_text(preamp.read_text().replace('"*.Rbias"', '"*.Xpre.Rbias"'))
    assert "*.Xpre.Rbias" in cuffspice.load(tmp_path / "mine").file.vary
