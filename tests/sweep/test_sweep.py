"""`sweep` against closed forms, and its bad input."""

import csv
import json
import math

import numpy as np
import pytest
from scipy.stats import norm

import cuffspice
from cuffspice import InputError
from cuffspice.commands.sweep.request import check_sweep
from cuffspice.design.sweeps import read_span
from support import BOLTZMANN, run_cli, write_design

DIVIDER = """
.param supply=1
V1 in 0 {supply}
R1 in out {top}
R2 out 0 1k
C1 out 0 1u
"""
MEASURES = """
[parameters]
top = { value = "1k", min = 1 }
[vary]
V1 = { sigma = "10%" }
[measures.level]
kind = "dc"
output = "out"
min = 0.3
[measures.power]
kind = "expression"
value = "(supply - level)**2/top"
unit = "W"
[measures.gain]
kind = "gain"
input = "V1"
output = "out"
at = 0
[measures.noise]
kind = "noise"
output = "out"
band = [0.001, 0.01]
"""


@pytest.fixture
def divider(tmp_path):
    return write_design(tmp_path, DIVIDER, MEASURES)


def sweep(*arguments, **options):
    return cuffspice.sweep(*arguments, workers=1, **options)


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("r=1k, 4k7", ("1k", "4k7")),
        ("r = 0..1kΩ:3", (0, 500, 1000)),
        ("r=1n..100n:LOG:3", (1e-9, 1e-8, 1e-7)),
        ("r=100..1:3:log", (1, 10, 100)),
        ("r=-0.3..0.1:5", (-0.3, -0.2, -0.1, 0, 0.1)),
        ("r=0dB..40dB:3", (1, 10, 100)),
        ({"r": np.arange(3)}, (0, 1, 2)),
    ],
)
def test_spans(written, values):
    assert read_span(written)[:2] == ("r", values)


@pytest.mark.parametrize(
    ("over", "expected"),
    [
        ("TOP=1k,3k", [1 / 2, 1 / 4]),
        ("supply=1,3", [1 / 2, 3 / 2]),
        ("r2=1k,3k", [1 / 2, 3 / 4]),
        ("R1=3k,1k", [1 / 2, 1 / 4]),
    ],
)
def test_a_parameter_a_param_or_an_element(divider, over, expected):
    assert sweep(divider, over, measures="level").series("level").nominal == pytest.approx(expected)


def test_temperature(divider):
    noise = sweep(divider, "temperature=-23.15..126.85:2", measures="noise").series("noise")
    assert noise.nominal == pytest.approx(
        [math.sqrt(4 * BOLTZMANN * t * 500 * 0.009) for t in (250, 400)], rel=1e-5, abs=0
    )
    assert (noise.best.at, noise.best.place) == (-23.15, "end")


def test_frequency_and_a_level_in_decibels(divider):
    result = sweep(divider, "frequency=1..100k:log:3", levels={"gain": "-20dB"})
    assert list(result.sweeps["frequency"].measures) == ["gain"]
    (crossing,) = result.series("gain").crossings
    assert crossing.at == pytest.approx(math.sqrt(24) / (2 * math.pi * 500e-6), rel=1e-6)
    assert not crossing.rising


def test_a_transistor_s_width(tmp_path):
    netlist = "V1 d 0 2\nM1 d d 0 0 n w=1u l=1u\n.model n nmos level=1 vto=1 kp=100u"
    design = write_design(tmp_path, netlist, '[measures.i]\nkind = "dc"\ncurrent = "V1"')
    assert sweep(design, "m1.w=2u,6u").series("i").nominal == pytest.approx([100e-6, 300e-6])


@pytest.mark.parametrize("over", ["top=10..30k:log:4", "top=900..9k:3"])
def test_a_maximum_and_a_limit_are_found_between_the_points(divider, over):
    result = sweep(divider, over, measures=["power", "level"])
    power = result.series("power").greatest
    assert (power.at, power.value, power.place) == (pytest.approx(1000, rel=1e-5), pytest.approx(250e-6), "refined")
    (crossing,) = result.series("level").crossings
    assert (crossing.of, crossing.at) == ("min", pytest.approx(7000 / 3, rel=1e-6))


