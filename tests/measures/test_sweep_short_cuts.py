"""A sample's DC sweep is cut short and probed, yet its figures are those of the closed forms, whatever its curve does."""

import numpy as np
import pytest
from measure_runs import design_of
from pytest import approx

import cuffspice

KEYS = 'kind="dc_sweep", over="V1", range=[-1, 1], points=21, output="out"'
X = np.linspace(-1, 1, 400_001)
# Each curve as a formula of x and of p, which is 0 at nominal and up to 1 either way in a sample.
CURVES = {
    "edges that move far": "1 - ((x - 0.05*p) / (0.9 + 0.7*p))**4 + 0.02*x",
    "a notch in some": "1 - (x/0.93)**4 - 0.2*(1 + tanh(1000*p)) * exp(-((x - 0.3)/0.07)**2)",
    "an earlier crossing in some": "1 - (x/0.6)**4 + 3*(1 + tanh(1000*p)) * exp(-((x + 0.8)/0.07)**2)",
    "kinks": "min(1, (0.81 + 0.3*p - abs(x)) * 3)",
}
STAGES = {
    "gain that moves far": "tanh((x - 0.013) * (2 + 1.7*p))",
    "a small kink in some": "tanh(0.2*x) + 0.005 * max(x - 0.31, 0) * (1 + tanh(1000*p))",
    "a bend in some": "tanh(0.2*x) + 0.002 * (1 + tanh(1000*p)) * tanh((x - 0.35)/0.08)",
}


def samples_of(folder, cards, **measures):
    netlist = f"V1 in 0 0\nVp p 0 {{q - 1}}\n{cards}"
    design = design_of(folder, netlist, 'parameters.q = 1\nvary.q.tolerance = "99%"', **measures)
    return cuffspice.verify(design, samples=40, workers=1).samples


def source_of(formula):
    text = formula.replace("exp", "EXP").replace("max", "MAX").replace("x", "v(in)").replace("p", "v(p)")
    return f"B1 out 0 v={text}"


def levels_of(formula, p):
    return eval(formula, {"x": X, "p": p, "max": np.maximum, "min": np.minimum, "exp": np.exp, "tanh": np.tanh})


def stretch(is_outside, centre):
    return [X[is_outside & (centre > X)].max(initial=-1), X[is_outside & (centre < X)].min(initial=1)]


@pytest.mark.slow
@pytest.mark.parametrize("curve", CURVES)
def test_flat_ranges_and_crossings(tmp_path, curve):
    flat = f'{KEYS}, take="flat_range", within=0.1'
    measures = {edge: f'{flat}, edge="{edge}"' for edge in ("lower", "upper")}
    got = samples_of(tmp_path, source_of(CURVES[curve]), **measures, first=f'{KEYS}, take="crossing", target=0.9')
    for index, q in enumerate(got["q"]):
        y = levels_of(CURVES[curve], q - 1)
        is_outside = abs(y - y[len(X) // 2]) > 0.1
        assert [got["lower"][index], got["upper"][index]] == approx(stretch(is_outside, 0), rel=1e-3)
        passes = X[1:][np.diff(y > 0.9)]
        assert got["first"][index] == approx(passes[0] if passes.size else np.nan, abs=1e-4, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("stage", STAGES)
def test_linear_ranges(tmp_path, stage):
    got = samples_of(tmp_path, source_of(STAGES[stage]), width=f'{KEYS}, take="linear_range", target=0, within="2%"')
    for q, width in zip(got["q"], got["width"], strict=True):
        y = levels_of(STAGES[stage], q - 1)
        slopes, centre = np.gradient(y), np.abs(y).argmin()
        is_outside = abs(slopes / slopes[centre] - 1) > 0.02
        assert width == approx(np.ptp(stretch(is_outside, X[centre])), rel=2e-3)


@pytest.mark.slow
def test_hysteresis_in_some_samples(tmp_path):
    cards = "Vh h 0 1\nS1 h s in 0 sw\nRs s 0 1k\n.model sw sw vt=0.0555 vh=0.4 ron=1m roff=1t\n"
    cards += "B1 out 0 v=v(in) + 0.6 * v(s) * (v(p) > 0)"
    takes = {"edge": 'take="flat_range", within=0.7, edge="upper"', "passes": 'take="crossing", target=0.7'}
    got = samples_of(tmp_path, cards, **{name: f"{KEYS}, {take}" for name, take in takes.items()})
    for name in takes:
        assert got[name] == approx(np.where(got["q"] > 1, 0.4555, 0.7), rel=1e-3)
