"""What each kind must do alike: corners, samples, sweeps, rare failures, a plot, and a stored run."""

import math
import re
from typing import Literal

import numpy as np
import pytest
from measure_runs import design_of
from pytest import approx
from scipy.stats import norm

import cuffspice
from cuffspice.measures.kinds import KINDS
from cuffspice.measures.measure import Figure, Plain, Traits
from support import BOLTZMANN, ROOM_KELVIN

# Each figure is a power of r, so that one closed form serves all.
CIRCUITS = {
    "rc": "V1 in 0 dc 0 pwl(0 0 1n 1)\nR1 in out {r}\nC1 out 0 1u",
    "resistor": "V1 in 0 1\nR1 in 0 {r}\nI1 0 out 1m\nR2 out 0 {r}\nB1 soft 0 v=tanh(v(out))",
    "loop": "G1 a 0 fb 0 {1k/r}\nR1 a 0 {r*1meg}\nC1 a 0 1m\nVp a fb 0\nV1 in 0 0\nG2 0 out in 0 1\nR2 out 0 1g\nC2 out 0 {r*1u}",
    "pair": "I1 0 out 0\nR1 out low {r-1}\nI2 0 low 0\nR2 low 0 1",
    "lag": "V1 in 0 0\nG1 0 a in 0 10k\nR1 a 0 1g\nC1 a 0 1\nE1 b 0 a 0 1\nR2 b out {r}\nC2 out 0 1m",
    "mos": "V1 d 0 2\nM1 d d 0 0 n w={r*1n} l=1u\n.model n nmos level=1 vto=1 kp=100u",
}
FIGURES = {
    "loop": ("loop", 'kind="loop", probe="Vp", take="unity_frequency"', 1e3 / (2 * math.pi), -1),
    "unity_frequency": ("loop", 'kind="unity_frequency", input="V1", output="out"', 1e3 / (2 * math.pi), -1),
    "relative level": (
        "rc",
        'kind="unity_frequency", input="V1", output="out", level=0.6, of=0',
        4e3 / (6 * math.pi),
        -1,
    ),
    "peak_gain": ("resistor", 'kind="peak_gain", input="I1", output="out", band=[1, 10]', 1e3, 1),
    "impedance": ("resistor", 'kind="impedance", source="V1", at=50', 1e3, 1),
    "spot noise": ("resistor", 'kind="noise", output="out", at=50', math.sqrt(4e3 * BOLTZMANN * ROOM_KELVIN), 0.5),
    "dc_sweep": (
        "resistor",
        'kind="dc_sweep", over="I1", range=["-1m", "1m"], output="soft", take="linear_range", within="10%"',
        2e-3 * math.atanh(math.sqrt(0.1)),
        -1,
    ),
    "phase": ("rc", 'kind="gain", take="phase", input="V1", output="out", at=0.1', -0.036, 1),
    "slew": (
        "rc",
        'kind="transient", take="slew", output="out", stop="10m", step="20u", target=1',
        800 / math.log(9),
        -1,
    ),
    "current": ("rc", 'kind="transient", take="max", current="V1", stop="1u"', 1e-3, -1),
    "dc": ("resistor", 'kind="dc", output="out"', 1, 1),
    "gain": ("resistor", 'kind="gain", input="I1", output="out", at=50', 1e3, 1),
    "bandwidth": ("rc", 'kind="bandwidth", input="V1", output="out", at=0', 1e3 / (2 * math.pi), -1),
    "rejection": ("pair", 'kind="rejection", input="I1", against="I2", output="out", at=50, unit="V/V"', 1e3, 1),
    "phase_margin": ("lag", 'kind="phase_margin", input="V1", output="out", at="10m"', math.degrees(1e-2), -0.5),
    "matrix": (
        "pair",
        'kind="matrix", inputs=["I1", "I2"], outputs=["out"], ideal=["I1"], at=50, take="error"',
        1e-3,
        -1,
    ),
    "area": ("resistor", 'kind="area", take="resistance"', 2e3, 1),
    "expression": ("resistor", 'kind="expression", value="r*r"', 1e6, 2),
    "device": ("mos", 'kind="device", element="M1", take="gm"', 1e-4, 1),
}

