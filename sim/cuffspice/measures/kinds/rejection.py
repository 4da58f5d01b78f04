"""A `rejection` measure gives the wanted response over the unwanted one, in dB."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import decibels
from cuffspice.charts import INK, LIMIT, SAMPLE, Axes, frequency_axis
from cuffspice.design.formula import Formula
from cuffspice.design.measure import Weights
from cuffspice.engine.analyses import AC, AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.measure import Figure, Reading, Traits, drive_of
from cuffspice.measures.small_signal import NO_RESPONSE, Transfer
from cuffspice.measures.traces import LCAPY, ROUNDING_DB, Plot, PlotContext, Trace, overlay
from cuffspice.netlist.circuit import Circuit


class RejectionMeasure(Transfer):
    series = ("wanted", "unwanted")
    kind: Literal["rejection"]
    against: Weights

    @property
    def drives(self) -> list[dict[str, Formula]]:
        return [self.input, self.against]

    def traits(self, circuit: Circuit) -> Traits:
        return Traits(
            "dB", AC, Figure.REJECTION, "higher", response="rejection", spot=True, interpolated=False, cancels=True
        )

    def read(self, engine: Engine) -> Reading:
        wanted = self.spot_response(engine)
        engine.require(wanted, NO_RESPONSE)
        leak = self.spot_response(engine, self.against) / wanted
        return Reading(-decibels(leak), leak)

    def write(self, deck: ControlBlock, label: str) -> None:
        output = self.write_response(deck, AcSweep.spot(self.at), keep=True)
        deck.ac(drive_of(self.against, deck.values), AcSweep.spot(self.at))
        deck.show(label, f"-db(mag({output}) / {{$kept}}.magnitude + 1e-15)")

    @classmethod
    def plot(cls, trace: Trace, context: PlotContext) -> Plot:
        """Return a plot of some samples, and of the nominal circuit unless it is perfectly balanced."""

        def curve(one: Trace, prefix: str = "") -> NDArray[Any]:
            return np.asarray(decibels(one.series[prefix + "wanted"]) - decibels(one.series[prefix + "unwanted"]))

        def draw(axes: Axes) -> None:
            for index, sample in enumerate(context.samples):
                label = f"First {len(context.samples)} samples" if index == 0 else None
                axes.plot(sample.x, curve(sample), color=SAMPLE, lw=0.8, label=label)
            if curve(trace).min() < ROUNDING_DB:
                axes.plot(trace.x, curve(trace), color=INK, label="Nominal")
                if LCAPY + "wanted" in trace.series:
                    overlay(axes, trace, curve(trace, LCAPY))
            else:
                note = "Nominal: perfectly balanced, so all but infinite"
                axes.text(0.5, 0.04, note, ha="center", transform=axes.transAxes)
                axes.set_xlim(trace.x[0], trace.x[-1])
            if context.min is not None and (at := context.keys["at"]):
                axes.plot([at], [context.min], "^", color=LIMIT, label="Minimum")
                axes.margins(y=0.15)
            axes.set_ylabel("Rejection (dB)")
            frequency_axis(axes)
            if axes.lines:
                axes.legend(loc="upper right")

        return Plot("against frequency", draw, shared=False)
