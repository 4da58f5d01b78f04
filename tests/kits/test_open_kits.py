"""The built-in kits against plain ngspice: nominal values, and sigmas against the kit's own draws on many copies."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from pytest import approx

import cuffspice
from cuffspice.design.process import load_process
from support import ROOT, run_cli, write_design

pytestmark = pytest.mark.slow
# Each device hangs on the node @, and is fed this current; a capacitor is read by its impedance.
DEVICES = {
    "sky130": {
        "small": (1e-6, "@ @ 0 0 sky130_fd_pr__nfet_01v8 L=0.15 W=0.42"),
        "large": (-1e-5, "@ @ 0 0 sky130_fd_pr__pfet_01v8 L=2 W=20 nf=4"),
        "resistor": (1e-5, "@ 0 0 sky130_fd_pr__res_xhigh_po_0p35 L=5"),
        "bipolar": (1e-5, "0 0 @ sky130_fd_pr__pnp_05v5_W0p68L0p68"),
        "capacitor": (0, "@ 0 sky130_fd_pr__cap_mim_m3_1 W=5 L=5"),
    },
    "gf180": {
        "small": (1e-6, "@ @ 0 0 nfet_06v0 w=0.5u l=0.8u"),
        "large": (-1e-5, "@ @ 0 0 pfet_03v3 w=40u l=4u"),
        "resistor": (1e-5, "@ 0 0 nplus_u r_width=1u r_length=20u"),
        "bipolar": (1e-5, "0 0 @ pnp_05p00x05p00"),
    },
    "sg13g2": {
        "small": (-1e-6, "@ @ 0 0 sg13_lv_pmos w=0.5u l=0.13u"),
        "large": (1e-5, "@ @ 0 0 sg13_lv_nmos w=10u l=1u"),
        "resistor": (1e-5, "@ 0 0 rppd w=0.5u l=5u"),
        "bipolar": (1e-5, "@ @ 0 0 npn13G2"),
        "capacitor": (0, "@ 0 cap_cmim w=5u l=5u"),
    },
}
HAS_OSDI = (
    "no such command"
    not in subprocess.run(
        ["ngspice", "-p"], input="osdi\nquit\n", stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ).stdout
)


@pytest.fixture
def installed(monkeypatch):
    """Kits are downloaded once, into the virtual environment."""
    monkeypatch.setenv("XDG_DATA_HOME", str(home := ROOT / ".venv" / "share"))
    monkeypatch.delenv("PDK_ROOT", raising=False)

    def process(name):
        if name != "gf180" and not (home / "cuffspice" / name).exists():
            assert run_cli("install", name).returncode == 0
        return load_process(name, ROOT, name)

    return process


def cards(kit, suffix=""):
    for name, (current, device) in DEVICES[kit].items():
        node = name + suffix
        yield from (f"I{node} 0 {node} {current} ac 1", f"X{node} {device.replace('@', node)}", f"R{node} {node} 0 1g")


def in_plain_ngspice(folder, process, draws, copies=1, runs=1):
    """Each device's figure in each copy, in each run."""
    corner, kit = process.corner(draws=draws), DEVICES[process.name]
    lines = [
        *(f".include {x}" for x in process.includes),
        *(".lib {} {}".format(*process.section(x)) for x in corner.sections if "mimcap" not in x),
    ]
    lines += [f".param {name}={value}" for name, value in corner.parameters.items()]
    lines += [card for copy in range(copies) for card in cards(process.name, f"_{copy}")]
    lines += [
        ".options reltol=1e-6",
        ".control",
        *(f"pre_osdi {x}" for x in process.native_models),
        "set numdgt=10",
        "setseed 1",
        f"repeat {runs}",
        *["reset"] * (runs > 1),
        "op",
    ]
    for name in sorted(kit, key="capacitor".__eq__):
        lines += ["ac lin 1 1meg 1meg"] * (name == "capacitor")
        lines += [f"print {'mag' if name == 'capacitor' else 'real'}({name}_{copy})" for copy in range(copies)]
    (folder / ".spiceinit").write_text(
        "set num_threads=1\nset ng_nomodcheck\n" + "set ngbehavior=hsa\n" * (process.name == "sky130")
    )
    (folder / "plain.cir").write_text(
        "\n".join(["Plain", *[".options seed=1"] * (runs == 1), *lines, "end", "quit", ".endc", ".end"])
    )
    printed = subprocess.run(
        ["ngspice", "-b", "plain.cir"], cwd=folder, capture_output=True, text=True, timeout=600
    ).stdout
    return {name: np.array(re.findall(rf"\({name}_\d+\) = (\S+)", printed), float) for name in kit}


