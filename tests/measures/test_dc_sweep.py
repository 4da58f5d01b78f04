"""Figures of a DC sweep, against the closed forms of behavioural stages, diodes and resistors."""

import math

import pytest
from measure_runs import design_of, printed_by_deck, readings, results, values
from pytest import approx

import cuffspice

STAGE = "V1 in 0 0\nB1 out 0 v=1.5+tanh({gain}*(v(in)-0.0123))"


def sweep(take, more="", over='over="V1", range=[-1, 1], output="out"'):
    return f'kind="dc_sweep", {over}, take="{take}"{", " * bool(more)}{more}'


@pytest.mark.parametrize("gain", [3, 100, 1e5])
def test_ranges_and_crossings_do_not_depend_on_the_step(tmp_path, gain):
    half = math.atanh(math.sqrt(0.1)) / gain  # the slope of tanh is 1 - tanh²
    found = readings(
        tmp_path,
        STAGE.format(gain=gain),
        offset=sweep("crossing", "target=1.5"),
        high=sweep("crossing", "target=2.4"),
        width=sweep("linear_range", 'within="10%", target=1.5'),
        lower=sweep("linear_range", 'within="10%", target=1.5, edge="lower"'),
        swing=sweep("swing", 'within="10%", target=1.5'),
        top=sweep("swing", 'within="10%", target=1.5, edge="upper"'),
    )
    assert found.pop("offset") == approx(0.0123, abs=1e-4 / gain)
    assert found.pop("high") - 0.0123 == approx(math.atanh(0.9) / gain, rel=1e-4)
    assert 0.0123 - found.pop("lower") == approx(half, rel=1e-3)
    assert found == approx({"width": 2 * half, "swing": 2 * math.sqrt(0.1), "top": 1.5 + math.sqrt(0.1)}, rel=1e-3)


def test_a_stage_that_clips_hard(tmp_path):
    netlist = "V1 in 0 0\nB1 out 0 v=limit(7*v(in), -1.1, 2.3)"
    takes = {take: sweep(take) for take in ("linear_range", "swing", "min", "max", "span")}
    expected = {"linear_range": 3.4 / 7, "swing": 3.4, "min": -1.1, "max": 2.3, "span": 3.4}
    assert readings(tmp_path, netlist, **takes) == approx(expected, rel=2e-3)
    assert printed_by_deck(tmp_path) == approx(expected, rel=5e-3)


def test_figures_of_a_cubic(tmp_path):
    takes = {take: sweep(take, "points=2001") for take in ("slope", "nonlinearity", "mean", "regulation")}
    takes |= {"at": sweep("at", "at=0.333"), "crossing": sweep("crossing", "target=5.5125")}
    # Over -1 to 1, the line nearest x³ is 0.6 x.
    expected = {"slope": 1.06, "nonlinearity": 0.04 / 2.2, "mean": 5, "regulation": 2.2 / 5, "crossing": 0.5}
    expected["at"] = 5.333 + 0.1 * 0.333**3
    assert readings(tmp_path, "V1 in 0 0\nB1 out 0 v=5+v(in)+0.1*v(in)*v(in)*v(in)", **takes) == approx(
        expected, rel=2e-3
    )
    assert printed_by_deck(tmp_path) == approx(expected, rel=2e-3)


def test_a_peak_between_two_points_and_the_flat_top_about_it(tmp_path):
    netlist = "V1 in 0 0\nB1 out 0 v=1/(1+((v(in)-0.21)/0.015)**2)"
    found = readings(
        tmp_path,
        netlist,
        peak=sweep("max"),
        flat=sweep("flat_range", 'at=0.21, within="50%"'),
        upper=sweep("flat_range", 'at=0.21, within=0.2, edge="upper"'),
        again=sweep("crossing", "target=0.5, number=2"),
        down=sweep("crossing", 'target=0.5, direction="falling"'),
        last=sweep("crossing", 'target=0.5, number="last"'),
    )
    expected = {"peak": 1, "flat": 0.03, "upper": 0.2175, "again": 0.225, "down": 0.225, "last": 0.225}
    assert found == approx(expected, rel=2e-4)
    assert printed_by_deck(tmp_path) == approx(expected, abs=1.1e-3)


@pytest.mark.parametrize("ends", [(-1, 1), (1, -1)])
def test_a_trigger_switches_where_the_direction_of_the_sweep_says(tmp_path, ends):
    netlist = "V1 in 0 0\nV2 one 0 1\nS1 one out in 0 sw\nR1 out 0 1k\n.model sw sw vt=0.0555 vh=0.3 ron=1 roff=1g"
    keys = sweep("crossing", "target=0.5", f'over="V1", range={list(ends)}, output="out"')
    assert readings(tmp_path, netlist, m=keys)["m"] == approx(0.0555 + 0.3 * ends[1], abs=1e-4)