def test_crossings_on_the_flanks_of_a_peak_that_no_point_reaches(divider):
    power = sweep(divider, "top=10..30k:log:4", measures="power", levels={"power": "240u"}).series("power")
    assert max(power.nominal) < 240e-6
    assert [crossing.at for crossing in power.crossings] == pytest.approx([2000 / 3, 1500], rel=1e-6)


def test_without_refinement_nothing_is_claimed_between_the_points(divider):
    result = sweep(divider, "top=100,2k,9k", refine=False)
    assert (result.series("power").greatest.at, result.series("power").greatest.place) == (2000, "point")
    assert [(each.at, each.between) for each in result.series("level").crossings] == [(None, (2000, 9000))]


def test_a_family_and_a_follower(divider):
    result = sweep(divider, "ratio=1,3", "supply=1,2", follow={"R2": "ratio*top"}, measures="level", set={"top": "5k"})
    assert result.to_table() == {
        "sweep": ["ratio"] * 4,
        "ratio": [1, 3, 1, 3],
        "supply": [1, 1, 2, 2],
        "level": pytest.approx([0.5, 0.75, 1, 1.5]),
    }
    assert result.series("level", family=2).nominal == pytest.approx([1, 1.5])
    with pytest.raises(InputError, match="2 curves"):
        result.series("level")


def test_structural_and_text_parameters(tmp_path):
    netlist = """
    I1 0 out 1m
    {% for n in range(count) %}
    R{{ n }} out 0 {{ "1k" if size == "small" else "6k" }}
    {% endfor %}
    """
    body = """
    [parameters]
    count = 1
    size = { value = "small", choices = ["small", "large"] }
    [measures.level]
    kind = "dc"
    output = "out"
    max = 2.5
    """
    result = sweep(write_design(tmp_path, netlist, body, ".cir.j2"), "count=1,2,3", "size")
    assert result.to_table()["level"] == pytest.approx([1, 1 / 2, 1 / 3, 6, 3, 2])
    assert [(each.at, each.between) for each in result.series("level", "large").crossings] == [(None, (2, 3))]
    assert not result.warnings


def test_a_parameter_of_the_tissue(tmp_path):
    body = """
    [parameters]
    shift = 0
    [tissue]
    cuff = { length = "20m" }
    rings = ["-8m", "shift", "8m"]
    [measures.imbalance]
    kind = "dc"
    output = "out"
    """
    design = write_design(tmp_path, "I1 0 a 1\nR1 a out {zt1}\nR2 out 0 {zt2}", body)
    zt2 = sweep(design, "shift=-4m,0,4m", refine=False).series("imbalance").nominal
    assert np.array(zt2) / zt2[1] == pytest.approx([1.5, 1, 0.5], rel=0.02)


@pytest.mark.parametrize("name", ["top", "R1"])
@pytest.mark.slow
def test_monte_carlo_on_the_draws_of_verify(divider, name):
    result = sweep(divider, f"{name}=1k,2k", measures="level", samples=400, seed=3)
    table = result.to_table()
    assert table["level.mean"][0] / table["level.mean"][1] == pytest.approx(1.5, rel=1e-9)
    assert table["yield.low"][1] < norm.cdf(1) < table["yield.high"][1]
    alone = cuffspice.verify(divider, set={"top": "2k"}, measures="level", samples=400, seed=3, workers=1)
    assert table["yield"][1] == alone.monte_carlo.yield_


@pytest.mark.slow
def test_an_element_is_refused_where_process_draws_would_undo_it():
    with pytest.raises(InputError, match='vary="mismatch"'):
        sweep("preamp", "Xpre.Rbias=300k", measures="supply_current", samples=2, process="gf180")


def test_an_element_keeps_the_spread_of_its_parameter(tmp_path):
    design = write_design(tmp_path, DIVIDER, MEASURES.replace("V1 = {", "supply = {"))
    table = sweep(design, "V1=2,4", measures="level", samples=200).to_table()
    assert table["level.sigma"] == pytest.approx([0.1, 0.2], rel=0.15)


def test_a_point_without_a_value_is_a_gap(tmp_path):
    design = write_design(tmp_path, DIVIDER, MEASURES + '[measures.root]\nkind = "expression"\nvalue = "sqrt(supply)"')
    result = sweep(design, "supply=-1,1,4", measures="root")
    assert result.series("root").nominal == [None, 1, 2]
    assert "root has no value at 1 of 3 points. At supply = -1" in result.warnings[0]


