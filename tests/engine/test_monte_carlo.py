"""Draws, corners and yield."""

import csv
import json
import math
import shutil

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import cuffspice
from support import ROOT, plain_ngspice, write_design

DIVIDER = "V1 in 0 1\nR1 in out 10k\nR2 out 0 10k"
LEVEL = '[measures.level]\nkind = "dc"\noutput = "out"\nmin = 0.495\nmax = "505m"\n'
ONE_PERCENT = '[vary]\n"R*" = { sigma = "1%" }\n'


def columns(path, folder, **options):
    result = cuffspice.verify(path, out=folder, **options)
    with (folder / "samples.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    return result, {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0]}


@pytest.mark.slow
def test_a_dividers_statistics(tmp_path):
    result, table = columns(write_design(tmp_path, DIVIDER, ONE_PERCENT + LEVEL), tmp_path / "run", samples=4000)
    level, run = result.measures["level"].monte_carlo, result.monte_carlo
    assert table["level"] == approx(table["R2"] / (table["R1"] + table["R2"]), rel=1e-12)
    assert level.sigma == approx(0.01 / math.sqrt(8), rel=0.04)
    assert level.cpk == approx(math.sqrt(2) / 3, rel=0.05)
    assert level.quantiles["95"] == approx(0.5 + 1.645 * 0.01 / math.sqrt(8), abs=4e-4)
    assert run.yield_ == approx(math.erf(1), abs=0.02)
    passed = int((abs(table["level"] - 0.5) <= 0.005).sum())
    assert run.yield_interval == approx(tuple(stats.binomtest(passed, 4000).proportion_ci(method="exact")))
    assert level.limits["min"].yield_ == (table["level"] >= 0.495).mean()
    assert level.worst[0].sample == abs(table["level"] - 0.5).argmax()
    assert result.passed, "without a yield target, Monte Carlo does not decide"


@pytest.mark.slow
def test_a_sample_depends_on_the_seed_and_its_number_alone(tmp_path):
    def gains(name, **options):
        return columns("preamp", tmp_path / name, measures="cmrr", corners=False, **options)[1]["cmrr"].tolist()

    first = gains("a", samples=12, workers=1)
    assert gains("b", samples=20, workers=2)[:12] == first
    assert not set(gains("c", samples=12, seed=2)) & set(first)


@pytest.mark.slow
def test_distributions(tmp_path):
    netlist = "I1 0 out 1m\n" + "\n".join(f"R{name} out 0 1k" for name in ("u", "a", "l", "c1", "c2"))
    vary = """
        [vary]
        Ru = { tolerance = "5%" }
        Ra = { sigma = 30 }
        Rl = { sigma = "50%", distribution = "lognormal" }
        "Rc?" = { sigma = "1%", correlation = 0.8 }
    """
    _, table = columns(write_design(tmp_path, netlist, vary + LEVEL), tmp_path / "run", samples=2000)
    exact = {
        "Ru": stats.uniform(950, 100),
        "Ra": stats.norm(1e3, 30),
        "Rl": stats.lognorm(0.5, scale=1e3),
        "Rc1": stats.norm(1e3, 10),
    }
    for name, distribution in exact.items():
        assert stats.kstest(table[name], distribution.cdf).pvalue > 1e-3, name
    assert np.corrcoef(table["Rc1"], table["Rc2"])[0, 1] == approx(0.8, abs=0.03)
    assert abs(np.corrcoef(table["Ru"], table["Ra"])[0, 1]) < 0.08


@pytest.mark.slow
def test_every_kind_of_value_follows_its_draw(tmp_path):
    netlist = """
        V1 a 0 2
        R1 a 0 1k
        F1 0 b V1 3
        I1 0 b 1m
        Rb b 0 {r}
        E1 c 0 b 0 2
        G1 0 d c 0 1m
        Vs d 0 0
        H1 e 0 Vs 1k
        B1 out 0 v={k}*v(e)
        Vac x 0 0
        Rx x p 1k
        C1 p 0 100n
        L1 p 0 0.3
        L2 s 0 1
        K1 L1 L2 0.5
    """
    body = """
        parameters = { r = "1k", k = 2 }
        [vary]
        "?1" = { sigma = "5%" }
        r = { sigma = "5%" }
        k = { sigma = "5%" }
        [measures]
        level = { kind = "dc", output = "out" }
        coupled = { kind = "gain", input = "Vac", output = "s", at = 500 }
    """
    _, t = columns(write_design(tmp_path, netlist, body), tmp_path / "run", samples=10)
    assert t["level"] == approx(
        (t["I1"] - t["F1"] * t["V1"] / t["R1"]) * t["r"] * t["E1"] * t["G1"] * t["H1"] * t["k"], rel=1e-8
    )
    s = 2j * math.pi * 500
    assert t["coupled"] == approx(
        abs(t["K1"] / np.sqrt(t["L1"]) / (1 + 1e3 * (s * t["C1"] + 1 / (s * t["L1"])))), rel=1e-8
    )


def test_a_glob_does_not_draw_an_element_and_its_parameter_both(tmp_path):
    netlist = "V1 in 0 1\nR1 in out {r}\nR2 out 0 10k"
    result = cuffspice.verify(
        write_design(tmp_path, netlist, 'parameters = { r = "10k" }\n' + ONE_PERCENT + LEVEL), samples=5
    )
    assert result.monte_carlo.variables == 2
    assert "not the parameter r" in result.warnings[0]


@pytest.mark.parametrize("size", ["w=10u l=2u", "w=40u l=2u", "w=10u l=8u", "w=10u l=2u m=4"])
def test_mismatch_follows_pelgrom(tmp_path, size):
    netlist = f"""
        .model n nmos level=8 version=3.3.0 tox=7.6n vth0=0.6
        I1 0 a 1u
        I2 0 b 1u
        M1 a a 0 0 n {size} pd=50u ps=50u
        M2 b b 0 0 n {size} pd=50u ps=50u
    """
    body = 'vary."M*" = { avt = "10m" }\nmeasures.offset = { kind = "dc", output = ["a", "b"] }'
    offset = cuffspice.verify(write_design(tmp_path, netlist, body), samples=800).measures["offset"]
    assert offset.monte_carlo.sigma == approx(10e-3 / math.sqrt(20 if size == "w=10u l=2u" else 80), rel=0.08)


def test_mismatch_on_a_model_that_would_ignore_it_is_refused(tmp_path):
    netlist = ".model n nmos level=1\nI1 0 out 1u\nM1 out out 0 0 n w=1u l=1u"
    with pytest.raises(cuffspice.InputError, match=r"M1 uses the level 1 model"):
        cuffspice.verify(write_design(tmp_path, netlist, 'vary.M1 = { avt = "10m" }\n' + LEVEL))


def test_a_failed_sample_is_counted_apart_and_against_the_yield(tmp_path):
    body = 'vary.R1 = { sigma = "80%" }\nmeasures.level = { kind = "dc", output = "out", min = -100 }'
    result, table = columns(write_design(tmp_path, DIVIDER, body), tmp_path / "run", samples=200)
    negative = table["R1"] <= 0
    assert result.monte_carlo.failed_to_simulate == negative.sum() > 0
    assert result.monte_carlo.yield_ == result.measures["level"].monte_carlo.yield_ == approx(1 - negative.mean())
    assert (np.isnan(table["level"]) == negative).all()


def test_a_sample_that_ngspice_cannot_solve_leaves_no_stale_value(tmp_path):
    # v^2 + v = I has no root for I below -1/4.
    netlist = "I1 0 out 0.1\nR1 out 0 1\nB1 out 0 i=v(out)*v(out)"
    body = 'vary.I1 = { sigma = 0.4 }\nmeasures.level = { kind = "dc", output = "out" }'
    result, table = columns(write_design(tmp_path, netlist, body), tmp_path / "run", samples=30)
    solvable = table["I1"] > -0.25
    assert result.monte_carlo.failed_to_simulate == (~solvable).sum() > 0
    assert np.isnan(table["level"][~solvable]).all()
    assert table["level"][solvable] ** 2 + table["level"][solvable] == approx(table["I1"][solvable], abs=1e-5)


def test_an_impossible_coupling_in_a_draw_is_refused(tmp_path):
    netlist = "V1 in 0 0\nR1 in a 1\nL1 a 0 1m\nL2 out 0 1m\nK1 L1 L2 0.99"
    with pytest.raises(cuffspice.InputError, match=r"K1 = 1\.0.*not physically possible.*sample \d+"):
        cuffspice.verify(write_design(tmp_path, netlist, 'vary.K1 = { sigma = "1%" }\n' + LEVEL))


@pytest.mark.parametrize("process", ["generic035", "gf180"])
@pytest.mark.slow
def test_the_deck_of_the_worst_sample_reproduces_it_in_plain_ngspice(tmp_path, process):
    result, table = columns("preamp", tmp_path / "run", process=process, samples=8, corners=False, seed=3)
    sample = result.measures["cmrr"].monte_carlo.worst[0].sample
    printed = plain_ngspice(cuffspice.deck("preamp", process=process, sample=sample, seed=3), tmp_path)
    for name in ("gain", "cmrr", "psrr", "supply_current", "output_offset"):
        assert printed[name] == approx(table[name][sample], rel=1e-5), name
    for name in ("noise", "bandwidth"):
        assert printed[name] == approx(table[name][sample], rel=3e-3), name


def test_vary_keeps_one_scope(tmp_path):
    body = 'parameters = { v = 1 }\nvary = { v = { sigma = "1%" }, R1 = { sigma = "1%" } }\n' + LEVEL
    path = write_design(tmp_path, DIVIDER.replace("0 1\n", "0 {v}\n"), body)
    tables = {vary: columns(path, tmp_path / vary, samples=5, vary=vary)[1] for vary in ("all", "process", "mismatch")}
    assert tables["process"]["level"] == approx(tables["all"]["v"] / 2)
    assert tables["mismatch"]["level"] == approx(1e4 / (1e4 + tables["all"]["R1"]))


def test_every_combination_of_corners_is_judged(tmp_path):
    netlist = ".param v=1\nV1 in 0 {v}\nR1 in out 10k tc1=1m\nR2 out 0 10k"
    result = cuffspice.verify(
        write_design(tmp_path, netlist, "corners = { temperature = [27, 37, 77], v = [1, 1.005] }\n" + LEVEL)
    )
    assert len(result.corners) == 6
    for corner in result.corners:
        expected = corner.values["v"] / (2 + 1e-3 * (corner.values["temperature"] - 27))
        assert corner.measures["level"] == approx(expected)
        assert corner.passed == (corner.values["temperature"] < 77)
    assert (result.passed, result.exit_status) == (False, 1)


@pytest.mark.parametrize(("target", "status"), [("70%", 0), ("99%", 1)])
def test_a_yield_target_decides_the_status(tmp_path, target, status):
    result = cuffspice.verify(
        write_design(tmp_path, DIVIDER, f'yield_target = "{target}"\n' + ONE_PERCENT + LEVEL), samples=200
    )
    assert result.exit_status == status
    assert json.loads(result.to_json())["passed"] == (status == 0)


def test_a_process_in_a_folder_with_spaces_gives_a_deck_that_runs(tmp_path):
    kit = tmp_path / "our kit"
    kit.mkdir()
    for file in (ROOT / "models").glob("generic035.*"):
        shutil.copy(file, kit)
    moved, built_in = (
        cuffspice.deck("preamp", process=process, sample=2) for process in (kit / "generic035.toml", None)
    )
    assert plain_ngspice(moved, tmp_path)["gain"] == approx(plain_ngspice(built_in, tmp_path)["gain"], rel=1e-8)


def test_a_draw_reaches_a_model_value_that_ngspice_derives_others_from(tmp_path):
    netlist = ".model n nmos level=1 vto=0.5 tox=10n u0={mobility}\nV1 d 0 1.5\nM1 d d 0 0 n w=2u l=1u"
    body = 'parameters.mobility = 400\nvary.mobility = { sigma = "5%" }\nmeasures.i = { kind = "dc", current = "V1" }'
    _, table = columns(write_design(tmp_path, netlist, body), tmp_path / "run", samples=6)
    assert table["i"] == approx(table["mobility"] * 1e-4 * 3.9 * 8.854e-12 / 10e-9, rel=1e-4)


@pytest.mark.parametrize("resistance", ["{shift}", "{passed_on}", "{agauss(0, 300, 1) + passed_on}"])
def test_a_kits_own_random_numbers_do_not_reach_a_samples_deck(tmp_path, resistance):
    kit = f".lib tt\n.param shift=agauss(1k, 100, 1)\n.param passed_on={{shift}}\n.model d1 d rs={resistance}\n.endl\n"
    (tmp_path / "kit.lib").write_text(kit)
    description = 'title = "Kit"\nlibrary = "kit.lib"\nnominal = "tt"\ncorners.tt.sections = "tt"\nstatistics.vary.shift.sigma = 100'
    (tmp_path / "kit.toml").write_text(description)
    path = write_design(tmp_path, "I1 0 out 1m\nD1 out 0 d1", 'process = "kit.toml"\n' + LEVEL)
    expected = cuffspice.verify(path, samples=2).samples["level"][1]
    assert plain_ngspice(cuffspice.deck(path, sample=1), tmp_path)["level"] == approx(expected, rel=1e-6)
