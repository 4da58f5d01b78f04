"""`cuffspice tissue`: its figures against the papers and closed forms, and its files."""

import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest

import cuffspice
from support import run_cli, write_design

pytestmark = pytest.mark.slow
MM = 1e-3


def own_design(folder, tissue):
    return write_design(folder, "V1 a 0 1\nR1 a 0 1k", f'title = "<b>Mine</b>"\n[tissue]\n{tissue}')


@pytest.fixture(scope="module")
def long_cuff():
    values = {"cuff_length": "40mm", "inset": "0.5mm"}
    return cuffspice.survey("cuff", set=values, topics=["fibre", "signal", "filter"])


@pytest.fixture(scope="module")
def interference():
    return cuffspice.survey("cuff", topics="interference")


def test_the_thesiss_figures(long_cuff):
    found = {name: figure.value for name, figure in long_cuff.figures.items()}
    assert found["conduction_velocity"] == pytest.approx(55.8, rel=0.05)
    published = {"monopolar": 1.75e-6, "best_bipolar": 2.35e-6, "tripolar": 3.5e-6, "mobipolar": 1.71e-6}
    assert {name: found[name] for name in published} == pytest.approx(published, rel=0.1)
    for name, wave in long_cuff.curves["action_potentials"].series.items():
        assert np.ptp(wave) == pytest.approx(found[name], rel=0.005), "the plot holds the whole waveform"


def test_the_tripoles_frequency_response_is_the_closed_form(long_cuff):
    curve, velocity = long_cuff.curves["frequency_response"], long_cuff.figures["conduction_velocity"].value
    expected = 4 * np.sin(np.pi * np.array(curve.x) * 19.5 * MM / velocity) ** 2
    assert curve.series["tripolar"] == pytest.approx(expected, abs=1e-9)
    assert np.interp(long_cuff.figures["tripolar_peak"].value, curve.x, expected) == pytest.approx(4)


def test_interference_follows_the_uniform_resistor(interference):
    found = {name: figure.value for name, figure in interference.figures.items()}
    gradient = found["bipolar_interference"] / (14 * MM)
    assert found["placement_sensitivity"] == pytest.approx(2 * gradient, rel=0.01)
    screening = interference.curves["screening"]
    assert screening.series["no screen"][0] == pytest.approx(gradient, rel=0.01)
    assert all(np.less(screening.series["screened"], screening.series["no screen"]))
    field = interference.curves["field"]
    assert np.polyfit(field.x[10:-10], field.series["inner wall"][10:-10], 1)[0] == pytest.approx(gradient, rel=0.01)


def test_the_curves_pass_through_the_designs_own_point(interference):
    own = interference.figures["tripolar_interference"].value
    source, apart = interference.curves["interference_source"], interference.curves["interference_separation"]
    assert np.interp(10 * MM, source.x, source.series["tripolar"]) == pytest.approx(own)
    assert np.interp(14 * MM, apart.x, apart.series["tripolar"]) == pytest.approx(own, rel=0.03)
    worst = interference.curves["worst_interference_length"].series
    assert all(np.less(worst["2 mm in"], np.divide(worst["at the ends"], 3)))


def test_the_command_gives_souliers_margins_and_writes_its_files(tmp_path):
    design = own_design(tmp_path, 'cuff = { length = "20mm", radius = "1.5mm" }\nrings = ["-6mm", 0, "6mm"]')
    done = run_cli("tissue", design, "--topic", "sensitivity", "--json", "--out", tmp_path / "out")
    assert (done.returncode, done.stderr) == (0, "")
    result = json.loads(done.stdout)
    assert result == json.loads((tmp_path / "out/tissue.json").read_text())
    published = {"flat_near_gain": 30, "flat_rejection_x": 32, "flat_rejection_z": 20}
    assert {name: result["figures"][name]["value"] for name in published} == pytest.approx(published, abs=1)
    for name, curve in result["curves"].items():
        _, *rows = csv.reader((tmp_path / f"out/{name}.csv").read_text().splitlines())
        assert np.array(rows, float).T.tolist() == [curve["x"], *curve["series"].values()]
    assert len(result["curves"]["radial"]["series"]) == 7
    page = (tmp_path / "out/tissue.html").read_text()
    assert page.count("<img") == len(result["curves"]) + 1
    assert "&lt;b&gt;Mine" in page


def test_a_tiny_screened_cuff_with_a_silent_source_is_surveyed_and_plotted(tmp_path):
    table = """cuff = { length = "1mm", radius = "0.6mm" }
    rings = ["-0.45mm", "-0.25mm", 0, "0.25mm", "0.45mm"]
    ring_width = "0.1mm"
    source = { current = 0 }"""
    result = cuffspice.survey(own_design(tmp_path, table), topics=["interference"])
    assert result.figures["zt1a"].value == pytest.approx(result.figures["zt2a"].value)
    assert result.figures["worst_interference"].value == 0
    assert "Position of the source (mm)" in "".join(
        ElementTree.fromstring(result.plot("interference_source")).itertext()
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('patch_pitch = "4mm"', "design.toml: tissue: A patch of pitch 4 mm laps itself"),
        ('concentric = { dot_diameter = "15mm" }', "dot .* touches its ring"),
        ('fibre = { diameter = "30um" }', "fibre's diameter"),
    ],
)
def test_impossible_geometry_is_refused(tmp_path, table, message):
    with pytest.raises(cuffspice.InputError, match=message):
        cuffspice.survey(own_design(tmp_path, f'cuff = {{ length = "10mm" }}\n{table}'), topics=["sensitivity"])


def test_wrong_names_are_refused(interference):
    with pytest.raises(cuffspice.InputError, match=r"no \[tissue\] table"):
        cuffspice.survey("true-tripole")
    with pytest.raises(cuffspice.InputError, match="Did you mean 'cuff_length'"):
        cuffspice.survey("cuff", set={"cuff_lenght": "40mm"})
    with pytest.raises(cuffspice.InputError, match="Did you mean 'fibre'"):
        cuffspice.survey("cuff", topics=["fiber"])
    with pytest.raises(cuffspice.InputError, match="Did you mean 'screening'"):
        interference.plot("screning")
