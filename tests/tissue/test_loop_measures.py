"""The transient figures that a control loop needs: times that follow parameters, ripple, and correlation."""

import math

import pytest

import cuffspice
from support import write_design

NETLIST = """
Vstep in 0 pulse(0 1 0 1n)
R1 in slow {r}
C1 slow 0 1u
Vripple rough slow sin(0 0.02 100k)
Vwanted wanted 0 sin(0 1 1k)
Escale scaled 0 wanted 0 -3
Vother mixed scaled sin(0 0.4 3k)
"""


def measure(folder, keys, more="", samples=0, **values):
    body = f'[parameters]\nr = "1k"\n{more}\n[measures.m]\nkind = "transient"\n' + keys.replace("; ", "\n")
    return cuffspice.verify(write_design(folder, NETLIST, body), set=values, samples=samples, workers=1)


@pytest.mark.slow
def test_times_follow_the_parameters_of_each_sample(tmp_path):
    keys = 'output = "slow"; take = "mean"; start = "r*1u"; stop = "2*r*1u"; step = "r*1n"'
    result = measure(tmp_path, keys, '[vary]\nr = { tolerance = "50%" }', samples=4, r="20k")
    assert result.samples["m"] == pytest.approx(1 - math.exp(-1) + math.exp(-2), rel=1e-4)


@pytest.mark.parametrize(("take", "amplitude"), [("correlated", 3), ("uncorrelated", 0.4)])
def test_an_output_splits_into_what_follows_a_reference_and_the_rest(tmp_path, take, amplitude):
    result = measure(tmp_path, f'output = "mixed"; take = "{take}"; reference = "wanted"; stop = "2m"')
    assert result.measures["m"].nominal == pytest.approx(amplitude / math.sqrt(2), rel=1e-4)


@pytest.mark.slow
def test_an_output_with_ripple_settles_when_it_first_comes_near(tmp_path):
    keys = 'output = "rough"; take = "settling"; ripple = true; step = "0.5u"; '
    assert measure(tmp_path, keys + 'stop = "12m"').measures["m"].nominal == pytest.approx(
        -1e-3 * math.log(0.03), rel=0.01
    )
    assert "not come to rest" in measure(tmp_path, keys + 'stop = "2m"').measures["m"].reason


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('take = "rms"; stop = "rr*1u"', "'rr'"),
        ('take = "rms"; stop = "-r"', "stop = -1000 s: stop and step must be above 0"),
        ('take = "rms"; stop = "r"; step = "1n"', "Raise step"),
        ('take = "rms"; stop = "1 V"', "is in V"),
        ('take = "correlated"; stop = 1', "need reference"),
        ('take = "correlated"; stop = 1; reference = "wantd"', "Did you mean 'wanted'"),
        ('take = "rms"; stop = 1; ripple = true', "ripple goes only with"),
    ],
)
def test_refused(tmp_path, keys, message):
    with pytest.raises(cuffspice.InputError, match=message):
        measure(tmp_path, f'output = "slow"; {keys}')
