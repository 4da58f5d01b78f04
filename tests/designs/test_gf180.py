"""GF180MCU: check values, and our draws against the kit's own statistical mode."""

import subprocess

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import cuffspice
from support import write_design

DIODES = """
    In 0 n 10u
    Ip p 0 10u
    Mn n n 0 0 nmos w=10u l=2u m=2
    Mp p p 0 0 pmos w=20u l=1u
"""
VOLTAGES = 'process = "gf180"\nmeasures = { n = { kind = "dc", output = "n" }, p = { kind = "dc", output = "p" } }'
KIT_SAMPLES = 400


def test_the_check_values_of_a_large_pmos(tmp_path):
    # A slow loop sets the gate for 10 uA; in the band it is open.
    netlist = """
        Vs s 0 1
        Vd d 0 0
        Vin g bias 0
        M1 d g s s pmos w=100u l=10u m=10
        Hout out 0 Vd 1
        Gloop 0 bias out 0 1
        Iset bias 0 10u
        Cloop bias 0 1
        .nodeset v(bias)=0.2
    """
    body = 'process = "gf180"\nmeasures.noise = { kind = "noise", input = "Vin", output = "out", band = [1, "3k"] }'
    result = cuffspice.verify(write_design(tmp_path, netlist, body), samples=0)
    assert result.transistors["M1"].gm == approx(161.0e-6, rel=0.005)
    assert result.measures["noise"].nominal == approx(0.632e-6, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "noise", "bandwidth"), [("preamp", 0.7e-6, 76e3), ("preamp-reuse", 0.55e-6, 3e3)])
def test_the_preamps_meet_their_limits_on_20_microamps_but_not_the_yield_at_worst_flicker(name, noise, bandwidth):
    result = cuffspice.verify(name, process="gf180", samples=100)
    assert not any(corner.missed for corner in result.corners) and result.monte_carlo.yield_ == 1
    worst = result.corners[result.worst_corner]
    assert not result.passed and worst.values["process"] == "worst_flicker"
    # The noise there is within a sigma of its limit, so a normal spread says how many samples pass.
    spread = worst.monte_carlo.measures["noise"]
    assert worst.monte_carlo.yield_ == approx(norm.cdf(1e-6, spread.mean, spread.sigma), abs=0.1)
    measures = {name: measure.nominal for name, measure in result.measures.items()}
    assert measures["noise"] <= noise and measures["supply_current"] <= 20e-6 and measures["bandwidth"] >= bandwidth
    assert measures["gain"] == approx(100, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "corner"), [("channel", {"vdd": 3, "temperature": 42}), ("asic", {})])
def test_the_channel_and_the_chip_pass_with_the_worst_flicker(name, corner):
    corner = {"process": "worst_flicker", **corner}
    result = cuffspice.verify(name, process="gf180", measures=["noise", "cmrr"], samples=10, corner=corner)
    assert result.passed and result.monte_carlo.yield_ == 1


@pytest.mark.parametrize("vary", ["mismatch", "process"])
@pytest.mark.slow
def test_our_draws_have_the_kits_own_sigmas(tmp_path, vary):
    path = write_design(tmp_path, DIODES, VOLTAGES)
    ours = cuffspice.verify(path, vary=vary, samples=1000).measures
    process = cuffspice.load(path).process
    (tmp_path / "kit.cir").write_text(f"""The kit's own statistical mode
.include {process.includes[0]}
.lib {process.library} statistical
.param sw_stat_mismatch={int(vary == "mismatch")} sw_stat_global={int(vary == "process")}
In 0 n 10u
Ip p 0 10u
Xn n n 0 0 nfet_03v3 w=10u l=2u m=2 par=2
Xp p p 0 0 pfet_03v3 w=20u l=1u
.control
set num_threads=1
setseed 1
repeat {KIT_SAMPLES}
reset
op
echo drawn $&v(n) $&v(p)
destroy all
end
quit
.endc
.end
""")
    printed = subprocess.run(["ngspice", "-b", "kit.cir"], cwd=tmp_path, capture_output=True, text=True).stdout
    kit = np.array([line.split()[1:] for line in printed.splitlines() if line.startswith("drawn")], dtype=float)
    assert kit.shape == (KIT_SAMPLES, 2)
    sampling_error = np.sqrt(1 / (2 * KIT_SAMPLES) + 1 / (2 * 1000))
    assert [ours[name].monte_carlo.sigma for name in "np"] == approx(kit.std(axis=0, ddof=1), rel=3 * sampling_error)