WITHOUT_A_PLOT = ("dc", "area", "expression")


def test_every_kind_has_a_row():
    assert {re.search(r'kind="(\w+)"', keys)[1] for _, keys, _, _ in FIGURES.values()} == set(KINDS)


@pytest.mark.parametrize("figure", FIGURES)
@pytest.mark.slow
def test_at_corners_in_samples_in_a_sweep_and_in_the_tail(tmp_path, figure):
    circuit, keys, at_1k, power = FIGURES[figure]
    extra = 'parameters.r = "1k"\nvary.r = { sigma = "5%" }\ncorners.r = [800, 1200]'
    design = design_of(tmp_path, CIRCUITS[circuit], extra, m=keys)

    def expected(r):
        return at_1k * (np.asarray(r) / 1e3) ** power

    run = cuffspice.verify(design, samples=6, workers=1, out=tmp_path / "run")
    assert [corner.measures["m"] for corner in run.corners] == approx(expected([800, 1200]), rel=1e-3)
    assert run.samples["m"] == approx(expected(run.samples["r"]), rel=1e-3)
    plots = run.to_html().partition("Responses and noise")[2].partition("<h2>")[0]
    assert ("m: " in plots) == (figure not in WITHOUT_A_PLOT)
    assert cuffspice.reopen(tmp_path / "run").to_html() == run.to_html()

    swept = cuffspice.sweep(design, "r=700,1300", refine=False, workers=1)
    assert swept.series("m").nominal == approx(expected([700, 1300]), rel=1e-3)

    side = "max" if expected(1200) > at_1k else "min"
    rare = cuffspice.tail(design, "m", budget=300, workers=1, **{side: float(expected(1200))})
    assert rare.failure_probability == approx(norm.sf(4), rel=0.3)


@pytest.mark.parametrize(
    "figure",
    [
        "loop",
        "unity_frequency",
        "relative level",
        "peak_gain",
        "impedance",
        "spot noise",
        "phase",
        "bandwidth",
        "matrix",
    ],
)
def test_the_linear_engine_gives_the_same_samples(tmp_path, figure):
    circuit, keys, at_1k, power = FIGURES[figure]
    netlist = CIRCUITS[circuit].partition("\nB1")[0]
    design = design_of(tmp_path, netlist, 'parameters.r = "1k"\nvary.r = { sigma = "5%" }', m=keys)
    samples = cuffspice.verify(design, samples=50, engine="symbolic", workers=1).samples
    assert samples["m"] == approx(at_1k * (samples["r"] / 1e3) ** power, rel=1e-3)


def test_a_kind_that_leaves_something_out_cannot_be_made():
    class Half(Plain):
        kind: Literal["half"]

        def read(self, engine):
            return 0.5

    with pytest.raises(TypeError, match="traits"):
        Half.model_validate({"kind": "half"})
    with pytest.raises(TypeError, match="cancels"):
        Traits("V", None, Figure.LEVEL, better=None, response=None, spot=False, interpolated=False)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_whole_and_registered_under_its_own_name(kind):
    assert (KINDS[kind].__abstractmethods__, KINDS[kind].model_fields["kind"].annotation) == (set(), Literal[kind])


@pytest.mark.parametrize(("limit", "passes"), [("3.3%", True), ("2.7%", False), ("66mV", True), ("54mV", False)])
@pytest.mark.slow
def test_a_limit_on_three_sigma(tmp_path, limit, passes):
    keys = f'kind="dc", output="out", max_3sigma="{limit}"'
    design = design_of(tmp_path, "V1 out 0 -2\nR1 out 0 1k", 'vary.V1 = { sigma = "1%" }', m=keys)
    run = cuffspice.verify(design, samples=2000, engine="symbolic")
    assert (run.passed, run.measures["m"].passed) == (passes, passes)
    assert run.measures["m"].three_sigma.value == approx(0.03 if "%" in limit else 0.06, rel=0.05)
    assert "was not judged" in cuffspice.verify(design, samples=0).warnings[0]
