"""Noise in a band, and who makes it."""

import math
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.measures import NoiseMeasure
from cuffspice.engine.analyses import AcSweep, Unmeasurable
from cuffspice.engine.ngspice.bench import Bench
from cuffspice.measures.quadrature import integration_rule
from cuffspice.measures.responses import Reading, Responses, output_of, transfer


class NoiseShares(NamedTuple):
    """Shares of the noise power, largest first. Each table sums to 1."""

    by_device: dict[str, float]
    by_mechanism: dict[str, float]


def read_noise(measure: NoiseMeasure, responses: Responses) -> Reading:
    """The rms noise."""
    power, _ = integration_rule(partial(density, measure, responses), *measure.band)
    return Reading(math.sqrt(power))


def density(measure: NoiseMeasure, responses: Responses, sweep: AcSweep) -> Floats:
    """The power density, at the input if the measure has one."""
    return responses.noise(output_of(measure.output), sweep) * referral(measure, responses, sweep)


def referral(measure: NoiseMeasure, responses: Responses, sweep: AcSweep) -> Floats | float:
    """The factor that takes a power density from the output to the measure's input."""
    if measure.input is None:
        return 1.0
    power_gain = np.abs(transfer(responses, measure.input, measure.output, sweep)) ** 2
    if not power_gain.all():
        raise Unmeasurable("the input does not reach the output, so noise cannot be referred to it")
    return 1 / power_gain


def noise_shares(measure: NoiseMeasure, bench: Bench) -> NoiseShares:
    """Each device's and each mechanism's share, integrated on the same points as the total."""
    total, rule = integration_rule(partial(density, measure, bench), *measure.band)
    devices: dict[str, float] = defaultdict(float)
    mechanisms: dict[str, float] = defaultdict(float)
    for sweep, weights in rule if total else ():
        referred = weights * referral(measure, bench, sweep) / total
        for source, part in bench.noise_by_source(output_of(measure.output), sweep).items():
            share = float(referred @ part)
            devices[source.element] += share
            mechanisms[source.mechanism] += share
    return NoiseShares(_ranked(devices), _ranked(mechanisms))


def _ranked(shares: dict[str, float]) -> dict[str, float]:
    return {name: shares[name] for name in sorted(shares, key=lambda name: -shares[name]) if shares[name] > 0}
