"""Python as a way in: docstrings, mappings, other libraries' circuits, and JUnit."""

import doctest
import inspect
import math
import re
import subprocess
import sys
from importlib import metadata
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy

import cuffspice
from cuffspice import InputError
from cuffspice.symbolic.lcapy_module import lcapy
from support import run_cli, write_design

FUNCTIONS = [name for name in cuffspice.__all__ if inspect.isfunction(getattr(cuffspice, name))]
GAIN = {"gain": {"kind": "gain", "input": "V1", "output": "out", "at": 1e3}}


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_has_every_argument_and_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    function = getattr(cuffspice, name)
    assert re.findall(r"(?m)^    (\w+): ", inspect.getdoc(function)) == list(inspect.signature(function).parameters)
    (example,) = doctest.DocTestFinder().find(function, globs={"cuffspice": cuffspice})
    said = []
    failed, tried = doctest.DocTestRunner().run(example, out=said.append)
    assert tried and not failed, "".join(said)


@pytest.mark.slow
def test_a_plain_import_has_the_tissue_and_the_version():
    program = "import cuffspice; print(cuffspice.tissue.Cuff(0.02).length, cuffspice.__version__)"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.split() == [
        "0.02",
        metadata.version("cuffspice"),
    ]


def gain_of(netlist, **keys):
    return cuffspice.verify({"netlist": netlist, "measures": GAIN, **keys}).measures["gain"].nominal


def test_a_mapping_takes_text_and_finds_files_from_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "load.inc").write_text("R2 out 0 1k\n")
    text = "\nDivider\nV1 in 0 0\nR1 in out {r}\n.include load.inc\n"
    (tmp_path / "divider.cir").write_text(text.lstrip())
    assert (
        gain_of(text, parameters={"r": np.float32(3000)})
        == gain_of("divider.cir", parameters={"r": 3000})
        == pytest.approx(0.25)
    )
    copy = cuffspice.init("copy", source={"netlist": text, "parameters": {"r": "3k"}, "measures": GAIN})
    assert cuffspice.verify(copy).measures["gain"].nominal == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("mapping", "cause"),
    [
        ({}, "no netlist"),
        ({"netlist": 3}, "netlist: a int"),
        ({"netlist": "T\nR1 a 0 1", "sample": 1}, "^unknown key 'sample'"),
        ({"netlist": "T\nR1 a 0 1", "parameters": {"r": object()}}, r"parameters\.r"),
    ],
)
def test_a_bad_mapping_names_its_key(mapping, cause):
    with pytest.raises(InputError, match=cause):
        cuffspice.load(mapping)


@pytest.mark.slow
def test_a_pyspice_circuit_is_a_netlist():
    from PySpice.Spice.Netlist import Circuit
    from PySpice.Unit import u_kHz, u_MOhm, u_pF, u_V

    circuit = Circuit("Low pass")
    circuit.SinusoidalVoltageSource(1, "in", circuit.gnd, amplitude=1 @ u_V, frequency=1 @ u_kHz)
    circuit.R(1, "in", "out", 1 @ u_MOhm)
    circuit.C(1, "out", circuit.gnd, 100 @ u_pF)
    assert gain_of(circuit) == pytest.approx(1 / math.hypot(1, 2e3 * math.pi * 1e-4))


@pytest.mark.slow
def test_an_lcapy_circuit_means_what_it_does_to_lcapy():
    circuit = lcapy().Circuit(
        "V1 in 0 s 1; down\nR1 in a Rin\nW a a_1\nC1 a_1 0_1 1e-7\nW 0 0_1\nG1 b 0 a 0 2e-3\n"
        "R2 b 0 {2 * Rin}\nL1 b c 0.1\nL2 d 0 0.4\nK1 L1 L2 0.5\n"
        "Vs c 0 0\nR3 d 0 500\nF1 e 0 Vs 3\nR4 e d 200\nH1 h 0 Vs 100\nE1 o 0 opamp e h 4\nR5 o out 1e3\nR6 out 0\nP1 out 0"
    )
    own = circuit["out"].V.laplace().sympy
    values = {"Rin": 1e3, "R6": 3e3, "s": 2j * math.pi * 1e3}
    expected = complex(own.xreplace({x: sympy.sympify(values[x.name]) for x in own.free_symbols}))
    assert gain_of(circuit, parameters={"Rin": "1k", "R6": "3k"}) == pytest.approx(abs(expected))
    with pytest.raises(InputError, match="TF1"):
        gain_of(lcapy().Circuit("V1 in 0 s 1\nTF1 out 0 in 0 2"))


@pytest.mark.slow
def test_lcapy_solves_a_designs_own_circuit_to_ngspices_gain(tmp_path):
    netlist = (
        "V1 in 0 0.8\nVdd vdd 0 3\nRin in g 100k\nM1 out g 0 0 n w=50u l=1u\nRload vdd out 10k\n"
        ".model n nmos vto=0.6 kp=100u cgdo=2n lambda=0.05"
    )
    design = write_design(
        tmp_path, netlist, 'measures.gain = { kind = "gain", input = "V1", output = "out", at = "10meg" }'
    )
    response = cuffspice.to_lcapy(design, measure="gain")["out"].V.laplace().sympy
    at = complex(response.xreplace(dict.fromkeys(response.free_symbols, 2j * math.pi * 1e7)))
    assert abs(at) == pytest.approx(cuffspice.verify(design).measures["gain"].nominal, rel=1e-4)
    assert str(cuffspice.to_lcapy(design, symbols=True).R_Rload.R) == "R_Rload"


@pytest.mark.slow
def test_junit_has_a_test_for_each_limit_and_fails_as_the_verdict_does(tmp_path):
    body = """yield_target = "99%"
        vary.R1 = { sigma = "1%" }
        measures."low <&>" = { kind = "dc", output = "out", max = 0.4 }
        measures.low = { kind = "dc", output = "out", min = 0.4 }
        measures.free = { kind = "dc", output = "in" }"""
    design = write_design(tmp_path, "V1 in 0 1\nR1 in out 1k\nR2 out 0 1k", body)
    assert run_cli("verify", design, "--samples", 20, "--junit", tmp_path / "ci" / "limits.xml").returncode == 1
    (suite,) = ElementTree.parse(tmp_path / "ci" / "limits.xml").getroot()
    assert {case.get("name"): case.find("failure") is not None for case in suite} == {
        "low <&>": True,
        "low": False,
        "yield": True,
        "other checks": False,
    }
    assert (suite.get("tests"), suite.get("failures")) == ("4", "2")
    strict = cuffspice.verify(design, measures="low", samples=0, strict=True)
    assert not strict.passed and ElementTree.fromstring(strict.to_junit()).get("failures") == "1"
    with pytest.raises(InputError, match=r"\.xml"):
        cuffspice.verify(design, junit=design)
