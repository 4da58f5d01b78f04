"""What every command shares: its options, its waivers, its failures' codes, its JSON, and the files that it copies."""

import inspect
import json
import os
from dataclasses import dataclass
from typing import Annotated
from xml.etree import ElementTree

import pytest
import typer
from typer.testing import CliRunner

import cuffspice
from cuffspice.cli.flags import with_flags
from cuffspice.commands.option import Option, takes
from cuffspice.commands.verify.junit import junit_xml
from cuffspice.commands.verify.options import VerifyOptions
from support import run_cli, write_design

DIVIDER = ".param top=1k\nV1 in 0 1\nR1 in out {top}\nR2 out 0 1k"
LEVEL = 'measures.level = { kind = "dc", output = "out", max = 0.51 }\n'
VARY = 'samples = 30\nvary.R2 = { sigma = "10%" }\n'


def folder(parent, name):
    (parent / name).mkdir()
    return parent / name


def test_one_field_gives_the_flag_the_argument_the_docstring_and_the_check():
    @dataclass(frozen=True, kw_only=True)
    class WithLots(VerifyOptions):
        lot_size: Annotated[int, Option("How many wafers.", bounds=(1, 25))] = 25

    @takes(WithLots)
    def lots(options):
        """Count wafers.

        Returns:
            How many.
        """
        return options.lot_size

    assert (lots("preamp"), lots("preamp", lot_size=3)) == (25, 3)
    assert "    lot_size: How many wafers.\n" in lots.__doc__
    with pytest.raises(cuffspice.InputError, match=r"^lot_size: 26 is not a whole number from 1 to 25"):
        lots("preamp", lot_size=26)
    app = typer.Typer()
    app.command()(with_flags(WithLots, lambda given: print(lots(**given))))
    assert CliRunner().invoke(app, ["preamp", "--lot-size", "7"]).output == "7\n"


def test_compare_takes_all_that_verify_takes(tmp_path):
    arguments = {name: set(inspect.signature(getattr(cuffspice, name)).parameters) for name in ("verify", "compare")}
    assert arguments["verify"] - arguments["compare"] == {"design"}
    body = f'corners.top = ["900", "1k", "2k"]\nyield_target = "99%"\n{VARY}{LEVEL}'
    designs = {name: write_design(folder(tmp_path, name), DIVIDER, body) for name in "ab"}
    result = cuffspice.compare(designs, corner={"top": "900"}, at_corners="all", junit=tmp_path / "both.xml")
    for verdict in result.designs.values():
        (corner,) = verdict.corners
        assert (corner.measures["level"], corner.monte_carlo.samples) == (pytest.approx(1 / 1.9), 30)
    suites = ElementTree.parse(tmp_path / "both.xml").getroot()
    assert [suite.get("name") for suite in suites] == ["a", "b"] and suites.get("failures") == "4"


def test_compare_waives_its_own_warnings_and_is_strict_about_them(tmp_path):
    one = write_design(folder(tmp_path, "one"), DIVIDER, LEVEL)
    other = LEVEL.replace('output = "out"', 'current = "V1"')
    two = write_design(folder(tmp_path, "two"), DIVIDER, other)
    strict = cuffspice.compare([one, two], strict=True)
    assert (strict.exit_status, [each["code"] for each in strict.to_dict()["findings"]]) == (1, ["unlike"])
    write_design(tmp_path / "two", DIVIDER, f'waive.unlike = "A current, on purpose"\n{other}')
    waived = cuffspice.compare([one, two], strict=True)
    assert (waived.exit_status, waived.warnings, waived.to_dict()["waived"][0]["code"]) == (0, [], "unlike")


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["netlist"],
        ["netlist", "--sample", "1"],
        ["verify"],
        ["derive"],
        ["sweep", "top=1k,2k"],
        ["sensitivity"],
        ["tail", "--measure", "level", "--budget", "60"],
        ["optimize", "--budget", "40"],
    ],
    ids=" ".join,
)
def test_a_waiver_holds_in_every_command(tmp_path, command):
    gain = 'measures.gain = { kind = "gain", input = "V1", output = "out", at = 1 }\n'
    body = f'{VARY}{LEVEL}{gain}optimize.parameters.top = {{ min = "1k", max = "2k" }}\n'
    design = write_design(tmp_path, f"{DIVIDER}\n.op", body)
    assert "[set-aside]" in run_cli(command[0], design, *command[1:]).stderr
    write_design(tmp_path, f"{DIVIDER}\n.op", f'waive.set-aside = "It is for plain ngspice"\n{body}')
    waived = run_cli(command[0], design, *command[1:])
    assert waived.returncode in (0, 1) and "[set-aside]" not in waived.stderr