@pytest.mark.parametrize(
    "resistor", ["1k tc1=100u", "{1k*(1+100u*(temper-27))}"], ids=["by ngspice", "by a formula of temperature"]
)
def test_a_temperature_coefficient(tmp_path, resistor):
    keys = 'over="temperature", range=[-40, 85], output="out"'
    takes = {"tc": sweep("tempco", 'max="120ppm/°C"', keys), "slope": sweep("slope", "", keys)}
    takes |= {"after": 'kind="gain", input="I1", output="out", at=0'}
    found = results(tmp_path, f"I1 0 out 1m\nR1 out 0 {resistor}", **takes)
    expected = {"tc": 1e-4 / (1 + 1e-4 * (22.5 - 27)), "slope": 1e-4, "after": 1e3}
    assert {name: each.nominal for name, each in found.items()} == approx(expected, rel=1e-6)
    assert (found["tc"].max, found["tc"].passed, found["slope"].unit) == (120e-6, True, "V/°C")
    assert printed_by_deck(tmp_path) == approx(expected, rel=1e-6)


@pytest.mark.parametrize("device", ["Q1 out out 0 q\n.model q npn", "M1 out out 0 0 nmos w=10u l=1u"])
@pytest.mark.slow
def test_a_device_over_temperature_is_as_at_each_corner(tmp_path, device):
    keys = 'over="temperature", range=[-40, 125], output="out"'
    extra = 'process = "gf180"\ncorners.temperature = [-40, 125]'
    takes = {"cold": sweep("at", "at=-40", keys), "hot": sweep("at", "at=125", keys), "own": 'kind="dc", output="out"'}
    takes["set"] = 'kind="dc", output="out", set={temperature=125}'
    cold, hot = cuffspice.verify(design_of(tmp_path, f"I1 0 out 10u\n{device}", extra, **takes), samples=0).corners
    for corner in (cold, hot):
        assert [corner.measures[name] for name in ("cold", "hot", "set")] == approx(
            [cold.measures["own"], hot.measures["own"], hot.measures["own"]], rel=2e-5
        )


def test_a_parameter_moves_all_that_follows_it_and_a_source_only_itself(tmp_path):
    netlist = ".param vdd=3 half={vdd/2}\nVdd a 0 {vdd}\nVh b 0 {half}\nR1 a out 1k\nR2 b out 1k"
    takes = {
        name: sweep("slope", "", f'over="{over}", range=[1, "2*vdd"], output="out"')
        for name, over in (("p", "vdd"), ("s", "Vdd"))
    }
    takes["level"] = 'kind="dc", output="out"'
    expected = {"p": 0.75, "s": 0.5, "level": 2.25}
    assert readings(tmp_path, netlist, **takes) == approx(expected)
    assert printed_by_deck(tmp_path) == approx(expected)


def test_a_parameter_that_ngspice_cannot_alter(tmp_path):
    netlist = ".param w=1u\nV1 d 0 2\nM1 d d 0 0 n w={w} l=1u\n.model n nmos level=1 vto=1 kp=100u"
    found = results(tmp_path, netlist, m=sweep("slope", "points=5", 'over="w", range=["1u", "9u"], current="V1"'))["m"]
    assert (found.nominal, found.unit) == (approx(50, rel=1e-6), "A/m")
    assert "cannot alter" in cuffspice.deck(tmp_path / "design.toml")


def test_a_current_is_positive_the_way_it_flows_unless_signed(tmp_path):
    netlist = "V1 in 0 1\nVs in a 0\nR1 a 0 1k\nI1 0 b 1u m=4\nR2 b 0 1k"
    found = readings(
        tmp_path,
        netlist,
        supply=sweep("max", "", 'over="V1", range=[1, 2], current="V1"'),
        sense=sweep("max", "", 'over="V1", range=[2, 1], current="Vs"'),
        signed=sweep("max", "signed=true", 'over="V1", range=[1, 2], current="V1"'),
        both_ways=sweep("slope", "", 'over="V1", range=[-1, 1], current="V1"'),
        copies=sweep("max", "", 'over="I1", range=[0, "1m"], output="b"'),
    )
    assert found == approx({"supply": 2e-3, "sense": 2e-3, "signed": -1e-3, "both_ways": 1e-3, "copies": 4})
    assert printed_by_deck(tmp_path) == approx(found)


