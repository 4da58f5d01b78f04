"""The manual's description of a licensed kit, on a stand-in for that kit."""

import re

from design_runs import nominal
from pytest import approx

import cuffspice
from support import ROOT


def test_the_manuals_description_runs_the_preamp(tmp_path, monkeypatch):
    (description,) = re.findall(r"(?s)```toml\n(.*?)```", (ROOT / "docs" / "processes.md").read_text())
    (tmp_path / "ourkit.toml").write_text(description)
    cards = (ROOT / "models" / "generic035.lib").read_text()
    names = {"generic035.lib": "cmos.lib", " typical": " tm", " ff": " wp", " ss": " ws"}
    for ours, theirs in (names | {"model nch": "model modn", "model pch": "model modp"}).items():
        cards = cards.replace(ours, theirs)
    (tmp_path / "kit").mkdir()
    (tmp_path / "kit" / "cmos.lib").write_text(cards)
    monkeypatch.setenv("OUR_KIT", str(tmp_path / "kit"))
    names = ["noise", "bandwidth"]
    theirs = cuffspice.verify("preamp", process=tmp_path / "ourkit.toml", measures=names, samples=0, corners=False)
    ours = nominal("preamp", *names)
    assert theirs.measures["noise"].nominal == approx(ours["noise"], rel=1e-3)
    assert theirs.measures["bandwidth"].nominal < 0.95 * ours["bandwidth"]  # its junctions are larger
