"""`init --netlist`. The expected values are closed forms, or what plain ngspice prints for the bench itself."""

import json
import math
import random
import re
import tomllib

import pytest
from pytest import approx

import cuffspice
from cuffspice.errors import InputError
from support import BOLTZMANN, plain_ngspice, run_cli

LOW_PASS = "V1 in 0 dc 1 ac 1 pulse(0 1 0 1n 1n 3m 6m)\nR1 in out {r}\nC1 out 0 1u\n"
CORNER = 1e3 / (2 * math.pi)
# A gain of 1000 with poles at 10 Hz, 100 Hz and 1 kHz, so that its phase is past -180° where the gain is 1.
THREE_POLES = """V1 in 0 dc 0 ac 1
G1 0 a in 0 1\nR1 a 0 1k\nC1 a 0 15.9u
G2 0 b a 0 1m\nR2 b 0 1k\nC2 b 0 1.59u
G3 0 out b 0 1m\nR3 out 0 1k\nC3 out 0 159n
"""


def made(folder, cards, name="bench.cir"):
    (folder / name).write_text(f"A bench\n{cards}\n.end\n", encoding="utf-8")
    return cuffspice.init(folder / "mine", netlist=folder / name)


def verified(folder, cards):
    run = cuffspice.verify(made(folder, cards), samples=0, workers=1)
    assert run.exit_status == 0, run.failures
    return run


def nominals(run):
    return {name: result.nominal for name, result in run.measures.items()}


def left_out(folder):
    return (
        (folder / "mine" / "mine.toml").read_text(encoding="utf-8").partition("Not carried over:")[2].split("\n\n")[0]
    )


BENCHES = {
    "cards": (
        f""".param r=1k half=0.5
{LOW_PASS}.tran 1u 12m
.meas tran top max v(out) from=1m to=5m
.meas tran bottom min v(out) from=4m to=7m
.meas tran swing pp v(out) from=6m to=12m
.meas tran level avg v(out) from=1m to=4m
.meas tran heat rms v(out)
.meas tran later find v(out) at=2m
.meas tran second when v(out)=half rise=2
.meas tran delayed when v(out)=0.5 cross=1 td=2m
.meas tran rising trig v(out) val=0.1 rise=1 targ v(out) val=0.9 rise=1
.meas tran falling trig at=3m targ v(out) val=0.2 fall=1
.meas tran charge integ i(V1) from=0 to=2m
.meas tran drawn find i(V1) when v(out)=0.25 rise=1
.meas tran ratio param='rising / falling + half'""",
        "top bottom swing level heat later second delayed rising falling charge drawn ratio",
    ),
    "small signal": (
        f"""{THREE_POLES}.control
ac dec 200 1 100k
meas ac low find vdb(out) at=1
meas ac radians find vp(out) at=20
meas ac most max vmag(out)
let half = most / sqrt(2)
meas ac f_half when vmag(out)=half fall=1
let less = low - 6
meas ac f_six when vdb(out)=$&less
meas ac unity when vdb(out)=0
let turned = 180 / pi * cph(v(out))
meas ac lag find turned when vdb(out)=0
let margin = 180 + lag
print margin
set units=degrees
meas ac wrapped find vp(out) when vdb(out)=0
let inverse = -db(v(out) / v(in))
meas ac loss find inverse at=5k
.endc""",
        "low radians most f_half f_six unity lag margin wrapped loss",
    ),
    "sweeps": (
        """.param load=1k
V1 in 0 2\nR1 in out 1k tc1=0.004\nR2 out 0 {load}\nD1 out 0 d\n.model d d
.control
dc V1 0 3 0.005
meas dc knee when v(out)=0.5
meas dc there find v(out) at=2
meas dc spread pp v(out) from=1 to=3
dc temp -20 100 0.5
meas dc hot find i(V1) at=85
alterparam load=300
reset
option temp=60
op
let power = -v(in) * i(V1)
print power
reset
dc V1 0 1 0.1
let most = vecmax(v(out))
print most
.endc""",
        "knee there spread hot power most",
    ),
}


@pytest.mark.parametrize("bench", BENCHES)
@pytest.mark.slow
def test_a_measurement_keeps_its_name_and_its_value(tmp_path, bench):
    cards, names = BENCHES[bench]
    found = nominals(verified(tmp_path, cards))
    printed = plain_ngspice(f"A bench\n{cards.replace('.endc', 'quit' + chr(10) + '.endc')}\n.end\n", tmp_path)
    assert {name: found[name] for name in names.split()} == approx({x: printed[x] for x in names.split()}, rel=2e-3)
    assert left_out(tmp_path) == ""


