"""What is varied has an effect, or is named."""

import pytest
from check_runs import GAIN, LEVEL, codes, said, verified
from pytest import approx

import cuffspice
from support import write_design

DIVIDER = ".param spare=1 top={2*half} half=500\nV1 in 0 1\nR1 in out {top}\nR2 out 0 1k"
FINAL = 'measures.m = { kind = "transient", output = "out", stop = "1m", take = "final" }\n'


@pytest.mark.parametrize(
    ("body", "options"),
    [
        ("corners.NAME = [1, 2]", {}),
        ('parameters.NAME = 500\nvary.NAME = { sigma = "1%" }', {"samples": 2}),
        ("", {"set": "NAME"}),
        ('measures.n = { kind = "dc", output = "out", set.NAME = 3 }', {}),
    ],
)
def test_a_parameter_that_reaches_nothing_is_named(tmp_path, body, options):
    for name, found in (("half", []), ("spare", ["no-effect"])):
        given = {"set": {name: 2}} if "set" in options else options
        result = verified(tmp_path, DIVIDER, f"{body.replace('NAME', name)}\n{LEVEL}", **given)
        assert codes(result) == found
    assert "spare" in result.warnings[0]


def test_a_sweep_of_one_and_a_parameter_that_only_a_measure_uses(tmp_path):
    formula = 'measures.n = { kind = "expression", value = "m * scale" }'
    assert (
        codes(
            verified(
                tmp_path, DIVIDER, f"parameters = {{ scale = 1, idle = 1 }}\ncorners.scale = [1, 2]\n{LEVEL}{formula}"
            )
        )
        == []
    )
    assert "idle" in said(cuffspice.sweep(tmp_path / "design.toml", over={"idle": "1,2"}, workers=1), "no-effect")


@pytest.mark.parametrize(("more", "found"), [("", ["no-effect"]), (" tc1=1m", [])])
def test_temperature_corners_of_ideal_parts(tmp_path, more, found):
    assert codes(verified(tmp_path, DIVIDER + more, f"corners.temperature = [0, 85]\n{LEVEL}")) == found


def test_corners_of_a_process_that_is_not_used_and_of_text_that_is_not(tmp_path):
    assert codes(verified(tmp_path, DIVIDER, f'process = "generic035"\ncorners.process = "all"\n{LEVEL}')) == [
        "no-effect"
    ]
    netlist = DIVIDER + "\n{% if load == 'heavy' %}\nR3 out 0 1k\n{% endif %}"
    body = f'parameters = {{ load = "light", mode = "a" }}\ncorners = {{ load = ["light", "heavy"], mode = ["a", "b"] }}\n{LEVEL}'
    assert "mode reaches no" in said(
        cuffspice.verify(write_design(tmp_path, netlist, body, ".j2"), workers=1), "no-effect"
    )


def test_a_corner_that_each_measure_overrides(tmp_path):
    body = 'corners.half = [1, 2]\nmeasures.m = { kind = "dc", output = "out", set.half = 3 }'
    assert "every measure sets half" in said(verified(tmp_path, DIVIDER, body), "no-effect")


@pytest.mark.parametrize(
    ("source", "body", "found"),
    [
        ("dc 3 pwl(0 0 1u 3)", 'vary.V1 = { sigma = "1%" }\n' + FINAL, ["waveform"]),
        ("dc {v} pwl(0 0 1u 3)", "corners.v = [2, 4]\n" + FINAL, ["waveform"]),
        ("dc {v} pwl(0 0 1u {v})", "corners.v = [2, 4]\n" + FINAL, []),
        ("dc 3 pwl(0 0 1u {v})", "corners.v = [2, 4]\n" + LEVEL, ["no-effect"]),
        ("dc 3 pwl(0 0 1u 3)", 'vary.V1 = { sigma = "1%" }\n' + LEVEL, []),
    ],
)
def test_a_varied_source_says_whether_its_waveform_follows(tmp_path, source, body, found):
    assert (
        codes(verified(tmp_path, f".param v=3\nV1 out 0 {source}\nR1 out 0 1k", body, samples=2 * ("vary" in body)))
        == found
    )


