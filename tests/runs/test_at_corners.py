"""Choosing corners, and Monte Carlo at them."""

import json
import re
import shlex

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import cuffspice
from cuffspice import InputError
from support import plain_ngspice, run_cli, write_design

# out = supply + offset, with the offset normal and its sigma in proportion to `wide`.
NETLIST = ".param supply=1 wide=1 offset=0\nV1 out 0 {supply + wide*offset}\nR1 out 0 1k"
DESIGN = """
yield_target = "90%"
vary.offset = { sigma = 0.1 }
corners = { supply = [0.9, 1, 1.2], wide = [1, 4] }
measures.level = { kind = "dc", output = "out", min = 0.5, max = 1.55 }
"""


@pytest.fixture
def design(tmp_path):
    return write_design(tmp_path, NETLIST, DESIGN)


def exact_yield(supply, wide):
    return norm.cdf(1.55, supply, 0.1 * wide) - norm.cdf(0.5, supply, 0.1 * wide)


@pytest.mark.slow
def test_each_corner_has_its_own_yield_and_the_worst_decides(design):
    assert cuffspice.verify(design, samples=300).passed
    result = cuffspice.verify(design, samples=2000, at_corners="all")
    for corner in result.to_dict()["corners"]:
        run = corner["monte_carlo"]
        assert run["yield"] == approx(exact_yield(**corner["values"]), abs=0.025)
        assert run["measures"]["level"]["sigma"] == approx(0.1 * corner["values"]["wide"], rel=0.05)
        assert corner["passed"] == (corner["values"]["wide"] == 1)
    assert result.corners[result.worst_corner].values == {"supply": 1.2, "wide": 4}
    assert result.exit_status == 1
    assert "at 3 of 6 sampled corners. At worst (supply 1.2, wide 4)" in result.failures[0]
    assert "Yield at the worst corner (supply 1.2, wide 4)" in result.to_html()


def test_the_worst_corner_is_found_by_its_spread_where_nominal_values_are_alike(tmp_path):
    path = write_design(
        tmp_path, NETLIST, DESIGN.replace("supply = [0.9, 1, 1.2], wide = [1, 4]", "wide = [1, 1.2, 0.5]")
    )
    result = cuffspice.verify(path, samples=50, at_corners="worst")
    assert [bool(corner.monte_carlo) for corner in result.corners] == [False, True, False]
    assert "yield at the other 2 corners" in result.not_checked


def test_a_limit_on_three_sigma_holds_at_the_corners_too(tmp_path):
    path = write_design(tmp_path, NETLIST, DESIGN.replace("min = 0.5, max = 1.55", "max_3sigma = 0.6"))
    assert cuffspice.verify(path, samples=100).passed
    result = cuffspice.verify(path, samples=100, at_corners="worst")
    assert not result.measures["level"].passed
    assert re.match(r"At supply .*, wide 4, level has a 3σ", result.failures[0])


def test_samples_at_corners_are_kept_and_carried_on(design, tmp_path):
    options = {"at_corners": "all", "corner": {"wide": 4}}
    cuffspice.verify(design, samples=20, out=tmp_path / "run", **options)
    resumed = cuffspice.verify(design, samples=30, out=tmp_path / "run", **options)
    assert resumed.samples_reused == 20 * 4
    assert resumed.to_json() == cuffspice.verify(design, samples=30, **options).to_json()
    assert cuffspice.reopen(tmp_path / "run").to_json() == resumed.to_json()
    assert not (tmp_path / "run" / "earlier").exists()
    cuffspice.verify(design, samples=30, out=tmp_path / "run", corner={"wide": 4})
    assert cuffspice.reopen(tmp_path / "run" / "earlier" / "001").worst_corner is not None


def test_the_command_runs_some_corners_and_says_so(design):
    done = run_cli(
        "verify", design, "--samples", 0, "--json", *["--corner=supply=900m", "--corner=SUPPLY=1", "--corner=wide=4"]
    )
    found = json.loads(done.stdout)
    assert [corner["values"] for corner in found["corners"]] == [{"supply": 0.9, "wide": 4}, {"supply": 1, "wide": 4}]
    assert "the other 4 corners, which --corner leaves out" in found["not_checked"]


