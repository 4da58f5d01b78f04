"""A `noise` measure gives the rms noise in a band or its density at one frequency, at the output or an input."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from cuffspice.arrays import Floats
from cuffspice.charts import SAMPLE, Axes, frequency_axis, si_prefixes
from cuffspice.design.measure import Band
from cuffspice.design.phrases import first_few
from cuffspice.design.table import Frequency
from cuffspice.engine.analyses import NOISE, AcSweep
from cuffspice.engine.contract import Engine, Unmeasurable
from cuffspice.engine.linear.network import Estimate, Network
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.measure import Figure, Reading, Traits, drive_of, output_of
from cuffspice.measures.quadrature import integration_rule, write_integral
from cuffspice.measures.small_signal import NO_RESPONSE, Derivable, transfer
from cuffspice.measures.traces import LCAPY, Plot, PlotContext, Trace, mark, overlay
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.deck import comment

_QUIET = 1e-18
"""The floor of a density at the output, in V/√Hz."""


class NoiseShares(NamedTuple):
    """Shares of the noise power, largest first. Each table sums to 1."""

    by_device: dict[str, float]
    by_mechanism: dict[str, float]


class NoiseMeasure(Derivable):
    kind: Literal["noise"]
    band: Band | None = None
    at: Frequency | None = None

    @model_validator(mode="after")
    def _has_its_frequencies(self) -> Self:
        if (self.band is None) == (self.at is None):
            raise ValueError("give either band = [low, high] for the rms noise, or at for the density at one frequency")
        return self

    def traits(self, circuit: Circuit) -> Traits:
        unit, spot = self.input_unit(circuit), not self.band
        if spot:
            unit += "/√Hz"
        return Traits(unit, NOISE, Figure.OTHER, "lower", response=None, spot=spot, interpolated=True, cancels=False)

    def read(self, engine: Engine) -> Reading:
        return Reading(np.sqrt(self._power(engine)[0]))

    def _power(self, engine: Engine) -> tuple[Any, Iterable[tuple[AcSweep, Floats]]]:
        """Return the noise power, and the sweeps and weights that give it."""
        if follower := engine.circuit.follows_frequency:
            raise Unmeasurable(
                f"{follower} uses hertz, which ngspice's noise analysis gets wrong. Use LAPLACE, or R and C"
            )
        if self.band:
            return integration_rule(engine, self._density, *self.band)
        if not self.at:  # a sweep over frequency may begin there
            raise Unmeasurable("noise has no density at 0 Hz")
        spot = AcSweep.spot(self.at)
        return self._density(engine, spot).T[0], [(spot, np.ones(1))]

    def _density(self, engine: Engine, sweep: AcSweep) -> Floats:
        if self.input is None:
            return engine.noise(output_of(self.output), sweep)
        density, gain = engine.noise_and_gain(drive_of(self.input, engine.parameters), output_of(self.output), sweep)
        return density * _inverse(engine, gain)

    def _referral(self, engine: Engine, sweep: AcSweep) -> Floats | float:
        """Return the factor that takes a power density from the output to the input."""
        if self.input is None:
            return 1.0
        return _inverse(engine, np.abs(transfer(engine, self.input, self.output, sweep)) ** 2)

    def shares(self, engine: Engine) -> NoiseShares:
        """Return each device's and each mechanism's share, integrated on the same points as the total."""
        total, rule = self._power(engine)
        if not total:
            return NoiseShares({}, {})
        devices, mechanisms = defaultdict[str, float](float), defaultdict[str, float](float)
        for sweep, weights in rule:
            referred = weights * self._referral(engine, sweep) / total
            for source, part in engine.noise_by_source(output_of(self.output), sweep).items():
                share = float(referred @ part)
                devices[source.element] += share
                mechanisms[source.mechanism] += share
        return NoiseShares(_ranked(devices), _ranked(mechanisms))

    def write(self, deck: ControlBlock, label: str) -> None:
        if weighted := deck.circuit.noise_weighted:
            deck.add(comment(f"ngspice alone cannot give the noise of {first_few(list(weighted))}"))
        elif self.band:
            write_integral(deck, label, lambda sweep: self._write_density(deck, sweep), *self.band)
            deck.show(label, "sqrt(t_integral)")
        else:
            deck.show(label, self._write_density(deck, AcSweep.spot(self.frequencies(0)[0])))

    def _write_density(self, deck: ControlBlock, sweep: AcSweep) -> str:
        """Add the analyses to a deck, and return the expression of the density per √Hz."""
        if self.input:
            deck.ac(drive_of(self.input, deck.values), sweep, keep=output_of(self.output))
        deck.noise(output_of(self.output), sweep)
        return "onoise_spectrum / {$kept}.magnitude" if self.input else "onoise_spectrum"

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        (low, high), margin = self.frequencies(0), 10 if self.band else 100
        sweep = AcSweep.covering(low / margin, high * margin, overview.per_decade)
        referral, powers = self._referral(engine, sweep), {"total": np.zeros(sweep.points)}
        for source, part in engine.noise_by_source(output_of(self.output), sweep).items():
            if part.any():
                for label in ("total", source.mechanism):
                    powers[label] = powers.get(label, 0.0) + part * referral
        return Trace(sweep.frequencies, {label: np.sqrt(power) for label, power in powers.items()})

    def modelled(self, network: Network, trace: Trace) -> dict[str, Estimate]:
        density, floor = np.sqrt(network.density(output_of(self.output), trace.x)), np.full(len(trace.x), _QUIET)
        if self.input:  # at a null of the gain, the noise that is referred through it can be anything, and is left out
            gain = network.estimate(drive_of(self.input, network.parameters), output_of(self.output), trace.x)
            size = np.where(np.abs(gain.values) > gain.floor, np.abs(gain.values), np.nan)
            network.require(
                np.isfinite(size).any(), "the gain that the noise is referred through cancels to rounding error"
            )
            density = density / size
            floor = (floor + np.maximum(density, trace.series["total"]) * gain.floor) / size
        return {"total": Estimate(density, floor, floor, floor, "")}

    def frequencies(self, value: float) -> tuple[float, ...]:
        return self.band or (self.at or 0.0,) * 2

    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        low, high = self.frequencies(0)
        return self.band or (low / 2, high)

    @classmethod
    def plot(cls, trace: Trace, context: PlotContext) -> Plot | None:

        def draw(axes: Axes) -> None:
            total = trace.series["total"]
            axes.plot(trace.x, total, label="total", color="black")
            for label, density in list(trace.series.items())[1:]:
                if label.startswith(LCAPY):
                    overlay(axes, trace, density)
                else:
                    axes.plot(trace.x, density, "--", label=label)
            if band := context.keys["band"]:
                axes.axvspan(*band, color=SAMPLE, alpha=0.2, label="band")
            else:
                mark(axes, context.keys["at"], context.nominal)
            axes.set(yscale="log", ylim=(total[total > 0].min() / 10, total.max() * 3))
            axes.set_ylabel(f"Density ({context.unit.removesuffix('/√Hz')}/√Hz)")
            frequency_axis(axes)
            si_prefixes(axes.yaxis)
            axes.legend()

        return Plot("spectrum", draw, shared=False) if context.nominal else None


def _inverse(engine: Engine, power_gain: Floats) -> Floats:
    engine.require(power_gain.all(axis=-1), f"{NO_RESPONSE}, so noise cannot be referred to it")
    return 1 / power_gain


def _ranked(shares: dict[str, float]) -> dict[str, float]:
    return {name: shares[name] for name in sorted(shares, key=lambda name: -shares[name]) if shares[name] > 0}