def test_a_glob_reaches_parts_that_are_sized_and_names_what_it_skips(tmp_path):
    netlist = "I1 0 out 1m\nRa out 0 poly w=1u l=10u\nRb out 0 r='1e12*(1+v(out))' noisy=1\nCa out 0 mim w=1m l=1m\n"
    netlist += ".model poly r rsh=100\n.model mim c cj=1m"
    edge = 'measures.f = { kind = "bandwidth", input = "I1", output = "out", at = 0 }'
    result = verified(tmp_path, netlist, f'vary."[RC]*" = {{ sigma = "2%" }}\n{LEVEL}{edge}', samples=10)
    assert result.samples["m"] == approx(result.samples["Ra.scale"], rel=1e-6)
    assert result.samples["f"] == approx(159155 / result.samples["Ra.scale"] / result.samples["Ca.scale"], rel=1e-3)
    assert any("skips Rb" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("entry", "is_questioned"),
    [
        ("R2 = { sigma = 0.01 }", True),
        ("R2 = { tolerance = 5 }", True),
        ('R2 = { tolerance = "5Ω" }', False),
        ("R2 = { sigma = 15 }", False),
        ("V1 = { sigma = 0.05 }", False),
    ],
)
def test_a_spread_that_looks_like_a_share(tmp_path, entry, is_questioned):
    assert codes(verified(tmp_path, DIVIDER, f"vary.{entry}\n{LEVEL}", samples=2)) == ["fraction"] * is_questioned


def test_a_spread_in_another_unit_is_refused(tmp_path):
    with pytest.raises(cuffspice.InputError, match="sigma is in V, but R2 is in Ω"):
        verified(tmp_path, DIVIDER, f'vary.R2 = {{ sigma = "5mV" }}\n{LEVEL}')


def test_a_limited_measure_with_no_spread(tmp_path):
    body = 'vary.Rfar = { sigma = "5%" }\n' + LEVEL.replace('"out"', '"out", max = 1')
    assert codes(verified(tmp_path, DIVIDER + "\nRfar in 0 1k", body, samples=5)) == ["no-spread"]


def test_statistics_that_are_not_centred_on_nominal(tmp_path):
    netlist = "V1 out 0 {1 + (agauss(0, 1m, 1) != 0) * 0.1 + agauss(0, 1m, 1)}"
    assert codes(verified(tmp_path, netlist, LEVEL, samples=40)) == ["off-centre"]


@pytest.mark.parametrize(
    "keys",
    [
        'kind = "gain", input = "V2", output = "out", at = 1, max = 1',
        'kind = "noise", output = "in", band = [1, 10], max = 1',
        'kind = "rejection", input = "V1", against = "V2", output = "out", at = 1, min = 60',
        'kind = "transient", output = "out", stop = "1m", take = "settling", max = "1u"',
        'kind = "dc_sweep", over = "V2", range = [0, 1], output = "out", take = "slope", max = "1m"',
    ],
)
def test_a_limit_that_is_met_by_nothing(tmp_path, keys):
    result = verified(tmp_path, DIVIDER + "\nV2 far 0 0\nR3 far 0 1k", f"{GAIN}measures.n = {{ {keys} }}")
    assert codes(result) == ["empty"]


def test_a_name_that_an_element_and_an_unrelated_parameter_share(tmp_path):
    netlist = ".param rl=1k\nV1 in 0 1\nR1 in out {rl}\nRL out 0 3k"
    result = verified(tmp_path, netlist, f'vary.RL = {{ sigma = "1%" }}\n{LEVEL}', samples=2)
    assert "the parameter rl as well" in said(result, "glob")
    assert "RL.value" in said(cuffspice.sweep(tmp_path / "design.toml", over={"RL": "1k,2k"}, workers=1), "no-effect")
    load = cuffspice.sweep(tmp_path / "design.toml", over={"RL.value": "1k,4k"}, workers=1)
    assert load.to_table()["m"] == approx([0.5, 0.8])
