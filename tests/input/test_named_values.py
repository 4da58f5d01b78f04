"""Values on cards and parameters of instances, named by a design with no edit of the netlist."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import kstest, truncnorm

import cuffspice
from cuffspice.design.formula import evaluate
from cuffspice.errors import InputError
from cuffspice.run.prepare import prepare
from support import nominal_values, write_design

LEVEL = '[measures.level]\nkind = "dc"\noutput = "out"\n'
# 1 mA through 1k + 2k + 2k + 500: out is at 5.5 V.
CHAIN = """
I1 0 out 1m
Xa out a part ohms=1k
Xb a b pair
R1 b 0 1k m=2
.subckt part p q ohms=2k
Rp p q {ohms}
.ends
.subckt pair p q
X1 p mid part
X2 mid q part
.ends
"""
SOURCE = "X1 out part\nR1 out 0 1k\n.subckt part p volts=2\nV1 p 0 {volts}\n.ends"


@pytest.mark.parametrize(
    ("name", "level"),
    [("Xa.ohms", 7.5), ("xb.X2.OHMS", 6.5), ("R1", 6.5), ("R1.value", 6.5), ("Xb.X1.Rp", 6.5), ("R1.m", 5 + 1 / 3e3)],
)
def test_a_value_is_set(tmp_path, name, level):
    design = cuffspice.load(write_design(tmp_path, CHAIN, LEVEL)).with_parameters({name: "3k"})
    assert nominal_values(design) == {"level": approx(level)}


def test_a_measure_sets_one_for_itself(tmp_path):
    body = LEVEL + '\n[measures.own]\nkind = "dc"\noutput = "out"\nset = { "Xb.X1.ohms" = "1k", I1 = "2m" }'
    assert nominal_values(write_design(tmp_path, CHAIN, body)) == approx({"level": 5.5, "own": 9})


def test_corners_and_sweeps(tmp_path):
    path = write_design(tmp_path, CHAIN, '[corners]\n"Xa.ohms" = ["2k", "3k"]\nR1 = ["4k"]\n' + LEVEL)
    corners = cuffspice.verify(path, samples=0).verdict.corners
    assert [each.measures["level"] for each in corners] == approx([8, 9])
    assert list(cuffspice.sweep(path, "Xb.X1.ohms=1k,4k").to_table()["level"]) == approx([4.5, 7.5])


def test_a_param_comes_before_an_element_of_its_name(tmp_path):
    design = cuffspice.load(write_design(tmp_path, ".param r1=1k\nI1 0 out 1m\nR1 out 0 {2*r1}", LEVEL))
    assert nominal_values(design.with_parameters({"R1": "2k"}))["level"] == approx(4)
    assert nominal_values(design.with_parameters({"R1.value": "3k"}))["level"] == approx(3)


def test_other_values_on_the_card_follow(tmp_path):
    netlist = "I1 0 out 1m\nX1 out part a=1k b={2*a}\n.subckt part p a=1 b=1\nR1 p 0 {a+b}\n.ends"
    design = cuffspice.load(write_design(tmp_path, netlist, LEVEL)).with_parameters({"X1.a": "2k"})
    assert nominal_values(design)["level"] == approx(6)


@pytest.mark.parametrize(
    "body", ['[parameters]\n"Xa.ohm" = 1', '[corners]\n"Xa.ohm" = [1]', '[vary]\n"Xa.ohm" = { sigma = 1 }']
)
def test_a_misspelt_path_is_refused(tmp_path, body):
    with pytest.raises(InputError, match=r"Xa\.ohms"):
        cuffspice.verify(write_design(tmp_path, CHAIN, f"{body}\n{LEVEL}"), samples=2)


def test_a_glob_gives_each_instance_a_draw(tmp_path):
    path = write_design(tmp_path, CHAIN, '[vary]\n"*.ohms" = { sigma = "1%" }\n' + LEVEL)
    result = cuffspice.verify(path, samples=1000, vary="mismatch")
    assert [each.name for each in prepare(cuffspice.load(path)).variation.variables] == [
        "Xa.ohms",
        "Xb.X1.ohms",
        "Xb.X2.ohms",
    ]
    assert result.measures["level"].monte_carlo.sigma == approx(math.hypot(0.01, 0.02, 0.02), rel=0.08)


def test_a_value_that_replaces_a_spread_is_named(tmp_path):
    path = write_design(tmp_path, "I1 0 out 1m\nR1 out 0 {agauss(1k, 10, 1)}", LEVEL)
    (warning,) = prepare(cuffspice.load(path).with_parameters({"R1": "2k"})).warnings()
    assert warning.code == "overridden"


@pytest.mark.slow
@pytest.mark.parametrize(("name", "ohms"), [("R1", 4e3), ('"Xb.X2.ohms"', 3.5e3)])
def test_a_sized_value_is_in_the_sized_file(tmp_path, name, ohms):
    sizing = f'\nmax = 7\n[optimize]\nmaximize = "level"\nparameters.{name} = {{ min = "1k", max = "9k" }}'
    cuffspice.optimize(write_design(tmp_path, CHAIN, "samples = 0\n" + LEVEL + sizing), out=tmp_path / "run")
    sized = cuffspice.load(tmp_path / "run/sized.toml")
    assert list(sized.parameters.values()) == approx([ohms], rel=0.01)
    assert nominal_values(sized)["level"] == approx(7, rel=0.01)


@pytest.mark.parametrize(("sigma", "clip"), [("0.1V", "0.15V"), ("5%", "7.5%"), ("5%", "0.15V"), ("0.1V", "7.5%")])
def test_clip_truncates(tmp_path, sigma, clip):
    body = f'[vary]\n"X1.volts" = {{ sigma = "{sigma}", clip = "{clip}" }}\n'
    variation = prepare(cuffspice.load(write_design(tmp_path, SOURCE, body + LEVEL))).variation
    values = variation.circuit.values(variation.deviations(variation.normals(0, 0, 20_000)))
    volts, law = evaluate(variation.circuit.by_key["x1.v1"].values["value"], values), truncnorm(-1.5, 1.5, 2, 0.1)
    assert kstest(volts, law.cdf).pvalue > 0.01
    assert np.abs(volts - 2).max() < 0.15
    (variable,) = variation.variables
    assert variable.sigma / variable.width == approx(law.std() / 0.1)


@pytest.mark.parametrize(
    "entry", ['tolerance = "1%", clip = "1%"', 'sigma = "1%", clip = 0', 'sigma = "1mV", clip = "1mA"']
)
def test_a_clip_without_meaning_is_refused(tmp_path, entry):
    with pytest.raises(InputError, match="clip"):
        prepare(
            cuffspice.load(write_design(tmp_path, SOURCE, f'[vary]\n"X1.volts" = {{ {entry} }}\n{LEVEL}'))
        ).warnings()


@pytest.mark.slow
@pytest.mark.parametrize(("clip", "limit"), [(4, 3.8), (2, 1.99), (3, 3.1)])
def test_the_tail_of_a_clipped_spread(tmp_path, clip, limit):
    body = f'[vary]\n"X1.volts" = {{ sigma = "0.1V", clip = {clip / 10} }}\n{LEVEL}\nmax = {2 + limit / 10}'
    result = cuffspice.tail(write_design(tmp_path, SOURCE, body), measure="level")
    assert result.failure_probability == approx(truncnorm(-clip, clip).sf(limit), rel=0.25, abs=1e-15)