def test_setting_a_corners_key_is_remarked(design):
    result = cuffspice.verify(design, set={"Supply": 1.1}, samples=0)
    assert "overridden" in [each.code for each in result.findings]
    assert "overridden" not in [
        x.code for x in cuffspice.verify(design, set={"supply": 1.1}, samples=0, corners=False).findings
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"corner": "supply=1.1"}, "Choose from 0.9, 1, 1.2"),
        ({"corner": "suply=1"}, "keys are: supply, wide"),
        ({"corner": "supply="}, "KEY=VALUE"),
        ({"corner": "supply=1", "corners": False}, "turned off"),
        ({"at_corners": "best"}, "worst"),
        ({"at_corners": "all", "samples": 0}, "no samples"),
        ({"at_corners": "all", "vary": "mismatch"}, "nothing varies"),
    ],
)
def test_bad_choices_are_refused(design, options, words):
    with pytest.raises(InputError, match=words):
        cuffspice.verify(design, **options)


@pytest.mark.slow
def test_a_process_corner_replaces_the_global_variation_and_its_samples_can_be_exported(tmp_path):
    body = 'process = "generic035"\ncorners.process = ["ss"]\nmeasures.level = { kind = "dc", output = "g" }'
    path = write_design(tmp_path, "I1 0 g 10u\nM1 g g 0 0 nmos w=10u l=10u", body)
    result = cuffspice.verify(path, samples=200, at_corners="all")
    (corner,) = result.corners
    level = corner.monte_carlo.measures["level"]
    assert result.measures["level"].monte_carlo.sigma > 0.025
    assert level.sigma == approx(9e-3 / np.sqrt(2 * 100), rel=0.2)  # a pair's 9 mV µm, on 100 µm²
    assert level.mean == approx(corner.measures["level"], abs=2e-4)
    deck = run_cli(*shlex.split(corner.monte_carlo.sample_command)[1:], level.worst[0].sample).stdout
    assert plain_ngspice(deck, tmp_path)["level"] == approx(level.worst[0].value, rel=1e-5)


def test_a_corner_needs_its_own_sections_where_mismatch_is_switched_on_by_section(tmp_path):
    sections = {"tt": "1k", "ss": "2k", "tt_mm": "agauss(1k,10,1)", "ss_mm": "agauss(2k,20,1)"}
    cards = (f".lib {x}\n.subckt res a b\nR1 a b {{{y}}}\n.ends\n.endl\n" for x, y in sections.items())
    (tmp_path / "kit.lib").write_text("".join(cards))
    kit = 'title = "Kit"\nlibrary = "kit.lib"\nnominal = "tt"\nmismatch.sections = ["tt_mm"]\n'
    kit += 'corners.tt.sections = ["tt"]\ncorners.ss.sections = ["ss"]\n'
    (tmp_path / "kit.toml").write_text(kit)
    body = 'process = "kit.toml"\ncorners.process = "all"\nmeasures.level = { kind = "dc", output = "out" }'
    path = write_design(tmp_path, "I1 0 out 1m\nX1 out 0 res", body)
    with pytest.raises(InputError, match=r"corners\.ss: .* mismatch = "):
        cuffspice.verify(path, samples=10, at_corners="all")
    (tmp_path / "kit.toml").write_text(kit + 'corners.ss.mismatch = ["ss_mm"]')
    level = cuffspice.sensitivity(path, corner="ss").measures["level"]
    assert (level.nominal, level.sigma) == approx((2, 0.02))


def test_tail_takes_a_corner(design):
    result = cuffspice.tail(design, "level", max=3, corner={"supply": 1.2, "wide": 4}, budget=800)
    assert result.failure_probability == approx(norm.sf(3, 1.2, 0.4), rel=0.3)
    assert result.to_dict()["corner"] == {"supply": 1.2, "wide": 4}
    with pytest.raises(InputError, match="one value"):
        cuffspice.tail(design, "level", corner=["wide=1", "wide=4"])


