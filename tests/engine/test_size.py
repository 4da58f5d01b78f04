"""Circuits too large for one fixture deck, or for one factoring of all frequencies."""

import numpy as np
import pytest
from pytest import approx

import cuffspice
from cuffspice.engine.linear.factors import Factors, Pattern
from support import write_design

MEASURES = """
process = "generic035"
samples = 0
measures.gain = { kind = "gain", input = "V1", output = "d", at = "1k" }
measures.noise = { kind = "noise", output = "d", band = [1, "10k"] }
"""


@pytest.mark.slow
def test_many_fingers_are_one_wide_transistor(tmp_path):
    bench, count = "Vdd vdd 0 3.3\nV1 g 0 0.8\nR1 vdd d 60\n", 450
    fingers = "\n".join(f"R_{n} g g{n} 1m\nM{n} d g{n} 0 0 nmos w=10u l=2u" for n in range(count))
    whole = cuffspice.verify(write_design(tmp_path, f"{bench}M1 d g 0 0 nmos w=10u l=2u m={count}", MEASURES))
    split = cuffspice.verify(write_design(tmp_path, bench + fingers, MEASURES))
    for name, measure in split.measures.items():
        assert measure.nominal == approx(whole.measures[name].nominal, rel=1e-4)
        assert measure.cross_check.status == "agrees"
    assert [each.gm for each in split.transistors.values()] == approx(
        [whole.transistors["M1"].gm / count] * count, rel=1e-4
    )


@pytest.mark.parametrize("size", [5, 400])
@pytest.mark.parametrize("transposed", "NT")
def test_factors_solve_as_numpy_does_with_a_hub_and_an_empty_diagonal(size, transposed):
    random, chain = np.random.default_rng(size), np.arange(1, size - 1)
    rows = np.concatenate([chain, chain, chain - 1, 0 * chain, [0, size - 1, size - 2]])
    columns = np.concatenate([chain, chain - 1, chain, chain, [0, size - 2, size - 1]])
    pattern = Pattern(size, rows, columns)
    values = random.normal(size=(2, len(pattern.rows), 2)) @ [1, 1j] + 4 * (pattern.rows == pattern.columns)
    values *= 10.0 ** random.integers(-6, 1, size)[pattern.rows]
    matrices, sides = np.zeros((2, size, size), complex), random.normal(size=(2, size))
    matrices[:, pattern.rows, pattern.columns] = values
    expected = np.linalg.solve(matrices.mT if transposed == "T" else matrices, sides[..., None])[..., 0]
    assert Factors(pattern, values).solve(sides, transposed) == approx(expected, rel=1e-6)
