"""The noise sources that matter over a band, each with the dominant terms of its transfer."""

import numpy as np

from cuffspice.engine.contract import Unmeasurable
from cuffspice.engine.linear.noise import current_density, noisy_elements
from cuffspice.engine.linear.parts import NOISE
from cuffspice.netlist.circuit import VALUE, Element
from cuffspice.symbolic.dominant import Dominant
from cuffspice.symbolic.elimination import Vector
from cuffspice.symbolic.ratio import Ratio


def dominant_noise(
    dominant: Dominant, reference: Vector | None, tolerance: float
) -> tuple[list[tuple[Element, Ratio]], float]:
    """The sources with their transfers, and the largest relative error of the density per root hertz that they give."""
    network, values, frequencies = dominant.network, dominant.values, dominant.frequencies
    sources = list(noisy_elements(network.circuit))
    drives = [network.equations.across(source.nodes) for source in sources]
    powers = np.array(
        [
            current_density(source, network.parameters, frequencies) * np.abs(dominant.response(drive)) ** 2
            for source, drive in zip(sources, drives, strict=True)
        ]
    )
    if not powers.any():
        raise Unmeasurable("no noise reaches the output")
    # Leaving out a share of the power costs half that share in amplitude. The other half is for the transfers.
    shares = powers / powers.sum(axis=0)
    order = np.argsort(shares.max(axis=1), kind="stable")
    kept = sorted(order[np.cumsum(shares[order], axis=0).max(axis=1) > tolerance * (1 - tolerance)].tolist())
    found = dominant.ratios([drives[index] for index in kept], reference, tolerance / 2)
    values.match_among([sources[index] for index in kept])
    total = np.zeros(len(frequencies))
    for index, (ratio, wanted) in zip(kept, found, strict=True):
        source, borrowed = sources[index], 1.0
        if NOISE in source.flags:  # it may go by the symbol of a device that it only nearly matches
            borrowed = float(values.of_element(source).xreplace(values.nominal) / source.values[VALUE])
        total += borrowed * shares[index] * np.abs(ratio.curve(frequencies) / wanted) ** 2
    transfers = [(sources[index], ratio) for index, (ratio, _) in zip(kept, found, strict=True)]
    return transfers, float(np.abs(np.sqrt(total) - 1).max())
