"""lcapy gets the whole circuit, up to a size, and only once."""

import os
import subprocess
import sys

import pytest

import cuffspice
from cuffspice.report.wording import agreement_lines
from cuffspice.symbolic.whole_circuit import MOST_ELEMENTS
from support import write_design

pytestmark = pytest.mark.slow
GAIN = 'measures.gain = { kind = "gain", input = "V1", output = "n3", at = "1k" }'


def ladder(folder, sections, ohms=100):
    cards = (f"R{n} n{n} n{n + 1} {ohms}\nC{n} n{n + 1} 0 1n" for n in range(sections))
    return write_design(folder, "V1 n0 0 0\n" + "\n".join(cards), GAIN)


@pytest.mark.parametrize(
    ("name", "process"),
    [("screened-tripole", None), ("transformer", None), ("ring-sensor", None), ("preamp", None), ("preamp", "gf180")],
)
def test_lcapy_has_the_whole_of_each_built_in(name, process):
    check = (
        cuffspice.verify(name, process=process, measures="noise", samples=0, corners=False)
        .measures["noise"]
        .cross_check
    )
    assert (check.status, check.method) == ("agrees", "lcapy")


def test_a_larger_circuit_says_which_method_ran(tmp_path):
    result = cuffspice.verify(ladder(tmp_path, MOST_ELEMENTS // 2))
    assert (result.measures["gain"].cross_check.status, result.measures["gain"].cross_check.method) == (
        "agrees",
        "stamps",
    )
    assert "against a linear model" in next(agreement_lines(result.verdict))


def test_other_values_of_a_known_topology_need_no_import(tmp_path):
    program = "import sys, cuffspice; print(cuffspice.verify(sys.argv[1]).measures['gain'].cross_check.method, 'lcapy' in sys.modules)"
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    said = [
        subprocess.run(
            [sys.executable, "-c", program, ladder(tmp_path, *each)], capture_output=True, text=True, env=environment
        ).stdout.split()
        for each in ((3, 100), (3, 220), (4, 220))
    ]
    assert said == [["lcapy", "True"], ["lcapy", "False"], ["lcapy", "True"]]


def test_what_a_worker_gets_from_lcapy_is_kept_in_the_users_home(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "XDG_CACHE_HOME"}
    command = [sys.executable, "-m", "cuffspice", "verify", "preamp", "--measure=gain", "--samples=0", "--no-corners"]
    subprocess.run(command, check=True, env=environment | {"HOME": str(tmp_path)})
    assert list(tmp_path.glob(".cache/cuffspice/stamps-*"))