def test_a_point_that_ngspice_cannot_solve_gives_status_3(tmp_path):
    netlist = ".param k=0\nV1 in 0 1\nE1 out in out 0 {k}\nR1 out 0 1k"
    design = write_design(tmp_path, netlist, '[measures.level]\nkind = "dc"\noutput = "out"')
    result = sweep(design, "k=0,0.5,1", refine=False)
    assert (result.exit_status, result.series("level").nominal) == (3, [1, 2, None])
    assert result.to_table()["error"][2]


@pytest.mark.parametrize(
    ("over", "options", "message"),
    [
        (None, {}, "names no sweep"),
        ("tpo=1,2", {}, "Did you mean 'top'"),
        ("top", {}, "give top its values"),
        ("top=", {}, "none of them empty"),
        ("top=0..1k", {}, "must be at least 1"),
        ("top=1k..1k", {}, "two different ends"),
        ("top=1..1M", {}, "ambiguous"),
        ("top=1:10:5", {}, "neither a list nor a range"),
        ("top=1..9:lg", {}, "not a range"),
        ("top=1..9:99999", {}, "10,000 points"),
        ("supply=0..1:log", {}, "above 0"),
        ("R2=0,1", {}, "at R2 = 0.*0 Ω"),
        ("temperature=-300,0", {}, "not a temperature"),
        ("frequency=-1,1", {}, "at least 0"),
        ("top=1,2", {"family": "TOP=3,4"}, "swept twice"),
        ("top=1,2", {"measures": "lvel"}, "Did you mean 'level'"),
        ("top=1,2", {"measures": [["level", "gain"]]}, "different units"),
        ("top=1,2", {"levels": {"level": "1mA"}}, "the level is in A"),
        ("top=1,2", {"follow": {"R2": "2*tip"}}, "unknown name 'tip'"),
        ("top=1,2", {"samples": -1}, "samples"),
    ],
)
def test_bad_input(divider, over, options, message):
    with pytest.raises(InputError, match=message):
        sweep(divider, over, **options)


@pytest.mark.slow
def test_a_design_s_own_sweeps_from_the_command_line(tmp_path):
    own = """
[measures."=<b>"]
kind = "expression"
value = "level"
[sweeps.load]
over = "R2=1k,3k"
set = { supply = 2, top = "9k" }
measures = ["level", "=<b>"]
samples = 4
[sweeps.heat]
over = { temperature = [0, 50] }
measures = "noise"
"""
    design = write_design(tmp_path, DIVIDER, MEASURES + own)
    done = run_cli("sweep", design, "--set", "top=1k", "--json", "--out", tmp_path / "out", "--workers", 1)
    assert done.returncode == 0, done.stderr
    assert done.stdout == (tmp_path / "out/sweep.json").read_text(encoding="utf-8")
    assert json.loads(done.stdout)["sweeps"]["load"]["curves"][0]["measures"]["level"]["nominal"] == [1, 1.5]
    rows = list(csv.DictReader((tmp_path / "out/sweep.csv").read_text(encoding="utf-8").splitlines()))
    assert [(row["sweep"], row["'=<b>"]) for row in rows] == [
        ("load", "1.0"),
        ("load", "1.5"),
        ("heat", ""),
        ("heat", ""),
    ]
    page = (tmp_path / "out/sweep.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "<b>" in page) == (4, False)

    done = run_cli(
        "sweep", design, "LOAD", "--samples", 0, "--measure", "level", "--level", "level=0.4", "--workers", 1
    )
    assert "rises above its minimum, 300 mV, at 1.588 kΩ; rises above 400 mV at 2.25 kΩ" in done.stdout
    with pytest.raises(InputError, match="unknown sweep 'lod'"):
        sweep(design, "lod")


@pytest.mark.parametrize("name", cuffspice.designs())
@pytest.mark.slow
def test_each_built_in_has_sweeps_that_fit_it(name):
    design = cuffspice.load(name)
    assert design.file.sweeps
    for table in design.file.sweeps.values():
        request = check_sweep(design, table, name)
        assert request.swept_design.at({knob: axis.values[-1] for knob, axis in request.axes.items()}).plan.measures
