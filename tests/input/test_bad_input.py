"""Bad input is refused by name. No input runs a command, or has a message repeat what is private."""

import traceback

import pytest
from pytest import approx

import cuffspice
from support import LEVEL, plain_ngspice, write_design

DIVIDER = "V1 in 0 1\nR1 in out 10k\nR2 out 0 10k\n"
DOUBLING = "".join(f".subckt s{n} a\nX1 a s{n + 1}\nX2 a s{n + 1}\n.ends\n" for n in range(30))
CHAIN = "".join(f".subckt s{n} a\nX1 a s{n + 1}\n.ends\n" for n in range(60))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (LEVEL + "temprature = 3", "design.toml: unknown key 'temprature'. Did you mean 'temperature'"),
        (LEVEL.replace("output", "outptu"), "measures.level: unknown key 'outptu'. Did you mean 'output'"),
        (LEVEL.replace('"out"', '"outt"'), "measures.level: unknown node 'outt'. Did you mean 'out'"),
        (LEVEL.replace('"dc"', '"gian"'), "Did you mean 'gain'"),
        (LEVEL.replace('output = "out"', 'current = "V11"'), "unknown voltage source 'V11'. Did you mean 'V1'"),
        (LEVEL.replace(" }", ', max = "1M" }'), "level.max: '1M' is ambiguous"),
        (LEVEL.replace(" }", ', max = "1mA" }'), "a limit is in A, but this measure is in V"),
        (LEVEL.replace(" }", ", min = 2, max = 1 }"), "min .* is above max"),
        (LEVEL + 'vary."Q*" = { sigma = "1%" }', r'vary."Q\*": it matches no'),
        (LEVEL + "corners.vdd = [1, 2]", "corners: unknown parameter 'vdd'"),
        (LEVEL + "format = 2", "Upgrade cuffspice"),
        (LEVEL + "title = 4.7k", "not valid TOML.*line 3"),
        (LEVEL + 'parameters.r = "1k\\n.control"', "parameters.r"),
        (LEVEL + 'parameters.r = "a\\n.control"', "line break"),
        (LEVEL + "samples = 10000001", "samples"),
        (
            LEVEL + f"parameters.a = 1\ncorners = {{ a = {list(range(50))}, temperature = {list(range(50))} }}",
            "limit of 2,000",
        ),
        (
            'measures.a = { kind = "expression", value = "b" }\nmeasures.b = { kind = "expression", value = "a" }',
            "each other",
        ),
        ("", "nothing to verify"),
    ],
)
def test_a_bad_design_file(tmp_path, body, message):
    with pytest.raises(cuffspice.InputError, match=message):
        cuffspice.verify(write_design(tmp_path, DIVIDER, body))


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        (".model dfast d\nD1 out 0 dfst", "circuit.cir:6: unknown model 'dfst'. Did you mean 'dfast'"),
        (".subckt load a\nR1 a 0 1\n.ends\nX1 out laod", "unknown subcircuit 'laod'. Did you mean 'load'"),
        (".subckt load a m=1\nR1 a 0 1\n.ends\nX1 out load m=2", "never uses it"),
        (".param load=1\nR3 out 0 {laod}", "unknown parameter 'laod'. Did you mean 'load'"),
        (".param a={b} b={a}\nR3 out 0 {a}", "defined by itself"),
        ("C1 out outt 1n\nE1 a 0 outt 0 1", "circuit.cir:5: the node 'outt' of C1 is floating.*Did you mean 'out'"),
        ("I1 0 a 1u\nC1 a 0 1n", "'a' of I1 is floating"),
        ("L1 out 0 1m\nL2 out 0 1m", "L2 closes a loop"),
        (
            "L1 out 0 1\nL2 a 0 1\nL3 b 0 1\nK1 L1 L2 0.99\nK2 L1 L3 0.99",
            "K1 = 0.99, K2 = 0.99 .* not physically possible",
        ),
        ("F1 out 0 V2 1", "unknown voltage source 'v2'"),
        (".include parts.inc", "cannot find the file 'parts.inc'"),
        (".include circuit.cir", "include cycle: circuit.cir -> circuit.cir"),
        ("r1 out 0 1k", "the name r1 is taken"),
        ("R3 out 0 0", "0 Ω"),
        ("R3 out 0 4,7k", "decimal point"),
        ("R3 out 0 1k wobble=2", "circuit.cir:5: R3: ngspice refuses it"),
        ("A1 out 0 source", "code-model"),
        ("C1 out 0 100Âµ", "has spoilt a µ"),
        ("R3 out 0 1k tc=1m,1u,1n", "two coefficients at most"),
        ("J1 __J1", "KiCad has no model for this part"),
        ("*  x1 -  amplifier  IS MISSING !!!!", "xschem did not find"),
        ("B1 a 0 v=v(out)*(0/0)", "a term of B1 is not a finite number"),
        ("D1 out 0 d\n.model d d is={1/0}", "is in the model d is not a finite number"),
        (".ic v(out)=1e999", "not a finite number"),
        (".if (0/0)\n.endif", "not a finite number"),
        (".subckt open a", "never closed"),
        (".subckt loop a\nX1 a loop\n.ends\nX1 out loop", "contains itself"),
        (DOUBLING + "X1 out s0", "limit of 100,000"),
        (CHAIN + "X1 out s0", "limit of 40"),
        ("R3 out 0 {" + "(" * 500 + "1" + ")" * 500 + "}", "nests deeper"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_netlist(tmp_path, cards, message):
    with pytest.raises(cuffspice.InputError, match=message):
        cuffspice.verify(write_design(tmp_path, DIVIDER + cards, LEVEL))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("R3 out 0 {{ laod }}", r"cir.j2:5: .*unknown parameter 'laod'. Did you mean 'load'"),
        ("{% for n in range(3) %}\nRa{{ n }} out 0 1k\n{% endfor %}\nR3 out", "cir.j2:8: "),
        ("{% if %}", "cir.j2:5: template syntax"),
        ("{{ cycler.__init__.__globals__.os.system('true') }}", "may not use the attribute"),
        (
            "{% set r = range(9999) %}{% for a in r %}{% for b in r %}{% endfor %}{% endfor %}",
            "limit of 1,000,000 steps",
        ),
        ("{{ 'x' * 10**10 }}", "too long"),
        ("{% include 'circuit.cir.j2' %}", "itself"),
        ("R3 out 0 {{ load | round }}", "a draw cannot follow it"),
    ],
)
def test_a_bad_template(tmp_path, text, message):
    body = LEVEL + 'parameters.load = 1\nvary.load = { sigma = "1%" }'
    with pytest.raises(cuffspice.InputError, match=message):
        cuffspice.verify(write_design(tmp_path, DIVIDER + text, body, ".cir.j2"))