@pytest.mark.parametrize(
    ("kit", "scope", "copies", "runs"),
    # sky130 takes seconds to draw again.
    [*((kit, "mismatch", 150, 1) for kit in DEVICES), ("gf180", "process", 1, 100), ("sg13g2", "process", 1, 100)],
)
def test_values_and_sigmas_are_the_kits_own(tmp_path, installed, kit, scope, copies, runs):
    process = installed(kit)
    keys = {name: f'kind="dc", output="{name}"' for name in DEVICES[kit]}
    keys |= (
        {"capacitor": 'kind="gain", input="Icapacitor", output="capacitor", at="1meg"'} if "capacitor" in keys else {}
    )
    (tmp_path / "ours.cir").write_text("\n".join(["Ours", *cards(kit)]))
    measures = (f"measures.{name} = {{ {text} }}" for name, text in keys.items())
    (design := tmp_path / "ours.toml").write_text("\n".join([f'netlist = "ours.cir"\nprocess = "{kit}"', *measures]))
    if process.native_models and not HAS_OSDI:
        with pytest.raises(cuffspice.SimulatorError, match="built without OSDI"):
            cuffspice.verify(design)
        return
    ours = cuffspice.verify(design, vary=scope, samples=500).measures
    (plain := tmp_path / "plain").mkdir()
    nominal, drawn = in_plain_ngspice(plain, process, ()), in_plain_ngspice(plain, process, (scope,), copies, runs)
    assert {name: each.nominal for name, each in ours.items()} == approx(
        {x: y[0] for x, y in nominal.items()}, rel=1e-4
    )
    sigmas = {name: values.std(ddof=1) for name, values in drawn.items()}
    sampling_error = np.sqrt(1 / (2 * copies * runs) + 1 / (2 * 500))
    assert {name: each.monte_carlo.sigma for name, each in ours.items()} == approx(
        sigmas, rel=3 * sampling_error, abs=1e-9
    )


def test_an_export_goes_unedited_to_a_yield_report_on_the_kit_under_pdk_root(tmp_path, installed, monkeypatch):
    models = installed("sky130").library.parent
    (place := tmp_path / "pdk" / "sky130A" / "libs.tech").mkdir(parents=True)
    shutil.copytree(models, place / "combined", copy_function=os.symlink)
    (place / "cells").symlink_to(models.parent / "cells")
    monkeypatch.setenv("PDK_ROOT", str(tmp_path / "pdk"))
    (bench := tmp_path / "mirror.spice").write_text("""** sch_path: /home/designer/mirror.sch
I1 GND g 10u
V1 d GND 1
XM1 g g GND GND sky130_fd_pr__nfet_01v8 L=1 W=4 nf=2 ad='int((nf+1)/2) * W/nf * 0.29' mult=1 m=1
XM2 d g GND GND sky130_fd_pr__nfet_01v8 L=1 W=4 nf=2 ad='int((nf+1)/2) * W/nf * 0.29' mult=1 m=1
.lib /opt/pdk/sky130A/libs.tech/combined/sky130.lib.spice ss_mm
.control
op
let copied = -i(V1)
.endc
.GLOBAL GND
.end
""")
    design = cuffspice.init(tmp_path / "mirror", netlist=bench)
    assert cuffspice.load(design).process.library.parent == place / "combined"
    result = cuffspice.verify(design, samples=30, out=tmp_path / "run")
    assert [corner.values for corner in result.corners] == [{"process": "ss"}]
    assert result.measures["copied"].nominal == approx(10e-6, rel=0.1)
    assert (
        result.measures["copied"].monte_carlo.sigma > 1e-7 and "Yield" in (tmp_path / "run" / "report.html").read_text()
    )


