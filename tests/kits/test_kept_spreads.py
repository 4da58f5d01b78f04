"""No spread is lost in silence: a draw is kept, or a warning says why not."""

import math

import numpy as np
import pytest
from pytest import approx

import cuffspice
from cuffspice.design.formula import evaluate
from cuffspice.run.prepare import prepare
from support import nominal_values, plain_ngspice, write_design

LEVEL = '[measures.level]\nkind = "dc"\noutput = "out"\n'
LIBRARY = """.lib usual
.param spread=0 worst=0 sheet={1k*(1 + worst)} wafer={1 + spread*agauss(0, 0.05, 1)}
.model bare r rsh={sheet}
.subckt steady a b
R1 a b bare w=1u l=1u
C1 a 0 {1f*wafer}
.ends
.subckt film a b
R1 a b {sheet*wafer}
.ends
.subckt plate a b
R1 a mid {wafer}
C1 mid b 1p
.ends
.endl
"""
KIT = """title = "A kit"\nlibrary = "kit.lib"\nnominal = "usual"\nparameters = { worst = 0, spread = 0 }
corners = { usual = { sections = ["usual"] }, bad = { sections = ["usual"], parameters.worst = 2 } }
statistics.parameters.spread = 1
"""


def prepared(folder, netlist, body=LEVEL):
    return prepare(cuffspice.load(write_design(folder, netlist, body)))


def on_kit(folder, netlist, body=LEVEL):
    (folder / "kit.lib").write_text(LIBRARY)
    (folder / "kit.toml").write_text(KIT)
    return prepared(folder, f"I1 0 out 1m\n{netlist}", f'process = "kit.toml"\n{body}')


@pytest.mark.parametrize(
    ("formula", "count", "sigma"),
    [
        ("min(agauss(0, 1, 1), 0)", 1, math.sqrt(0.5 - 0.5 / math.pi)),
        ("agauss(0, 1, 1) * agauss(0, 2, 1)", 2, 2),
        ("agauss(0, 1, 1) > 1.2816 ? 1 : 0", 1, 0.3),
        ("floor(aunif(0.5, 0.4) + 0.2)", 1, math.sqrt(7) / 8),
        ("twice(agauss(0, 1, 1))", 1, 2),
        ("fresh(1) + fresh(1)", 2, math.sqrt(2)),
        ("twice(fresh(1))", 1, 2),
        ("fresh(fresh(1))", 2, 1),
        ("hypot(agauss(9, 1, 1), 0)", 1, 1),
        ("gauss(agauss(1, 0.1, 1), 1, 1)", 2, math.sqrt(1.02)),
        ("off * agauss(0, 1, 1) + (off ? aunif(0, 1) : 0) + agauss(1, off, 1) + gauss(0, 1, 1)", 0, 0),
    ],
)
def test_draws_in_formulas(tmp_path, formula, count, sigma):
    functions = ".param off=0\n.func twice(x) {x + x}\n.func fresh(x) {agauss(0, x, 1)}"
    variation = prepared(tmp_path, f"{functions}\nV1 out 0 {{{formula}}}\nR1 out 0 1k").variation
    values = variation.circuit.values(variation.deviations(variation.normals(0, 0, 40_000)))
    assert len(variation.variables) == count
    assert np.std(evaluate(variation.circuit.by_key["v1"].values["value"], values)) == approx(sigma, rel=0.04)


@pytest.mark.parametrize("body", [f"{LEVEL}\nset = {{ width = 1 }}", f"[vary]\nwidth = {{ sigma = 1 }}\n{LEVEL}"])
def test_a_width_that_is_0_only_at_nominal_is_kept(tmp_path, body):
    variation = prepared(tmp_path, ".param width=0\nV1 out 0 {agauss(1, width, 1)}\nR1 out 0 1k", body).variation
    assert "V1" in [each.name for each in variation.variables]


@pytest.mark.parametrize(
    ("netlist", "said"),
    [
        (".param r={aunif(1k, 9)}\nR1 out 0 {r + r}", "each use"),
        (".param r={limit(1k, 9)}\nR1 out 0 {r}\nR2 out 0 {r}", "each use"),
        ("X1 out two\n.subckt two p r={aunif(1k, 9)}\nR1 p 0 {r}\nR2 p 0 {r}\n.ends", "each use"),
        (".param r={aunif(1k, 9)}\nX1 out one\nX2 out one\n.subckt one p\nR1 p 0 {r}\n.ends", "each use"),
        (".param r={aunif(1k, 9)} held={r}\nR1 out 0 {held}\nR2 out 0 {held}", None),
        ("R1 out 0 1k\n.if (aunif(0, 1) > 0)\nR2 out 0 1k\n.endif", "middle value"),
        (".param coin={aunif(0, 1)}\nR1 out 0 1k\n.if (coin > 0)\nR2 out 0 1k\n.endif", "decided once"),
    ],
)
def test_another_reading_than_ngspices_is_named(tmp_path, netlist, said):
    warnings = prepared(tmp_path, f"I1 0 out 1m\n{netlist}").warnings()
    assert [said in each for each in warnings] == ([True] if said else [])


def test_a_netlists_switch_holds_in_its_deck_too(tmp_path):
    design = on_kit(tmp_path, ".param worst=1\nR1 out 0 bare w=1u l=1u").design
    assert nominal_values(design)["level"] == approx(2)
    assert plain_ngspice(cuffspice.deck(design), tmp_path)["level"] == approx(2)
    assert nominal_values(design.with_parameters({"worst": 3}))["level"] == approx(4)


def test_a_corner_and_the_statistics_override_a_switch_and_say_so(tmp_path):
    run = on_kit(tmp_path, ".param worst=1 spread=0\nX1 out 0 film", f'corners.process = "all"\n{LEVEL}')
    assert [each.code for each in run.circuit.notes] == ["overridden"] * 2
    assert len(run.variation.variables) == 1
    assert prepare(run.design, corner="bad").circuit.nominal["sheet"] == 3e3


def test_a_device_with_a_global_spread_in_its_parasitics_alone_is_named(tmp_path):
    warnings = on_kit(tmp_path, "X1 out 0 steady\nX2 out 0 film\nX3 out 0 plate").warnings()
    (warning,) = (each for each in warnings if each.code == "no-spread")
    assert "no global spread for plate, steady," in warning