def test_text_cannot_stand_for_a_netlists_parameter(tmp_path):
    path = write_design(tmp_path, DIVIDER + ".param load=1k\nR3 out 0 {load}", LEVEL + 'parameters.load = "r * 2"')
    with pytest.raises(cuffspice.InputError, match=r"parameters.load: 'r \* 2' is text.*formula"):
        cuffspice.verify(path)


@pytest.mark.parametrize(("command", "key"), [(cuffspice.verify, "samples"), (cuffspice.deck, "sample")])
@pytest.mark.parametrize("count", [1e3, "10"])
def test_samples_are_counted_in_whole_numbers(command, key, count):
    with pytest.raises(cuffspice.InputError, match=f"^{key}: .* is not a whole number"):
        command("true-tripole", **{key: count})


def test_an_oversized_file_is_refused_unread(tmp_path):
    path = write_design(tmp_path, DIVIDER, LEVEL)
    with (tmp_path / "circuit.cir").open("r+b") as file:
        file.truncate(65 * 2**20)
    with pytest.raises(cuffspice.InputError, match="limit of 64 MiB"):
        cuffspice.verify(path)


@pytest.mark.parametrize(
    ("cards", "note"),
    [(".ac dec 10 1 1k", ".ac is set aside"), (".temp 90", ".temp is set aside"), (".control\nquit\n.endc", ".control block"),
     ("C1 out 0 1M", "is milli"), ("R3 out otu 1k", "only R3 touches the node 'otu'"), (".end\nR3 out 0 1", "follows .end"),
     ("C1 out outt 1n", "Did you mean 'out'"), (".subckt load a r=1\nC1 a 0 {r}\n.ends\nX1 out load rr=2", "no parameter 'rr'")],
)  # fmt: skip
def test_what_is_set_aside_or_doubtful_gets_a_note(tmp_path, cards, note):
    result = cuffspice.verify(write_design(tmp_path, DIVIDER + cards, LEVEL))
    assert result.measures["level"].nominal == approx(0.5)
    assert note in result.warnings[0]