def test_sky130s_roles_are_its_5_volt_devices_in_metres(tmp_path, installed):
    installed("sky130")
    device = "sky130_fd_pr__nfet_g5v0d10v5 w=20 l=2 ad=5.8 as=5.8 pd=40.58 ps=40.58"
    netlist = f"I1 0 a 10u\nM1 a a 0 0 nmos w=20u l=2u m=4\nI2 0 b 10u\nX2 b b 0 0 {device} m=4 mult=4"
    body = 'process = "sky130"\nmeasures = { a = { kind = "dc", output = "a" }, b = { kind = "dc", output = "b" } }'
    role, own = cuffspice.sensitivity(write_design(tmp_path, netlist, body), vary="mismatch").measures.values()
    assert (role.nominal, role.sigma) == approx((own.nominal, own.sigma), rel=1e-4)


def test_the_preamp_passes_on_sky130(installed):
    installed("sky130")
    result = cuffspice.verify(
        "preamp", process="sky130", samples=0, corner={"process": ["fs", "sf"], "temperature": 42}
    )
    assert result.passed and result.measures["supply_current"].nominal <= 20e-6


def test_sg13g2_keeps_its_corner_when_mismatch_is_drawn(tmp_path, installed):
    installed("sg13g2")
    body = 'process = "sg13g2"\nmeasures.z = { kind = "impedance", source = "I1", at = "1meg" }'
    path = write_design(tmp_path, "I1 0 a 0\nX1 a 0 cap_cmim w=5u l=5u\nR1 a 0 1T", body)
    typical, slow = (cuffspice.sensitivity(path, corner=name).measures["z"] for name in ("tt", "ss"))
    assert slow.nominal == approx(typical.nominal / 1.1, rel=0.02) and slow.sigma > 0


def test_a_bench_at_a_combined_corner_of_sky130(tmp_path, installed):
    library = installed("sky130").library
    (bench := tmp_path / "tb.spice").write_text(
        f"Bench\n.lib {library} ss_hh\nI1 0 g 1u\nXM1 g g 0 0 sky130_fd_pr__nfet_01v8 L=1 W=4 m=4\n"
        "I2 0 r 1u\nXR1 r 0 0 sky130_fd_pr__res_xhigh_po_0p35 L=5\n.op\n.end\n"
    )
    design = cuffspice.init(tmp_path / "mine", netlist=bench)
    result = cuffspice.verify(design, samples=2)
    (both,) = result.corners
    assert all(both.measures[name] > 1.01 * result.measures[name].nominal for name in ("v_g", "v_r"))
    assert all(
        words in " ".join(result.warnings) for words in ("Nominal is tt, not ss_hh", "XM1: m is given without mult")
    )


def test_pseudo_resistors_pass_the_cross_check(tmp_path, installed):
    installed("sky130")
    cards = ["Vcm cm 0 0", "Vin sig cm 0", "Vref ref 0 0.4", "C1 sig n 20p", "C2 cm p 20p", "C3 n out 0.2p", "C4 p ref 0.2p",
             "E1 out ref q n 1e4", "Vos q p 200u"]  # fmt: skip
    cards += [
        f"X{a} {a} {a} {b} {a} sky130_fd_pr__pfet_01v8 W=1 L=1"
        for a, b in (("n", "a"), ("a", "out"), ("p", "b"), ("b", "ref"))
    ]
    body = """process = "sky130"
        measures.low = { kind = "bandwidth", input = "Vin", output = "out", at = 300, edge = "lower" }
        measures.cmrr = { kind = "rejection", input = "Vin", against = "Vcm", output = "out", at = 50 }"""
    check = cuffspice.verify(write_design(tmp_path, "\n".join(cards), body), samples=0).measures["cmrr"].cross_check
    assert check.status == "agrees" and check.band[0] < 50 < check.band[1]
