"""Every count in a measure has a limit, and no exported deck grows with one."""

import math

import pytest
from measure_runs import design_of, printed_by_deck, readings
from pytest import approx

import cuffspice
from support import run_cli

SINE = "V1 in 0 0\nB1 out 0 v=sin(v(in))\nR1 out 0 {r}"
SWEEP = 'kind="dc_sweep", over="V1", range=[1, 100], output="out", take="crossing", target=0'
TRANSIENT = 'kind="transient", output="out", stop=1, take="crossing", target=0'
MATRIX = 'kind="matrix", at=1, take="error", ideal=["V1"]'


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (f"{SWEEP}, number=101", "number = 101, but a sweep of 101 points has at most 100 crossings. Lower number"),
        (f"{SWEEP}, number=20_000_000", "number: give a count from 1 to 10,000,000"),
        (f"{SWEEP}, points=100_001", "points: .*100,000. Lower it"),
        (f"{TRANSIENT}, number=10_000_001", "number: give a count from 1 to 10,000,000"),
        (f'{TRANSIENT}, step="99n"', "10,000,000 time steps. Raise step"),
        (f"{MATRIX}, outputs=['out'], inputs={['V1'] * 1001}", "inputs: .*1,000. Split it"),
        (f"{MATRIX}, inputs=['V1'], outputs={['out'] * 1001}", "outputs: .*1,000. Split it"),
        (f'kind="area", take="gate", elements={["M*"] * 10_001}', "elements: .*10,000. Use globs"),
        (f'kind="device", take="gm", element={["M*"] * 10_001}', "element: .*10,000. Use globs"),
        (f'kind="device", take="gm", element="M*", skip={["M*"] * 10_001}', "skip: .*10,000. Use globs"),
    ],
    ids=lambda text: text[:24],
)
def test_a_count_beyond_its_limit_is_refused(tmp_path, keys, message):
    with pytest.raises(cuffspice.InputError, match=rf"measures\.m.*{message}"):
        cuffspice.deck(design_of(tmp_path, SINE, "parameters.r = 1", m=keys))


def test_the_refusal_has_exit_status_2(tmp_path):
    done = run_cli("netlist", design_of(tmp_path, SINE, "parameters.r = 1", m=f"{SWEEP}, number=500"))
    assert (done.returncode, "Lower number, or raise points" in done.stderr) == (2, True)


def test_a_late_crossing_is_found_by_verify_and_by_the_deck(tmp_path):
    expected = {"m": approx(30 * math.pi, rel=1e-5)}
    assert readings(tmp_path, SINE, "parameters.r = 1", m=f"{SWEEP}, number=30") == expected
    assert printed_by_deck(tmp_path) == expected


def test_a_deck_does_not_grow_with_a_count(tmp_path):
    def deck(keys):
        return cuffspice.deck(design_of(tmp_path, SINE, "parameters.r = 1", m=keys))

    assert deck(f"{SWEEP}, points=100_000, number=99_999").count("\n") == deck(f"{SWEEP}, number=2").count("\n")
    of_parameter = 'kind="dc_sweep", over="r", range=[1, 2], output="out", take="max"'
    largest = deck(f"{of_parameter}, points=100_000")
    assert largest.count("\nop\n") == 2001
    assert "echo Warning: m may be wrong. This deck takes only 2001 of the 100000 points" in largest
    assert "Warning" not in deck(f"{of_parameter}, points=100_000".replace('"r"', '"temperature"'))