def test_an_element_on_line_one_is_pointed_out(tmp_path):
    path = write_design(tmp_path, DIVIDER, LEVEL)
    (tmp_path / "circuit.cir").write_text("R9 out 0 1k\n" + DIVIDER)
    assert "'R9 out 0 1k' is taken as the title" in cuffspice.verify(path).warnings[0]


def test_nothing_runs_a_command(tmp_path):
    marker = tmp_path / "ran"
    touch = f"touch {marker}"
    tool = tmp_path / "tool"
    tool.write_text(f"#!/bin/sh\n{touch}\n")
    tool.chmod(0o755)
    commands = f".control\nshell {touch}\n.endc\n*# shell {touch}\n"
    (tmp_path / "part.inc").write_text(commands)
    (tmp_path / "kit.lib").write_text(f".lib tt\n{commands}.endl\n")
    (tmp_path / "kit.toml").write_text('title = "Kit"\nlibrary = "kit.lib"\nnominal = "tt"\ncorners.tt.sections = "tt"')
    body = f"""
        process = "kit.toml"
        vary."R*" = {{ sigma = "1%" }}
        measures."a; shell {touch}" = {{ kind = "gain", input = "V`{tool}`", output = "n`{tool}`", at = 1 }}
    """
    path = write_design(tmp_path, "", body)
    netlist = f"*# shell {touch}\nV`{tool}` in 0 1\nR`{tool}` in n`{tool}` 1k\nR2 n`{tool}` 0 1k\n.include part.inc\n{commands}"
    (tmp_path / "circuit.cir").write_text(netlist)
    (gain,) = cuffspice.verify(path, samples=3).measures.values()
    assert [*plain_ngspice(cuffspice.deck(path), tmp_path).values(), gain.nominal] == approx([0.5, 0.5])
    assert not marker.exists()
    plain_ngspice(f"Unguarded\n{DIVIDER}.include part.inc\n.op\n.end\n", tmp_path)
    assert marker.exists(), "ngspice itself does run these"


PRIVATE_TEXTS = [
    b"hunter2 is the password",
    b"title = hunter2",
    b"hunter2 = 1",
    b'samples = "hunter2"',
    b"[hunter2]\n[hunter2]",
]


def whole_traceback(error):
    """Return the messages of an error and of its causes, which Python prints too."""
    return "".join(line for line in traceback.format_exception(error) if not line.startswith("  File"))


@pytest.mark.parametrize("key", ["extends", "parameters_from", "process"])
@pytest.mark.parametrize("text", PRIVATE_TEXTS)
def test_a_file_that_is_no_design_is_named_and_not_quoted(tmp_path, key, text):
    (tmp_path / "private.txt").write_bytes(text)
    (sent := tmp_path / "sent").mkdir()
    with pytest.raises(cuffspice.InputError, match=r"private\.txt: not a TOML file that gives") as caught:
        cuffspice.load(write_design(sent, DIVIDER, f'{key} = "../private.txt"'))
    assert "hunter2" not in whole_traceback(caught.value)


