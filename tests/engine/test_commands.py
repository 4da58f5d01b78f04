"""The command line, as installed."""

import json
import os
import re
import subprocess
import sys
import zipfile

import pytest
from pytest import approx

import cuffspice
from support import ROOT, plain_ngspice, run_cli, write_design

DIVIDER = ".param top=10k\nV1 in 0 1\nR1 in out {top}\nR2 out 0 10k\n.tran 1u 1m"
LEVEL = 'measures.level = { kind = "dc", output = "out", min = 0.495, max = "505m" }'


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        ([], 0, ".tran is set aside"),
        (["--set", "TOP=11k"], 1, ""),
        (["--set", "tpo=11k"], 2, "Did you mean 'top'?"),
        (["--set", "top"], 2, "NAME=VALUE"),
        (["--samples", "-1"], 2, "--samples"),
        (["--samples", "10000001"], 2, "10,000,000"),
        (["--workers", "0"], 2, "--workers"),
        (["--seed", "-1"], 2, "--seed"),
        (["--process", "generic35"], 2, "generic035"),
    ],
)
@pytest.mark.slow
def test_exit_status(tmp_path, arguments, status, said):
    done = run_cli("verify", write_design(tmp_path, DIVIDER, LEVEL), "--json", *arguments)
    assert done.returncode == status
    assert said in done.stderr
    assert "Traceback" not in done.stderr
    if status < 2:
        assert json.loads(done.stdout, parse_constant=pytest.fail)["passed"] == (status == 0)


@pytest.mark.slow
def test_a_circuit_with_no_solution_is_a_simulator_failure(tmp_path):
    done = run_cli("verify", write_design(tmp_path, "I1 out 0 1\nR1 out 0 1\nB1 out 0 i=v(out)*v(out)", LEVEL))
    assert done.returncode == 3
    assert "no operating point" in done.stderr


@pytest.mark.slow
def test_without_ngspice_it_says_how_to_get_it(tmp_path):
    done = run_cli("verify", "preamp", env=os.environ | {"NGSPICE_LIBRARY_PATH": str(tmp_path / "libngspice.so")})
    assert done.returncode == 3
    assert "apt-get install ngspice" in done.stderr


def test_help_does_not_load_the_engine():
    program = "import sys, cuffspice.cli.app; print({'numpy', 'pydantic', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.strip() == "set()"


def test_each_public_name_exists():
    assert all(getattr(cuffspice, name).__name__ == name for name in cuffspice.__all__)


@pytest.mark.parametrize("name", cuffspice.designs())
@pytest.mark.slow
def test_a_copy_of_a_built_in_gives_the_same_deck_from_its_own_files(tmp_path, name):
    copy = cuffspice.init(tmp_path / "my design", source=name)
    assert cuffspice.deck(copy) == cuffspice.deck(name)
    assert cuffspice.load(copy).netlist.parent == copy.parent


@pytest.mark.slow
def test_init_overwrites_nothing(tmp_path):
    assert run_cli("init", "mine", cwd=tmp_path).returncode == 0
    (tmp_path / "mine" / "mine.toml").write_text("edited")
    assert run_cli("init", "mine", cwd=tmp_path).returncode == 2
    assert (tmp_path / "mine" / "mine.toml").read_text() == "edited"


@pytest.mark.slow
def test_the_printed_deck_runs_in_plain_ngspice(tmp_path):
    done = run_cli("netlist", write_design(tmp_path, DIVIDER, LEVEL), "--set", "top=30k")
    assert plain_ngspice(done.stdout, tmp_path)["level"] == approx(0.25)


def test_the_command_that_reproduces_a_sample_has_the_last_value_set(tmp_path):
    design = cuffspice.load(write_design(tmp_path, DIVIDER, 'vary.R2 = { sigma = "1%" }\n' + LEVEL), set={"top": "1k"})
    result = cuffspice.verify(cuffspice.load(design, set={"TOP": "2k"}), set={"top": "30k"}, samples=2)
    assert re.findall(r"--set (\S+)", result.to_html()) == ["top=30k"]


@pytest.mark.slow
def test_the_wheel_holds_one_package_and_works_from_any_folder(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.split("/")[0] for name in wheel.namelist() if ".dist-info/" not in name} == {"cuffspice"}
        wheel.extractall(tmp_path / "site")
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    assert str(tmp_path / "site" / "cuffspice" / "data" / "models") in run_cli("netlist", "preamp", **elsewhere).stdout
    assert run_cli("verify", "preamp", "--samples", 0, "--no-corners", "--out", "run", **elsewhere).returncode == 0
    assert (tmp_path / "run" / "report.html").stat().st_size > 0
