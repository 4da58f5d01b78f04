"""An exported deck, run in plain ngspice, is right at a sharp peak or notch, or says that it may not be."""

import math
import re
import subprocess

import pytest
from measure_runs import design_of
from pytest import approx

import cuffspice
from support import BOLTZMANN, ROOM_KELVIN, nominal_values

FOUR_KT = 4 * BOLTZMANN * ROOM_KELVIN
RESONANCE = 1e4 / (2 * math.pi)
WARNING = "Warning: m may be wrong. The finest grid of this deck is too coarse"


def low_pass(quality):
    return f"V1 in 0 0\nR1 in a {100 / quality}\nL1 a out 10m\nC1 out 0 1u"


def notch(loss):
    """Return a circuit with a gain of 1 but near its resonance, where a `loss` in Ω is all that is left of a shunt."""
    return f"V1 in 0 0\nR1 in out 100\nL1 out a 10m\nC1 a b 1u\nR2 b 0 {loss}"


def run_deck(folder, netlist, keys):
    """Return the figure that the deck prints, and whether it warns of its grid."""
    (folder / "deck.cir").write_text(cuffspice.deck(design_of(folder, netlist, m=keys)), encoding="utf-8")
    done = subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, text=True, timeout=600)
    assert "error" not in done.stderr.lower(), done.stderr
    (figure,) = re.findall(r"^m\s*=\s*(\S+)", done.stdout, re.M)
    return float(figure), WARNING in done.stdout


@pytest.mark.parametrize("quality", [0.5, 30, 1000])
def test_the_noise_of_a_resonance_is_kt_over_c(tmp_path, quality):
    band = [0.01, 1e6] if quality < 100 else [300, 9000]
    found = run_deck(tmp_path, low_pass(quality), f'kind="noise", output="out", band={band}')
    assert found == (approx(math.sqrt(FOUR_KT / 4 / 1e-6), rel=1e-3), False)


@pytest.mark.parametrize("loss", [3, 0.3])
@pytest.mark.parametrize("band", [[700, 7777], [1580, 1600], [1000, 1590]])
def test_noise_referred_through_a_notch_is_what_verify_gives(tmp_path, loss, band):
    found = run_deck(tmp_path, notch(loss), f'kind="noise", input="V1", output="out", band={band}')
    assert found == (approx(nominal_values(tmp_path / "design.toml")["m"], rel=1e-3), False)


@pytest.mark.parametrize("band", [[1, 1.0001], [1, 1.13], [1e-3, 3.3e9]])
def test_white_noise_is_integrated_to_the_edge_of_any_band(tmp_path, band):
    found = run_deck(tmp_path, "R1 out 0 1k", f'kind="noise", output="out", band={band}')
    assert found == (approx(math.sqrt(FOUR_KT * 1e3 * (band[1] - band[0])), rel=1e-5, abs=0), False)


@pytest.mark.slow
def test_a_deck_that_cannot_resolve_a_peak_says_so(tmp_path):
    padding = "".join(f"\nRp{index} in 0 1k" for index in range(1000))  # a larger circuit gives up sooner
    assert run_deck(tmp_path, low_pass(1e6) + padding, 'kind="noise", output="out", band=[300, 9000]')[1]


# A pole at 100 kHz, and below it a notch that is 0.3% wide and lies between two points of any first grid.
NARROW_NOTCH = "V1 in 0 0\nR1 in n 0.3\nL1 n a 10m\nC1 a b 1u\nR2 b 0 0.15\nG1 0 out n 0 1\nR3 out 0 1\nC3 out 0 1.6u"
# An integrator that falls to 1 near 16 Hz, and a resonance that lifts the gain above 1 again, for 1% of its frequency.
RESONANT = "G1 0 x in 0 100\nRx x 0 1meg\nCx x 0 1\nE1 y 0 x 0 {sign}\nR1 y a 0.5\nL1 a out 10m\nC1 out 0 1.02u"


@pytest.mark.parametrize(
    ("netlist", "keys"),
    [
        (NARROW_NOTCH, 'kind="bandwidth", input="V1", output="out", at=10'),
        (NARROW_NOTCH, 'kind="unity_frequency", input="V1", output="out", level=0.6, of=10, at=10'),
        (low_pass(1000), 'kind="peak_gain", input="V1", output="out", band=[100, 9000]'),
        (low_pass(30), 'kind="peak_gain", input="V1", output="out", band=[100, 1570]'),
        ("V1 in 0 0\n" + RESONANT.format(sign=1), 'kind="phase_margin", input="V1", output="out", at=1, up_to=1e5'),
        ("Vp out fb 0\nE2 in 0 fb 0 1\n" + RESONANT.format(sign=-1), 'kind="loop", probe="Vp", up_to=1e5'),
    ],
    ids=["bandwidth", "unity_frequency", "peak_gain", "peak_gain at an edge", "phase_margin", "loop"],
)
@pytest.mark.slow
def test_no_search_steps_over_a_narrow_notch_or_peak(tmp_path, netlist, keys):
    found = run_deck(tmp_path, netlist, keys)
    assert found == (approx(nominal_values(tmp_path / "design.toml")["m"], rel=3e-3), False)