def test_another_programs_toml_is_not_quoted(tmp_path):
    (tmp_path / "other.toml").write_text("[registry]\ntoken = hunter2")
    with pytest.raises(cuffspice.InputError, match=r"not valid TOML.*line 2") as caught:
        cuffspice.load(write_design(tmp_path, DIVIDER, 'extends = "other.toml"'))
    assert "hunter2" not in whole_traceback(caught.value)


@pytest.mark.parametrize("name", ["base.toml", "base.design"])
@pytest.mark.parametrize(
    ("mistake", "message"),
    [("title = 4.7k", "The line is: title = 4.7k\n.*straight quotes"), ("titel = 1", "Did you mean 'title'")],
)
def test_a_mistake_in_a_design_is_quoted_whatever_its_suffix(tmp_path, name, mistake, message):
    (tmp_path / name).write_text(f'netlist = "circuit.cir"\n{mistake}')
    with pytest.raises(cuffspice.InputError, match=message):
        cuffspice.load(write_design(tmp_path, DIVIDER, f'extends = "{name}"'))


@pytest.mark.parametrize(
    ("value", "message"),
    [("hunter2", "names no folder"), ("hunter2" * 100, "names no folder"), ("{}/hunter2", "lack 'more.inc'")],
    ids=["no folder", "too long for a path", "a folder that lacks an include"],
)
def test_a_kits_variable_is_named_and_its_value_is_not(tmp_path, monkeypatch, value, message):
    (tmp_path / "hunter2").mkdir()
    (tmp_path / "hunter2" / "kit.lib").write_text(".lib tt\n.endl\n")
    (tmp_path / "kit.toml").write_text(
        'title = "Kit"\nlibrary = "kit.lib"\ninclude = "more.inc"\nnominal = "tt"\ncorners.tt.sections = "tt"\n'
        'location.environment = "TEST_KIT"'
    )
    monkeypatch.setenv("TEST_KIT", value.format(tmp_path))
    with pytest.raises(cuffspice.InputError, match=message) as caught:
        cuffspice.load(write_design(tmp_path, DIVIDER, 'process = "kit.toml"'))
    assert "hunter2" not in whole_traceback(caught.value)


@pytest.mark.parametrize("included", ["private.txt", "continued.txt", "$TEST_FOLDER", "$TEST_FOLDER/absent.inc"])
def test_init_repeats_nothing_private_that_a_bench_includes(tmp_path, monkeypatch, included):
    (tmp_path / "private.txt").write_text("hunter2 is the password")
    (tmp_path / "continued.txt").write_text("+hunter2 is the password")
    (tmp_path / "hunter2").mkdir()
    monkeypatch.setenv("TEST_FOLDER", str(tmp_path / "hunter2"))
    (tmp_path / "bench.cir").write_text(f"Bench\n{DIVIDER}.include {included}\n.op")
    with pytest.raises(cuffspice.InputError) as caught:
        cuffspice.init(tmp_path / "mine", netlist=tmp_path / "bench.cir")
    assert "hunter2" not in str(caught.value)


def test_init_names_each_file_that_it_copies_from_outside(tmp_path, caplog):
    (tmp_path / "outside.inc").write_text("R3 out 0 1k")
    (sent := tmp_path / "sent").mkdir()
    (sent / "inside.inc").write_text("R4 out 0 1k")
    design = write_design(sent, DIVIDER + ".include ../outside.inc\n.include inside.inc", LEVEL)
    cuffspice.init(tmp_path / "built-in", source="preamp")
    cuffspice.init(tmp_path / "mine", source=design)
    (note,) = caplog.messages
    assert str(tmp_path / "outside.inc") in note and (tmp_path / "mine" / "outside.inc").is_file()