def test_each_sample_keeps_its_draws_but_not_that_of_what_is_swept(tmp_path):
    extra = 'parameters.v = 1\nvary = { v = { sigma = "10%" }, "R?" = { sigma = "5%" } }'
    takes = {f"by_{x}": sweep("max", "points=3", f'over="{x}", range=[0, 2], output="out"') for x in ("v", "V1")}
    takes["after"] = 'kind="transient", output="out", take="final", stop=1'
    design = design_of(tmp_path, "V1 in 0 {v}\nR1 in out 1k\nR2 out 0 1k", extra, **takes)
    got = cuffspice.verify(design, samples=20).samples
    for name, level in {"by_v": 2, "by_V1": 2, "after": got["v"]}.items():
        assert got[name] == approx(level * got["R2"] / (got["R1"] + got["R2"]))


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (sweep("crossing", "target=9"), "stays from"),
        (sweep("at", "at=3"), "outside the range"),
        (sweep("tempco", "", 'over="V1", range=[-1, 1], output="in"'), "passes through 0"),
        (sweep("linear_range", "", 'over="V1", range=[-1, 1], output="still"'), "does not follow"),
        (sweep("flat_range", "", 'over="V1", range=[-1, 1], output="in"'), "give within in V"),
    ],
)
def test_no_value_has_a_reason(tmp_path, keys, reason):
    found = results(tmp_path, STAGE.format(gain=3) + "\nV2 still 0 1", m=keys + ", min=0")["m"]
    assert (found.nominal, found.passed, reason in found.reason) == (None, False, True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (sweep("max", "", 'over="V9", range=[0, 1], output="out"'), "'V9' is no source.*Did you mean 'V1'"),
        (sweep("max", "", 'over="spare", range=[0, 1], output="out"'), "no parameter that an element uses"),
        (sweep("max", "", 'over="n", range=[0, 1], output="out"'), "decides the circuit's structure"),
        (sweep("max", "", 'over="V1", range=[1, 1], output="out"'), "two different ends"),
        (sweep("max", "", 'over="V1", range=[1, "n"], output="out"'), "the range 1 to 1"),
        (sweep("max", "", 'over="V1", range=[0, 1]'), "either output"),
        (sweep("crossing"), "needs the key target"),
        (sweep("max", 'within="1%"'), "within goes only with"),
        (sweep("linear_range", 'within="1mV"'), "a share"),
        (sweep("crossing", 'target=1, min="1ms"'), "this measure is in V"),
    ],
)
def test_refused(tmp_path, keys, message):
    netlist = "V1 out 0 1\n.if (n)\nR1 out 0 1k\n.endif"
    with pytest.raises(cuffspice.InputError, match=message):
        results(tmp_path, netlist, "parameters = { n = 1, spare = 2 }", m=keys)


def test_the_geometry_of_a_cuff_cannot_be_swept_with_its_field_frozen(tmp_path):
    extra = 'parameters.length = "20mm"\ntissue = { cuff = { length = "length" }, rings = ["-7mm", 0, "7mm"] }'
    keys = sweep("max", "", 'over="length", range=["length", "2*length"], output="out"')
    with pytest.raises(cuffspice.InputError, match="changes 'length', on which the field's solution rests"):
        results(tmp_path, "I1 0 out {length}\nR1 out 0 {z0}", extra, m=keys)


def test_a_crossing_that_does_not_exist_is_not_printed_by_the_deck(tmp_path):
    keys = 'kind="dc_sweep", over="V1", range=[0, 1], output="out", take="crossing"'
    measures = {"falling": f'{keys}, target=0.5, direction="falling"', "far": f'{keys}, target=3, number="last"'}
    found = values(tmp_path, "V1 out 0 0\nR1 out 0 1k", **measures, real=f"{keys}, target=0.25")
    assert (found, printed_by_deck(tmp_path)) == (
        {"falling": None, "far": None, "real": approx(0.25)},
        {"real": approx(0.25)},
    )


def test_a_current_that_flows_both_ways_keeps_its_sign_at_the_corners(tmp_path):
    keys = 'kind="dc_sweep", over="V1", range=[0, 1], current="V1", take="slope"'
    design = design_of(tmp_path, ".param vb=0.5\nV1 a 0 0\nR1 a b 2k\nV2 b 0 {vb}", "corners.vb = [0.4, 0.6]", m=keys)
    assert cuffspice.verify(design, samples=0).measures["m"].corner_range == approx((5e-4, 5e-4))
