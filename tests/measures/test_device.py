"""Limits on transistors' bias, against the square law and the exponential one."""

import pytest
from measure_runs import design_of, printed_by_deck, readings, results
from pytest import approx

import cuffspice
from support import BOLTZMANN, ROOM_KELVIN

# Overdrives of 0.2, 0.5 and 0.3 V. The third is turned round, and lies in a subcircuit.
MOS = """
Vd d 0 1
Va a 0 0.9
Vb b 0 1.2
Vp p 0 2
M1 d a 0 0 n w=10u l=1u
M2 d b 0 0 n w=10u l=1u
X3 d p pch
.subckt pch d p
M1 p d d p pm w=10u l=1u
.ends
.model n nmos level=1 vto=0.7 kp=100u
.model pm pmos level=1 vto=-0.7 kp=100u
"""


def device(element, take, more=""):
    return f'kind="device", element={element!r}, take="{take}"{more}'.replace("'", '"')


def checked(folder, netlist, **measures):
    found = readings(folder, netlist, **measures)
    assert printed_by_deck(folder) == approx(found, rel=1e-6)
    return found


def test_the_least_of_the_matches_unless_a_limit_says_otherwise(tmp_path):
    found = checked(
        tmp_path,
        MOS,
        headroom=device("*", "headroom"),
        wrapped=device("X3", "headroom"),
        gm=device("M?", "gm", ', min="100uS"'),
        most=device("*", "current", ', max="1mA"'),
        skipped=device("*", "current", ', max="1mA", skip="M2"'),
        near_top=device("*", "gm_over_id", ", min=1, max=11"),
        near_bottom=device(["M1", "M2"], "gm_over_id", ', min="3/V", max=20'),
    )
    expected = {"headroom": 0.5, "wrapped": 0.7, "gm": 2e-4, "most": 125e-6, "skipped": 45e-6}
    assert found == approx(expected | {"near_top": 10, "near_bottom": 4}, rel=1e-6)


def test_bipolar_and_junction_transistors(tmp_path):
    netlist = (
        "Vd d 0 3\nVb b 0 0.65\nQ1 d b 0 q\nJ1 d 0 0 j\nZ1 d 0 0 z\n.model q npn\n.model j njf\n.model z nmf vto=-1"
    )
    takes = {f"room_{name}": device(f"{name}1", "headroom") for name in "qjz"}
    found = checked(tmp_path, netlist, q=device("Q1", "gm_over_id"), j=device("J1", "gm_over_id"), **takes)
    expected = {"q": 1.602177e-19 / (BOLTZMANN * ROOM_KELVIN), "j": 1, "room_q": 2.8, "room_j": 1, "room_z": 2}
    assert found == approx(expected, rel=1e-4)


def test_a_transistor_that_is_off_has_no_efficiency(tmp_path):
    found = results(tmp_path, MOS.replace("0.9", "0.1"), m=device("*", "gm_over_id", ", min=1"))["m"]
    assert (found.passed, found.reason) == (False, "M1 is off, so it has no gm/Id")


@pytest.mark.slow
def test_stored_samples_are_not_reused_once_a_limit_makes_another_device_the_worst(tmp_path):
    extra, reused = 'vary.Vb = { sigma = "10m" }', []
    for limit in ("min=0", "min=0", "max=1"):
        design = design_of(tmp_path, MOS, extra, m=device("M?", "current", f", {limit}"))
        run = cuffspice.verify(design, samples=4, out=tmp_path / "run")
        reused.append(run.samples_reused)
    assert reused == [0, 4, 0]
    assert run.samples["m"] == approx(5e-4 * (run.samples["Vb"] - 0.7) ** 2, rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (device("M7", "gm"), "unknown transistor 'M7'. Did you mean"),
        (device("Vd", "gm"), "unknown transistor 'Vd'"),
        (device("M1", "gm", ', skip="M*"'), "leaves none"),
    ],
)
def test_refused(tmp_path, keys, message):
    with pytest.raises(cuffspice.InputError, match=message):
        results(tmp_path, MOS, m=keys)
