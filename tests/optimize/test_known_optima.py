"""`optimize` on problems whose answers are known from closed forms or by trying every point."""

import math
from itertools import product

import pytest
from pytest import approx
from scipy.stats import norm
from sizing_problems import CHEAPEST, LEAST_COST, LOW_PASS, PRODUCT, of_formulas

import cuffspice
from support import write_design

pytestmark = pytest.mark.slow


def test_the_worst_corner_binds_and_has_its_price(tmp_path):
    result = cuffspice.optimize(write_design(tmp_path, LOW_PASS, CHEAPEST))
    assert result.feasible and not result.warnings
    assert result.measures["cost"].nominal == approx(LEAST_COST, rel=1e-3)
    assert result.parameters["r"] == approx(1e3 * math.sqrt(4 * PRODUCT), rel=0.03)
    (binds,) = result.binding
    assert (binds.name, binds.side, binds.where) == ("bandwidth", "max", "drift 0.8")
    assert binds.price == approx(0.5, rel=0.05)  # the cost goes as the root of r c


def test_a_trade_off_follows_its_closed_form(tmp_path):
    result = cuffspice.optimize(write_design(tmp_path, LOW_PASS, CHEAPEST), trade_off="bandwidth=2.5k..40k:log:3")
    assert [each.objective for each in result.trade_off.points] == approx(
        [2 * LEAST_COST, LEAST_COST, LEAST_COST / 2], rel=2e-3
    )
    assert "cost against bandwidth" in result.to_html()


def test_with_no_objective_the_least_margin_is_made_large(tmp_path):
    body = CHEAPEST.replace('minimize = "cost"', "").replace('max = "10k"', 'min = "2k", max = "18k"')
    result = cuffspice.optimize(write_design(tmp_path, LOW_PASS, body))
    assert result.measures["bandwidth"].nominal == approx(6e3, rel=5e-3)
    assert {(each.side, each.where) for each in result.binding} == {("min", "drift 1.25"), ("max", "drift 0.8")}


def test_whole_numbers_and_grids_reach_the_best_of_all_points(tmp_path):
    measures = {"load": ("a*a*b*w", ", min = 500"), "cost": ("3*a + 2*b + 5*w", "")}
    ranges = "{ a = { min = 1, max = 30, step = 1 }, b = { min = 1, max = 30, step = 1 }, w = { min = 0.3, max = 9, step = 0.25 } }"
    path = of_formulas(tmp_path, "a=1 b=1 w=1", measures, f'optimize = {{ minimize = "cost", parameters = {ranges} }}')
    result, grid = cuffspice.optimize(path), product(range(1, 31), range(1, 31), (0.3 + 0.25 * k for k in range(35)))
    assert result.measures["cost"].nominal == approx(
        min(3 * a + 2 * b + 5 * w for a, b, w in grid if a * a * b * w >= 500)
    )
    assert isinstance(result.parameters["a"], int) and result.parameters["w"] in [
        round(0.3 + 0.25 * k, 2) for k in range(35)
    ]


def test_the_structure_is_chosen_too(tmp_path):
    """n stages of gain g reach 1000 at a cost of n g, which is least for n = 7; a boost of 4 is worth its price of 1."""
    template = """
    V1 n0 0 1
    {% for k in range(stages) %}
    E{{ k }} n{{ k + 1 }} 0 n{{ k }} 0 {g}
    {% endfor %}
    Eout out 0 n{{ stages }} 0 {{ 4 if ending == "boost" else 1 }}
    Vprice price 0 { {{ stages }}*g + {{ 1 if ending == "boost" else 0 }} }
    R1 out price 1
    """
    body = """
    parameters = { stages = 2, g = 2, ending = { value = "plain", choices = ["plain", "boost"] } }
    measures.gain = { kind = "dc", output = "out", min = 4000 }
    measures.price = { kind = "dc", output = "price" }
    optimize.minimize = "price"
    optimize.parameters = { stages = { min = 1, max = 20, step = 1 }, g = { min = 1, max = 100 }, ending = {} }
    """
    result = cuffspice.optimize(write_design(tmp_path, template, body, ".cir.j2"))
    assert result.parameters == {"stages": 7, "g": approx(1000 ** (1 / 7), rel=1e-3), "ending": "boost"}


def test_it_leaves_a_local_optimum_and_a_start_that_cannot_be_simulated(tmp_path):
    measures = {"depth": ("(x*x - 4)^2 + 3*x + (y - 1)^2 + 20 + 0*sqrt(y + 2)", "")}
    body = 'optimize = { minimize = "depth", parameters = { x = { min = -4, max = 4 }, y = { min = -3, max = 3 } } }'
    result = cuffspice.optimize(of_formulas(tmp_path, "x=2 y=-1.99", measures, body))
    assert result.parameters == approx({"x": -2.088, "y": 1}, abs=0.03)  # the lowest root of 4x³ - 16x + 3