def failing_tests(xml):
    return {
        test.get("name") for test in ElementTree.fromstring(xml).iter("testcase") if test.find("failure") is not None
    }


def test_a_failure_has_a_code_and_a_measure_whatever_the_measure_is_called(tmp_path):
    # Sentences about these two begin as those about the yield and about the simulator do.
    body = 'measures.The = { kind = "dc", output = "in", min = 0 }\n' + LEVEL.replace("level", '"The yield"')
    result = cuffspice.verify(
        write_design(tmp_path, DIVIDER, f'corners.top = [900]\nyield_target = "99%"\n{VARY}{body}')
    )
    details = result.to_dict()["failure_details"]
    assert [(each["code"], each["measure"]) for each in details] == [("corner-limit", "The yield"), ("yield", None)]
    assert [each["text"] for each in details] == result.failures
    assert failing_tests(result.to_junit()) == {"The yield", "yield"}
    stored_without_codes = result.verdict.model_copy(update={"failure_details": []})
    assert junit_xml(stored_without_codes) == result.to_junit()


def test_a_flag_of_another_command_or_in_the_users_text_stays_as_it_is(tmp_path):
    design = write_design(tmp_path, DIVIDER, LEVEL)
    with pytest.raises(cuffspice.InputError, match=r"^measures: unknown measure 'a --budget'"):
        cuffspice.verify(design, measures="a --budget")


@pytest.mark.slow
@pytest.mark.parametrize("locale", [{"LC_ALL": "C"}, {"PYTHONIOENCODING": "latin-1"}, {"PYTHONIOENCODING": "cp437"}])
@pytest.mark.parametrize("command", ["verify", "compare", "derive"])
def test_json_is_valid_in_any_locale(tmp_path, locale, command):
    body = 'measures."Ω 𝜑" = { kind = "gain", take = "phase", input = "V1", output = "out", at = 1 }\n'
    body += 'measures."µ" = { kind = "gain", input = "V1", output = "out", at = 1 }'
    design = write_design(folder(tmp_path, "größe"), f"{DIVIDER}\n.op", body)
    designs = [design, f"{design}:top=2k"] if command == "compare" else [design]
    environment = os.environ | {"PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", **locale}
    done = run_cli(command, *designs, "--json", env=environment, encoding="latin-1")
    document = json.loads(done.stdout.encode("latin-1"))
    assert "µ" in document["measures"] and "größe" in document["warnings"][0]


def sent_design(tmp_path, netlist="", body="", suffix=".cir"):
    return write_design(folder(tmp_path, "sent"), f"{DIVIDER}\n{netlist}", f"{body}\n{VARY}{LEVEL}", suffix)


@pytest.mark.parametrize("way", ["include", "template", "link", "extends"])
def test_a_file_from_outside_the_folder_is_named_but_is_no_warning(tmp_path, caplog, way):
    outside = tmp_path / "private.toml"
    if way == "extends":
        outside.write_text('netlist = "sent/circuit.cir"\n')
        design = sent_design(tmp_path, body='extends = "../private.toml"')
    else:
        outside.write_text("R3 out 0 1meg\n")
        card = {
            "include": ".include ../private.toml",
            "template": '{% include "../private.toml" %}',
            "link": ".include own.inc",
        }
        design = sent_design(tmp_path, card[way], suffix=".cir.j2")
        (design.parent / "own.inc").symlink_to(outside)
    cuffspice.verify(design, samples=0)
    assert caplog.messages == []
    assert cuffspice.verify(design, samples=0, strict=True, out=tmp_path / "run").passed
    (note,) = caplog.messages
    assert str(outside) in note


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["netlist DESIGN", "init copy --from DESIGN", "tail DESIGN --measure level --budget 60 --out run"]
)
def test_each_command_that_copies_names_the_file_once(tmp_path, command):
    (tmp_path / "private.txt").write_text("R3 out 0 1meg\n")
    design = sent_design(tmp_path, ".include ../private.txt")
    done = run_cli(*(design if word == "DESIGN" else word for word in command.split()), cwd=tmp_path)
    assert done.stderr.count("private.txt") == 1


@pytest.mark.parametrize("process", ["generic035", "gf180"])
def test_built_ins_and_kits_are_not_named(tmp_path, caplog, process):
    cuffspice.deck(cuffspice.init(tmp_path / "mine", source="preamp"), process=process)
    cuffspice.deck("preamp", process=process)
    assert caplog.messages == []