def test_the_design_asks_for_its_worst_corner_and_every_headline_gives_it(tmp_path):
    path = write_design(tmp_path, NETLIST, f'at_corners = "worst"\nsamples = 400\n{DESIGN}')
    result = cuffspice.verify(path)
    worst = result.corners[result.worst_corner]
    assert worst.values == {"supply": 1.2, "wide": 4} and result.exit_status == 1
    assert worst.monte_carlo.yield_ == approx(exact_yield(1.2, 4), abs=0.06)
    percent = f"{100 * worst.monte_carlo.yield_:.4g}%"
    assert f"{percent} of 400 samples at the worst corner (supply 1.2, wide 4)" in result.to_junit()
    for view in (result.to_html(), result._repr_html_()):
        assert view.index(f"Yield at the worst corner (supply 1.2, wide 4): {percent}") < view.index("Nominal corner")
    for without in ({"at_corners": "none"}, {"corners": False}, {"samples": 0}, {"vary": "mismatch"}):
        assert cuffspice.verify(path, **without).exit_status == 0


def test_the_headline_is_the_nominal_corner_where_that_is_the_lowest(tmp_path):
    path = write_design(tmp_path, NETLIST.replace("wide=1", "wide=5"), DESIGN.replace("[1, 4]", "[1]"))
    assert "Yield at the nominal corner: " in cuffspice.verify(path, samples=60, at_corners="worst").to_html()


@pytest.mark.parametrize("seed", range(4))
def test_the_worst_corners_hold_the_lowest_yield_of_all(tmp_path, seed):
    """Each limit is nearest at another corner, by its centre or by its spread."""
    rng = np.random.default_rng(seed)
    supplies, widths = np.round(rng.uniform(0.7, 1.35, 3), 2).tolist(), np.round(rng.uniform(0.5, 3, 2), 2).tolist()
    body = DESIGN.replace("[0.9, 1, 1.2]", str(supplies)).replace("[1, 4]", str(widths))
    result = cuffspice.verify(write_design(tmp_path, NETLIST, body), samples=300, at_corners="worst")
    lowest = min(exact_yield(supply, wide) for supply in supplies for wide in widths)
    assert exact_yield(**result.corners[result.worst_corner].values) == approx(lowest, abs=0.02)


def test_a_measure_without_a_limit_has_few_samples_at_the_worst_corners(tmp_path):
    path = write_design(tmp_path, NETLIST, DESIGN + 'measures.drawn = { kind = "dc", current = "V1" }')
    result = cuffspice.verify(path, samples=150, at_corners="worst")
    run = result.corners[result.worst_corner].monte_carlo
    assert (run.samples, run.fewer_samples) == (150, {"drawn": 20})
    assert run.measures["drawn"].mean == approx(np.mean(1.2 + 4 * result.samples["offset"][:20]) / 1e3)


@pytest.mark.parametrize(
    ("source", "limit", "exact"),
    [
        ("supply * (1 + offset)", "max = 1.3", norm.cdf(1.3, 1.2, 0.12)),
        ("supply * (1 + offset)", "min = 0.8", norm.sf(0.8, 0.9, 0.09)),
        ("supply - 1 + offset", "min = -0.35, max = 0.3", norm.cdf(0.3, 0.2, 0.1)),
    ],
)
def test_without_samples_at_corners_the_worst_is_estimated_and_warned_of(tmp_path, source, limit, exact):
    netlist = NETLIST.replace("supply + wide*offset", source)
    body = DESIGN.replace(", wide = [1, 4]", "").replace("min = 0.5, max = 1.55", limit).replace("90%", "95%")
    result = cuffspice.verify(write_design(tmp_path, netlist, body))
    assert result.exit_status == 0 and result.corner_estimate.yield_ == approx(exact, abs=0.04)
    assert [each.code for each in result.findings] == ["corner-yield"]
    easy = cuffspice.verify(write_design(tmp_path, netlist, body.replace("95%", "50%")))
    assert easy.warnings == [] and "That is an estimate" in easy.to_html()


def test_the_estimate_leaves_out_the_variation_that_a_process_corner_replaces(tmp_path):
    body = 'process = "generic035"\nyield_target = "99%"\ncorners.process = ["ss", "ff"]\n'
    netlist, measure = "I1 0 g 10u\nM1 g g 0 0 nmos w=10u l=10u", 'measures.level = {{ kind = "dc", output = "g"{} }}'
    highest = (
        cuffspice.verify(write_design(tmp_path, netlist, body + measure.format("")), samples=0)
        .measures["level"]
        .corner_range[1]
    )
    # Mismatch has a sigma of 0.6 mV, and the global variation one of 30 mV.
    path = write_design(tmp_path, netlist, body + measure.format(f", max = {highest + 0.02}"))
    assert cuffspice.verify(path, samples=300).corner_estimate.yield_ > 0.99