@pytest.mark.parametrize("as_cards", [True, False])
def test_each_analysis_that_nothing_measures_gets_its_usual_figures(tmp_path, as_cards):
    analyses = ["op", "ac dec 10 1 1meg", "noise v(out) V1 dec 10 1 1k", "dc V1 0 2 0.1", "tran 10u 2m"]
    lines = [f".{each}" for each in analyses] if as_cards else [".control", *analyses, ".endc"]
    found = nominals(verified(tmp_path, f".param r=1k\n{LOW_PASS}.temp 50\n" + "\n".join(lines)))
    density = 4 * BOLTZMANN * 323.15 * 1e3
    expected = {
        "v_out": 1,
        "gain": 1,
        "bandwidth": CORNER,
        "input_noise": math.sqrt(density * 999),
        "output_noise": math.sqrt(density * CORNER * (math.atan(1e3 / CORNER) - math.atan(1 / CORNER))),
        "out_dc_max": 2,
        "out_dc_slope": 1,
        "out_final": 1 - math.exp(-2),
    }
    assert {name: found[name] for name in expected} == approx(expected, rel=1e-3)


def test_the_gain_of_a_band_pass_is_taken_in_its_pass_band(tmp_path):
    cards = "V1 in 0 ac 2\nC1 in a 1u\nR1 a 0 1k\nE1 b 0 a 0 10\nR2 b out 1k\nC2 out 0 100p\n.ac dec 10 1 1g"
    expected = {"gain": 10, "low_corner": CORNER, "bandwidth": 1e4 * CORNER, "unity_frequency": 1e4 * CORNER * 99**0.5}
    assert nominals(verified(tmp_path, cards)) == approx(expected, rel=1e-3)


def test_a_sweep_that_starts_on_the_slope_still_gives_the_corner(tmp_path):
    assert nominals(verified(tmp_path, f".param r=1k\n{LOW_PASS}.ac dec 10 200 1meg"))["bandwidth"] == approx(CORNER)


@pytest.mark.parametrize(
    ("stepping", "values"),
    [
        (".step param r list 1k 2k2\n.ac dec 10 1 1k", [1e3, 2200]),
        (".param r=5\n.step param r 1k 2.5k 1k\n.ac dec 10 1 1meg", [1e3, 2e3, 2500]),
        (".step dec param r 100 10k 1\n.ac dec 10 1 100k", [100, 1e3, 1e4]),
        (".param r=1k\n.control\nforeach x 1k 3k\nalterparam r = $x\nreset\nac dec 10 1 1k\nend\n.endc", [1e3, 3e3]),
    ],
)
def test_steps_become_corners(tmp_path, stepping, values):
    corners = verified(tmp_path, LOW_PASS + stepping).corners
    assert [corner.values["r"] for corner in corners] == approx(values)
    assert [corner.measures["bandwidth"] for corner in corners] == approx([CORNER * 1e3 / r for r in values])


def test_an_analysis_follows_only_the_loop_that_it_is_in(tmp_path):
    def corner(name):
        return f"ac dec 10 1 1meg\nmeas ac {name} when vm(out)=0.70710678\n"

    def loop(parameter, values, name):
        return f"foreach x {values}\nalterparam {parameter}=$x\nreset\n{corner(name)}end\n"

    commands = corner("before") + loop("r", "2k 4k", "by_r") + loop("c", "100n 10n", "by_c") + corner("after")
    run = verified(tmp_path, f".param r=1k c=1u\n{LOW_PASS.replace('0 1u', '0 {c}')}.control\n{commands}.endc")
    ranges = {name: tuple(end / CORNER for end in result.corner_range) for name, result in run.measures.items()}
    expected = {"before": (1, 1), "by_r": (0.25, 0.5), "by_c": (2.5, 25), "after": (25, 25)}
    assert ranges == {name: approx(ends, rel=1e-4) for name, ends in expected.items()}


@pytest.mark.parametrize("card", [".temp 27 127", ".step temp list 27 127", ".step temp 27 127 100"])
def test_temperatures_become_corners(tmp_path, card):
    corners = verified(tmp_path, f"I1 0 out 1m\nR1 out 0 1k tc1=0.01\n.op\n{card}").corners
    assert [corner.measures["v_out"] for corner in corners] == approx([1, 2])


@pytest.mark.parametrize(
    ("commands", "listed", "why"),
    [
        (".tf v(out) V1", ".tf v(out) V1", "no measure stands for it"),
        (".tran 1u 1m uic\n.meas tran top max v(out)", "top max", "was not carried over"),
        (".dc V1 0 1 0.1 temp 0 50 25", ".dc V1", "[corners]"),
        (".step V1 0 1 0.5", ".step V1", ".param"),
        (".tran 1u 1m\n.meas tran top max v(typo)", "v(typo)", "top: unknown node 'typo'. Did you mean"),
        (".tran 1u 1m\n.meas tran top max par('v(in)*v(out)')", "top max", "B source"),
        (".ac dec 5 1 1k\n.meas ac top find vr(out) at=5", "vr(out)", "magnitude or its phase"),
        (".control\nalter R1=2k\nac dec 5 1 1k\nmeas ac top find vm(out) at=5\n.endc", "ac dec", "has changed"),
        (".control\noption reltol=1e-5\n.endc", "reltol=1e-5", ".options"),
        (
            ".control\ntran 1u 1m\ntran 1u 2m\nsetplot tran1\nmeas tran top max v(out)\n.endc",
            "top max",
            "not the latest",
        ),
        (".control\nac dec 5 1 1k\nplot real(v(out))\n.endc", "plot real", "magnitude"),
        (".control\nac dec 5 1 1k\nprint i(V1)\n.endc", "print i", "impedance"),
        (".control\ntran 1u 1m\nlet power = v(in)*i(V1)\nplot power\n.endc", "plot power", "B source"),
        (".control\nshell touch ran\n.endc", "shell touch", "no measure stands for it"),
    ],
)
def test_what_is_not_carried_over_is_listed_and_the_rest_verifies(tmp_path, monkeypatch, commands, listed, why):
    monkeypatch.chdir(tmp_path)
    found = nominals(verified(tmp_path, f".param r=1k\n{LOW_PASS}{commands}"))
    assert why in left_out(tmp_path).partition(listed)[2].split("\n")[1]
    assert found and "top" not in found and not (tmp_path / "ran").exists()