@pytest.mark.parametrize("formula", ["offset/sqrt(area)", "abs(offset + other)/sqrt(2*area)"])
def test_the_yield_target_sets_the_area(tmp_path, formula):
    body = """
    yield_target = "99%"
    samples = 4000
    vary = { offset = { sigma = 1 }, other = { sigma = 1 } }
    measures.size = { kind = "expression", value = "area + 0*other" }
    optimize = { minimize = "size", parameters.area = { min = 1, max = 1e4 } }
    """
    result = cuffspice.optimize(
        of_formulas(tmp_path, "area=1 offset=0 other=0", {"o": (formula, ", min = -0.1, max = 0.1")}, body)
    )
    failing = 2 * norm.sf(0.1 * math.sqrt(result.parameters["area"]))
    assert result.feasible and 0.005 < failing < 0.01
    assert result.verification.seed != 1 and result.monte_carlo.yield_ >= 0.99


def test_a_limit_on_three_sigma_is_met(tmp_path):
    body = """
    vary.offset = { sigma = 1 }
    measures.size = { kind = "expression", value = "area" }
    optimize = { minimize = "size", parameters.area = { min = 1, max = 1e4 } }
    """
    result = cuffspice.optimize(
        of_formulas(tmp_path, "area=1 offset=0", {"o": ("2 + offset/sqrt(area)", ', max_3sigma = "5%"')}, body)
    )
    assert result.feasible and 900 < result.parameters["area"] < 1.15 * 900


def test_limits_that_conflict_are_named_with_their_misses(tmp_path):
    measures = {"gain": ("x*y", ", min = 121"), "power": ("x*y", ", max = 100"), "easy": ("x", ", max = 1000")}
    body = "optimize.parameters = { x = { min = 1, max = 100 }, y = { min = 1, max = 100 } }"
    result = cuffspice.optimize(of_formulas(tmp_path, "x=1 y=1", measures, body))
    assert (result.feasible, result.exit_status) == (False, 1)
    assert {each.name: each.value for each in result.conflicts} == approx({"gain": 110, "power": 110}, rel=2e-3)
    assert "misses each by" in result.to_html()


def test_saturation_and_the_processs_sizes_bound_a_transistor(tmp_path):
    netlist = ".param r=1k w=10u\nVdd vdd 0 3\nVg g 0 1\nR1 vdd out {r}\nM1 out g 0 0 nmos w={w/2} l=2u"
    body = """
    process = "generic035"
    samples = 0
    measures.level = { kind = "dc", output = "out" }
    optimize = { minimize = "level", parameters = { r = { min = 100, max = "1meg" }, w = { min = "1n", max = "20u" } } }
    """
    result = cuffspice.optimize(path := write_design(tmp_path, netlist, body))
    assert 0 <= result.verification.transistors["M1"].headroom < 0.005
    assert "saturation" in [each.kind for each in result.binding]
    assert result.to_dict()["ranges"]["w"]["min"] == approx(
        2 * cuffspice.load(path).process.file.devices["nmos"].min_width
    )


def test_an_unstable_point_is_not_feasible(tmp_path):
    """Three equal lags in a loop oscillate above a gain of 8, where the DC gain would still be rising."""
    lags = "\n".join(f"G{k} 0 n{k + 1} n{k} 0 1m\nR{k} n{k + 1} 0 1k\nC{k} n{k + 1} 0 1n" for k in range(3))
    body = """
    measures.level = { kind = "dc", output = "n3" }
    optimize = { maximize = "level", parameters.a = { min = 1, max = 100 } }
    """
    result = cuffspice.optimize(write_design(tmp_path, f".param a=30\nV1 in 0 1\nE1 n0 0 in n3 {{a}}\n{lags}", body))
    assert result.feasible and 7.5 < result.parameters["a"] <= 8


@pytest.mark.parametrize("start", [0, 0.001, 3.5])
def test_the_middle_of_a_window_that_reaches_zero(tmp_path, start):
    body = "optimize.parameters.y = { min = -5, max = 5 }"
    result = cuffspice.optimize(
        of_formulas(tmp_path, f"y={start}", {"b": ("y", ", min = 0, max = 4")}, body), budget=100
    )
    assert result.parameters["y"] == approx(2, abs=0.01)


def test_a_few_choices_are_all_tried(tmp_path):
    series = [10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39]
    body = f'optimize = {{ minimize = "miss", parameters = {{ a.choices = {series}, b.choices = {series} }} }}'
    result = cuffspice.optimize(of_formulas(tmp_path, "a=10 b=10", {"miss": ("abs(a/(a + b) - 0.3713)", "")}, body))
    assert tuple(result.parameters.values()) == min(product(series, series), key=lambda x: abs(x[0] / sum(x) - 0.3713))
