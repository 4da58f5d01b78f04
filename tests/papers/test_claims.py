"""Tolerances, verdicts and the choice of claims."""

import ast
import json
import math
from decimal import Decimal
from types import SimpleNamespace

import pytest
from pydantic import ValidationError
from typer.testing import CliRunner

import cuffspice
from cuffspice.cli.app import app
from cuffspice.papers.claim import Claim, choose, tolerance_of
from cuffspice.papers.experiments import soulier
from cuffspice.papers.lab import Findings
from cuffspice.papers.verdicts import judge
from cuffspice.tissue import Fibre
from support import ROOT, run_cli

COMPUTABLE = {"what": "x", "published": Decimal(100), "tolerance": "approximate", "experiment": "e", "method": "m"}


@pytest.mark.parametrize(
    ("rule", "published", "unit", "low", "high"),
    [
        ("exact", "2", "", 1.998, 2.002),
        ("exact", "0", "", -1e-6, 1e-6),
        ("calculated", "5.7e-6", "V", 5.6e-6, 5.8e-6),
        ("calculated", "5.70e-6", "V", 5.69e-6, 5.71e-6),
        ("calculated", "5", "", 4.75, 5.25),
        ("conventional", "1.0e3", "Ω", 950, 1050),
        ("approximate", "-2", "", -2.2, -1.8),
        ("approximate", "32", "dB", 31, 33),
        ("words", "3", "s", 1, 9),
        ("at least", "60", "dB", 60, None),
        ("at most", "1e-6", "V", None, 1e-6),
    ],
)
def test_each_rule_gives_its_range(rule, published, unit, low, high):
    tolerance = tolerance_of(rule, Decimal(published), unit)
    assert (tolerance.low, tolerance.high) == (low, high)
    for edge, outward in ((low, -math.inf), (high, math.inf)):
        if edge is not None:
            assert tolerance.admits(edge)
            assert not tolerance.admits(math.nextafter(edge, outward))


@pytest.mark.parametrize(
    ("record", "computed", "verdict", "within", "regressed"),
    [
        ({}, 109, "agrees", True, False),
        ({}, 111, "differs", False, True),
        ({}, math.nan, "differs", False, True),
        ({"tolerance": "at least"}, math.inf, "differs", False, True),
        ({"differs": "why"}, 111, "differs", False, False),
        ({"differs": "why"}, 109, "agrees", True, False),
        ({"assumed": "why"}, 100, "design target", True, False),
        ({"assumed": "why"}, 111, "design target", False, False),
    ],
)
def test_the_verdict_follows_from_the_tolerance(record, computed, verdict, within, regressed):
    judged = judge("source", "name", Claim(**COMPUTABLE | record), computed)
    assert (judged.verdict, judged.within_tolerance, judged.regressed) == (verdict, within, regressed)


@pytest.mark.parametrize("record", [{"tolerance": None}, {"unavailable": "why"}, {"assumed": "a", "differs": "b"}])
def test_a_claim_is_of_one_kind(record):
    with pytest.raises(ValidationError):
        Claim(**COMPUTABLE | record)


def test_the_command_fails_when_a_model_drifts(monkeypatch):
    arguments = ["reproduce", "thesis.velocity", "soulier.crossover*"]
    monkeypatch.setattr(Fibre, "velocity", 50.0)
    done = CliRunner().invoke(app, arguments)
    assert done.exit_code == 1
    assert "Stopped agreeing: thesis.velocity." in done.stdout


@pytest.mark.slow
def test_known_differences_do_not_fail_the_command():
    done = run_cli("reproduce", "soulier.crossover*", "thesis.patient_best_tau")
    assert done.returncode == 0, done.stderr
    assert "3 claims: differs 1, restated 1, not reproducible 1." in done.stdout
    assert "does not say how the poles lie" in done.stdout


@pytest.mark.slow
def test_a_failed_simulation_is_not_taken_for_a_difference():
    with pytest.raises(cuffspice.SimulatorError, match="time limit"):
        cuffspice.reproduce("sahin.plain_rejection", timeout=1e-6, workers=1)


def test_nor_is_a_sweep_with_a_failed_point(monkeypatch):
    gapped = SimpleNamespace(design="transformer", exit_status=3, warnings=["No convergence at 500 Hz."])
    monkeypatch.setattr(cuffspice, "sweep", lambda *_, **__: gapped)
    with pytest.raises(cuffspice.SimulatorError, match=r"transformer could not be simulated\. No convergence"):
        cuffspice.reproduce("sahin.plain_rejection")


def test_claims_share_an_experiment_and_an_outdated_reason_is_named(monkeypatch):
    runs = []

    def outside(lab):
        runs.append(lab)
        return Findings({"crossover_patch_side": 50, "crossover_far_side": math.nan})

    monkeypatch.setattr(soulier, "outside", outside)
    result = cuffspice.reproduce("soulier.crossover*")
    assert len(runs) == 1
    assert result.warnings == ["soulier.crossover_patch_side is on record as differing, but now agrees."]
    assert [claim["computed"] for claim in json.loads(result.to_json())["claims"]] == [50, None]


def test_claims_are_chosen_by_source_id_or_glob():
    chosen = choose(["THESIS.*_residual", "lu", "lu.gain", "sahin.best_turns"])
    assert list(chosen) == ["sahin", "lu", "thesis"]
    assert list(chosen["sahin"].claims) == ["best_turns"]
    assert list(chosen["thesis"].claims) == ["quasi_residual", "true_residual", "screened_residual"]
    assert chosen["lu"] == choose(())["lu"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"only": "sahn"}, "unknown source 'sahn'. Did you mean 'sahin'"),
        ({"only": "best_turns"}, "Did you mean 'sahin.best_turns'"),
        ({"only": ["lu", "lu.gian"]}, "unknown claim 'lu.gian'. Did you mean 'lu.gain'"),
        ({"only": "soulier", "workers": 0}, "^workers"),
        ({"only": "soulier", "seed": -1}, "^seed"),
        ({"out": ROOT / "README.md"}, "cannot make the folder"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(arguments, message):
    with pytest.raises(cuffspice.InputError, match=message):
        cuffspice.reproduce(**arguments, progress=lambda *_: pytest.fail("an experiment ran"))


def test_experiments_compute_through_the_public_interface_alone():
    package = ROOT / "sim" / "cuffspice" / "papers"
    nodes = [
        node
        for path in [package / "lab.py", *(package / "experiments").rglob("*.py")]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    ]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    ours = {name for name in modules if name.startswith("cuffspice") and not name.startswith("cuffspice.papers")}
    # The last holds only the Curve that a plot is kept in.
    assert ours == {"cuffspice", "cuffspice.tissue", "cuffspice.nerve.survey.record"}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    assert {each.attr for each in attributes if ast.unparse(each.value) == "cuffspice"} <= set(cuffspice.__all__)
    assert [each.attr for each in attributes if each.attr.startswith("_") and ast.unparse(each.value) != "self"] == []
