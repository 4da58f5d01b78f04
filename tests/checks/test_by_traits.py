"""The checks go by the traits of an analysis and of a measure, so a copy under another name gets the same ones."""

import importlib
from dataclasses import dataclass, fields, replace
from typing import Literal

import pytest
from check_runs import GAIN, LEVEL, codes, verified

from cuffspice.engine.analyses import Analysis
from cuffspice.measures.kinds import KINDS

OSCILLATOR = (
    "L1 out 0 10m\nC1 out 0 1u\nB1 0 out i=1m*(v(out)-v(out)*v(out)*v(out)/3)\nI1 0 out pulse(0 10m 0 1u 1u 100u)"
)
SWING = 'measures.m = { kind = "transient", output = "out", start = "15m", stop = "20m", take = "peak", min = 1.9 }'
DIODE = "V1 in 0 1\nR1 in out 1k\nD1 out 0 d\nE1 buffered 0 out 0 1\n.model d d"
SWEEP = 'measures.m = { kind = "dc_sweep", over = "V1", range = [0, 1], output = "out", take = "max" }'
NOISE = 'measures.m = { kind = "noise", output = "out", at = 10 }'


@dataclass(frozen=True, kw_only=True)
class NewAnalysis(Analysis):
    """An analysis that equals none of the known ones, whatever its traits."""


class TransferMeasure(KINDS["gain"]):
    kind: Literal["transfer"]


def copy_analysis(monkeypatch, kind, name, **changes):
    """Give a kind of measure a new analysis with the traits of its own."""
    module = importlib.import_module(f"cuffspice.measures.kinds.{kind}")
    known = getattr(module, name)
    copy = replace(NewAnalysis(**{each.name: getattr(known, each.name) for each in fields(known)}), **changes)
    assert copy != known
    monkeypatch.setattr(module, name, copy)


def verdict(result):
    return result.passed, result.checked, result.not_checked, codes(result), result.measures["m"].nominal


@pytest.mark.parametrize(
    ("kind", "analysis", "netlist", "body", "check"),
    [
        ("transient", "TRANSIENT", OSCILLATOR, SWING, "a finer step"),
        ("dc", "OPERATING_POINT", DIODE, LEVEL, "second operating point"),
        ("gain", "AC", DIODE, GAIN, "against the DC slope"),
        ("noise", "NOISE", DIODE, NOISE, "noise against the supply"),
        ("dc_sweep", "DC_SWEEP", DIODE, SWEEP, "a smaller gmin"),
    ],
    ids=lambda text: text[:12],
)
@pytest.mark.slow
def test_a_copy_of_an_analysis_gets_the_same_checks(tmp_path, monkeypatch, kind, analysis, netlist, body, check):
    known = verified(tmp_path, netlist, body)
    assert known.passed and any(check in each for each in known.checked)
    copy_analysis(monkeypatch, kind, analysis)
    assert verdict(verified(tmp_path, netlist, body)) == verdict(known)


def test_it_is_the_trait_that_lets_an_oscillator_pass(tmp_path, monkeypatch):
    copy_analysis(monkeypatch, "transient", "TRANSIENT", runs_in_time=False)
    result = verified(tmp_path, OSCILLATOR, SWING)
    assert not result.passed and not any("a finer step" in each for each in result.checked)


def test_a_gain_under_another_name_is_still_questioned(tmp_path, monkeypatch):
    monkeypatch.setitem(KINDS, "transfer", TransferMeasure)
    body = 'measures.m = { kind = "transfer", input = "V1", output = "out", at = 10, max = "40dB" }'
    assert codes(verified(tmp_path, "V1 in 0 0\nR1 in out 1meg\nR2 out 0 1k", body)) == ["loose-limit"]