def test_a_bare_voltage_in_an_ac_measurement_is_said_to_be_its_magnitude(tmp_path):
    cards = f".param r=1k\n{LOW_PASS}.ac dec 5 1 1k\n.meas ac half find v(out) at={CORNER}"
    half = verified(tmp_path, cards).measures["half"]
    assert half.nominal == approx(math.sqrt(0.5)) and "real part" in half.about


@pytest.mark.slow
def test_a_kit_that_the_bench_loads_is_named(tmp_path):
    library = cuffspice.load("preamp", process="gf180").process.library
    cards = f""".include "{library.parent / "design.ngspice"}"\n.lib "{library}" ss
.param sw_stat_global=0 sw_stat_mismatch=0
I1 0 out 10u\nX1 out out 0 0 nfet_03v3 w=10u l=1u
.control\nop\nlet gate = v(out)\nprint gate\nquit\n.endc"""
    run = cuffspice.verify(made(tmp_path, cards), samples=5, workers=1)
    (corner,) = run.corners
    assert (run.to_dict()["process"]["name"], corner.values) == ("gf180", {"process": "ss"})
    assert corner.measures["gate"] == approx(plain_ngspice(f"*\n{cards}\n.end", tmp_path)["gate"], rel=1e-3)
    assert run.measures["gate"].monte_carlo.sigma > 0


def test_a_library_that_is_no_built_in_kit_is_named_in_the_comments(tmp_path):
    (tmp_path / "foundry.lib").write_text(".lib slow\n.model d d is=1e-15\n.endl\n")
    design = made(tmp_path, ".lib foundry.lib slow\nI1 0 out 1m\nD1 out 0 d\n.op")
    assert "section slow of foundry.lib" in design.read_text() and cuffspice.verify(design, samples=0).passed


def test_the_command_writes_a_design_that_follows_the_bench(tmp_path):
    bench = tmp_path / 'my "bench".cir'
    bench.write_text('* a = "b" \\ µ\nV1 out 0 3\nR1 out 0 1k\n.op\n.end\n', encoding="utf-8")
    done = run_cli("init", tmp_path / "mine", "--netlist", bench, "--json")
    design = tmp_path / "mine" / "mine.toml"
    assert json.loads(done.stdout) == {"design": str(design)}
    assert tomllib.loads(design.read_text(encoding="utf-8"))["title"] == 'a = "b" \\ µ'
    bench.write_text(bench.read_text(encoding="utf-8").replace("0 3", "0 4"), encoding="utf-8")
    assert nominals(cuffspice.verify(design, samples=0)) == approx({"v_out": 4, "i_V1": 4e-3})


def test_bad_input_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"bench\.cir:3: unknown parameter 'r'"):
        made(tmp_path, LOW_PASS)
    with pytest.raises(InputError, match="no SPICE netlist"):
        made(tmp_path, "", "bench.asc")
    with pytest.raises(InputError, match="Give one of them"):
        cuffspice.init(tmp_path / "mine", source="ina", netlist=tmp_path / "bench.cir")
    assert not (tmp_path / "mine").exists()
    made(tmp_path, ".param r=1\n" + LOW_PASS)
    with pytest.raises(InputError, match="nothing is overwritten"):
        made(tmp_path, ".param r=1\n" + LOW_PASS)


@pytest.mark.parametrize("bench", BENCHES)
@pytest.mark.slow
def test_garbled_commands_give_a_design_that_loads(tmp_path, bench):
    rng = random.Random(1)
    circuit, commands = re.split(r"(?m)^(?=\.tran|\.control)", BENCHES[bench][0], maxsplit=1)
    pieces = re.findall(r"\n|[^\s=]+|[ =]", commands)
    odd = [
        "0",
        "-1",
        "1e999",
        "(",
        "'",
        '"',
        "{r}",
        "$x",
        "v(0)",
        "v(out,out)",
        "=",
        "last",
        "",
        *(x for x in pieces if x[0] not in ".\n"),
    ]
    for trial in range(15):
        garbled = [
            rng.choice(odd) if piece.strip() and piece[0] != "." and rng.random() < 0.08 else piece for piece in pieces
        ]
        (folder := tmp_path / str(trial)).mkdir()
        assert cuffspice.load(made(folder, circuit + "".join(garbled))).file.measures
