"""Designs whose best sizes are known."""

import math

from support import write_design

LOW_PASS = ".param r=1k c=1n drift=1\nV1 in 0 0\nR1 in out {r*drift}\nC1 out 0 {c}"
CHEAPEST = """
corners.drift = [0.8, 1, 1.25]
measures.bandwidth = { kind = "bandwidth", input = "V1", output = "out", at = 1, max = "10k" }
measures.cost = { kind = "expression", value = "r/1k + 4*c/1n" }
[optimize]
minimize = "cost"
[optimize.parameters]
r = { min = 100, max = "100k" }
c = { min = "10p", max = "100n" }
"""
PRODUCT = 1 / (2 * math.pi * 1e4 * 0.8) / 1e-6
"""The least r c that CHEAPEST allows, in kΩ nF. The cost is least where its two terms are equal."""
LEAST_COST = 2 * math.sqrt(4 * PRODUCT)


def of_formulas(folder, parameters, measures, body):
    """A design whose measures are formulas that ngspice works out, each as a source's level."""
    cards = [f"V{name} {name} 0 {{{formula}}}\nR{name} {name} 0 1" for name, (formula, _) in measures.items()]
    tables = [
        f'measures.{name} = {{ kind = "dc", output = "{name}"{limits} }}' for name, (_, limits) in measures.items()
    ]
    return write_design(folder, "\n".join([f".param {parameters}", *cards]), "\n".join([*tables, body]))
