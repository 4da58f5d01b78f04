"""[trim] on a current into a resistor, where each sample's code and what it leaves have closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import cuffspice
from cuffspice.errors import InputError
from support import plain_ngspice, write_design

REFERENCE = ".param r=1k drift=0 supply=1\nI1 0 i 1m\nVi i o 0\nR1 o 0 {r * (1 + drift * (temper - 27)) * supply}\n"
VARY = 'vary.I1 = { sigma = "2%" }\nmeasures.current = { kind = "dc", current = "Vi" }\n'


def design(
    folder, more="", *, trim="r", span="min = 900, max = 1100, step = 1", target=1, limits="", netlist=REFERENCE
):
    level = f'measures.level = {{ kind = "dc", output = "o"{limits} }}\n'
    entry = f'trim.{trim} = {{ {span}, measure = "level", target = {target} }}\n'
    return write_design(folder, netlist, f"{more}\n{VARY}{level}{entry}")


def test_each_sample_gets_the_code_that_a_search_of_them_all_gives(tmp_path):
    result = cuffspice.verify(design(tmp_path), samples=60, workers=1)
    currents, codes = np.abs(result.samples["current"]), np.arange(900, 1101)
    best = codes[np.abs(np.outer(currents, codes) - 1).argmin(axis=1)]
    assert np.array(result.samples["level"]) == approx(currents * best, rel=1e-7)
    trim = result.monte_carlo.trim["r"]
    assert trim.codes == list(zip(*np.unique(best, return_counts=True), strict=True))
    assert trim.before[1] == approx(np.std(currents * 1000, ddof=1), rel=1e-6)
    assert trim.after[1] == approx(np.std(currents * best, ddof=1), rel=1e-3)
    assert (trim.available, trim.out_of_range) == (201, 0)


def test_samples_beyond_the_range_keep_its_end_and_are_counted(tmp_path):
    result = cuffspice.verify(design(tmp_path, span="min = 980, max = 1020, step = 2"), samples=60, workers=1)
    wanted = 1 / np.abs(result.samples["current"])
    assert 0 < result.monte_carlo.trim["r"].out_of_range == np.sum(np.abs(wanted - 1000) > 21)
    assert "trim-range" in [finding.code for finding in result.findings]


def test_the_code_is_held_over_temperature_and_supply(tmp_path):
    more = "parameters = { drift = 1e-3, r = 950 }\ncorners = { temperature = [27, 77], supply = [1, 1.1] }"
    result = cuffspice.verify(design(tmp_path, more), samples=0, workers=1)
    assert result.measures["level"].nominal == approx(1)
    assert sorted(corner.measures["level"] for corner in result.corners) == approx([1, 1.05, 1.1, 1.155])


def test_samples_at_a_corner_hold_their_codes(tmp_path):
    more = 'parameters.drift = 1e-3\ncorners.temperature = [27, 77]\nat_corners = "all"\nyield_target = "50%"'
    result = cuffspice.verify(design(tmp_path, more, limits=", min = 0.99, max = 1.06"), samples=20, workers=1)
    assert result.exit_status == 0
    result = cuffspice.verify(design(tmp_path, more, limits=", min = 0.99, max = 1.0499"), samples=20, workers=1)
    assert result.exit_status == 1


def test_each_process_corner_is_trimmed_anew(tmp_path):
    (tmp_path / "kit.lib").write_text(".lib typical\n.param sheet=1\n.endl\n.lib high\n.param sheet=1.05\n.endl\n")
    corners = 'corners = { typical.sections = ["typical"], high.sections = ["high"] }'
    (tmp_path / "kit.toml").write_text(f'title = "A kit"\nlibrary = "kit.lib"\nnominal = "typical"\n{corners}')
    netlist = ".param r=1k\nI1 0 i 1m\nVi i o 0\nR1 o 0 {r * sheet}\n"
    path = design(tmp_path, 'process = "kit.toml"\ncorners.process = ["typical", "high"]', netlist=netlist)
    result = cuffspice.verify(path, samples=0, workers=1)
    assert [corner.measures["level"] for corner in result.corners] == approx([1, 0.952 * 1.05])


@pytest.mark.parametrize(
    ("name", "netlist"),
    [
        ("R1", "I1 0 i 1m\nVi i o 0\nR1 o 0 950\n"),
        ('"X1.r"', ".subckt load a r=950\nR1 a 0 {r}\n.ends\nI1 0 i 1m\nVi i o 0\nX1 o load\n"),
    ],
)
def test_an_element_or_an_instance_is_trimmed_with_no_edit_of_the_netlist(tmp_path, name, netlist):
    result = cuffspice.verify(design(tmp_path, trim=name, netlist=netlist), samples=10, workers=1)
    assert np.array(result.samples["level"]) == approx(1, abs=0.00055)


@pytest.mark.parametrize(("target", "code"), [('"max"', 1000), ('"min"', 100)])
def test_a_measure_is_trimmed_to_its_peak_or_its_least(tmp_path, target, code):
    netlist = ".param r=300\nI1 0 i 1m\nVi i a 0\nRs a 0 1k\nR1 a 0 {r}\nB1 o 0 v={v(a) * v(a) / r}\n"
    path = design(tmp_path, span="min = 100, max = 5000, step = 10", target=target, netlist=netlist)
    assert cuffspice.verify(path, samples=4, workers=1).monte_carlo.trim["r"].codes == [(code, 4)]


def test_the_deck_of_a_sample_has_its_code(tmp_path):
    path = design(tmp_path)
    level = cuffspice.verify(path, samples=4, workers=1).samples["level"][3]
    assert plain_ngspice(cuffspice.deck(path, sample=3), tmp_path)["level"] == approx(level, rel=1e-5)


def test_tail_counts_the_chips_that_the_range_cannot_mend(tmp_path):
    path = design(tmp_path, span="min = 940, max = 1100, step = 1", limits=", max = 1.01")
    result = cuffspice.tail(path, measure="level", workers=1)
    assert result.failure_probability == approx(norm.sf((1.01 / 0.94 - 1) / 0.02), rel=0.3)


def test_optimize_sizes_the_trimmed_circuit(tmp_path):
    more = 'optimize = { minimize = "swing", parameters.supply = { min = 0.5, max = 2 } }\n'
    more += 'measures.swing = { kind = "dc", output = "s" }'
    path = design(tmp_path, more, limits=", min = 0.99, max = 1.01", netlist=REFERENCE + "Vs s 0 {supply}\n")
    result = cuffspice.optimize(path, workers=1)
    assert result.feasible and result.parameters["supply"] == approx(0.99 / 1.1, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "telling"),
    [
        ({"trim": "rr"}, "rr"),
        ({"span": "min = 900, max = 800, step = 1"}, "codes"),
        ({"span": "min = 900, max = 1100, step = 1e-9"}, "codes"),
        ({"target": '"1A"'}, "target"),
    ],
)
def test_a_faulty_entry_is_named(tmp_path, keys, telling):
    with pytest.raises(InputError, match=f"(?s)trim.*{telling}"):
        cuffspice.verify(design(tmp_path, **keys), samples=0, workers=1)
