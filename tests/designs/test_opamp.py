import math
from pathlib import Path

import pytest
from design_runs import nominal

LIBRARY = Path(__file__).parents[2] / "models" / "opamp.lib"
NETLIST = f"""Follower
.include "{LIBRARY}"
Vdd vdd 0 3
Vin in 0 {{level}}
X1 in out out vdd 0 opamp gbw=1meg vos=1m en=10n fce=100
"""
DESIGN = """netlist = "follower.cir"
[parameters]
level = 1.5
[measures]
rest = { kind = "dc", output = "out" }
clipped = { kind = "dc", output = "out", set = { level = 4 } }
bandwidth = { kind = "bandwidth", input = "Vin", output = "out", at = 10 }
noise = { kind = "noise", output = "out", band = [1, 1000] }
"""


@pytest.mark.parametrize("celsius", [27, 85])
def test_follower_has_its_parameters(tmp_path, celsius):
    (tmp_path / "follower.cir").write_text(NETLIST)
    (tmp_path / "follower.toml").write_text(DESIGN)
    got = nominal(tmp_path / "follower.toml", temperature=celsius)
    white = 999 * (celsius + 273.15) / 300.15
    assert got["rest"] == pytest.approx(1.501, abs=1e-6)
    assert got["clipped"] == pytest.approx(2.95, abs=0.01)
    assert got["bandwidth"] == pytest.approx(1e6, rel=2e-3)
    assert got["noise"] == pytest.approx(10e-9 * math.sqrt(white + 100 * math.log(1000)), rel=2e-3)
