"""A `device` measure gives a figure of bias, of the worst of the transistors that match."""

import math
from collections.abc import Iterable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cuffspice.charts import INK, LIMIT, Axes, si_prefixes
from cuffspice.engine.analyses import OPERATING_POINT, AcSweep, Output
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.errors import InputError, unknown
from cuffspice.measures.bias import bias_expression, bias_of
from cuffspice.measures.measure import Better, Figure, Measure, Patterns, Reading, Traits
from cuffspice.measures.traces import Plot, PlotContext, Trace
from cuffspice.netlist.circuit import GROUND, Circuit, Element
from cuffspice.netlist.deck import number

_FIGURES = {
    "headroom": ("V", "Headroom"),
    "gm": ("S", "gm"),
    "gm_over_id": ("1/V", "gm/Id"),
    "current": ("A", "Current"),
}
_MOST_DRAWN, _LONGEST_NAME = 14, 24


class DeviceMeasure(Measure):
    kind: Literal["device"]
    element: Annotated[Patterns, Field(min_length=1)]
    skip: Patterns = ()
    take: Literal["headroom", "gm", "gm_over_id", "current"]

    @property
    def probed(self) -> list[tuple[str, str]]:
        return []

    @property
    def idle_keys(self) -> frozenset[str]:
        return super().idle_keys - {"min", "max"}  # they say which is the worst

    def _matches(self, circuit: Circuit) -> list[Element]:
        skipped = {each.key for each in _transistors(circuit, self.skip)}
        return [each for each in _transistors(circuit, self.element) if each.key not in skipped]

    def check(self, circuit: Circuit, where: str) -> None:
        for pattern in (*self.element, *self.skip):
            if not _transistors(circuit, [pattern]):
                raise unknown(where, "transistor", pattern, (each.name for each in _transistors(circuit, ["*"])))
        if not self._matches(circuit):
            raise InputError(f"{where}: skip leaves none of the transistors that element matches. Narrow it.")

    def outputs_read(self, circuit: Circuit) -> list[Output]:
        return [(node, GROUND) for element in self._matches(circuit) for node in element.nodes[:3]]

    def traits(self, circuit: Circuit) -> Traits:
        unit, _ = _FIGURES[self.take]
        better: Better = None if self.take == "current" else "higher"
        return Traits(
            unit, OPERATING_POINT, Figure.OTHER, better, response=None, spot=False, interpolated=False, cancels=False
        )

    def _ranked(self, engine: Engine) -> list[tuple[str, float]]:
        """Return each transistor's figure, the worst first: the nearest to a limit, or with no limit the least."""
        figures = {each.name: getattr(bias_of(each, engine), self.take) for each in self._matches(engine.circuit)}
        for name, figure in figures.items():
            engine.require(figure is not None, f"{name} is off, so it has no gm/Id")
        low, high = (self.min.linear if self.min else -math.inf), (self.max.linear if self.max else math.inf)
        return sorted(figures.items(), key=lambda item: (min(item[1] - low, high - item[1]), item[1]))

    def read(self, engine: Engine) -> Reading:
        return Reading(self._ranked(engine)[0][1])

    def write(self, deck: ControlBlock, label: str) -> None:
        matches = self._matches(deck.circuit)
        deck.op()
        deck.add(f"let t_each = vector({len(matches) + 1})")
        for index, element in enumerate([*matches, matches[0]]):  # one more, since ngspice cannot index a single value
            deck.add(f"let t_each[{index}] = {bias_expression(element, self.take, deck)}")
        if self.min and self.max:
            deck.add(f"let t_high = vecmin(t_each) + vecmax(t_each) gt {number(self.min.linear + self.max.linear)}")
            deck.show(label, "t_high * vecmax(t_each) + (1 - t_high) * vecmin(t_each)")
        else:
            deck.show(label, "vecmax(t_each)" if self.max else "vecmin(t_each)")

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        return Trace(np.zeros(1), {name: np.array([figure]) for name, figure in self._ranked(engine)})

    @classmethod
    def plot(cls, trace: Trace, context: PlotContext) -> Plot:
        names = list(trace.series)[:_MOST_DRAWN]

        def draw(axes: Axes) -> None:
            axes.figure.subplots_adjust(left=0.36)
            axes.barh(range(len(names)), [trace.series[name][0] for name in names], color=INK)
            axes.set_yticks(range(len(names)), [name[-_LONGEST_NAME:] for name in names])
            axes.set(
                xlabel=f"{_FIGURES[context.keys['take']][1]} ({context.unit})", ylim=(max(len(names), 4) - 0.4, -0.6)
            )
            for limit in (limit for limit in (context.min, context.max) if limit is not None):
                axes.axvline(limit, color=LIMIT, ls="--")
            axes.locator_params("x", nbins=6)
            si_prefixes(axes.xaxis)

        count = len(trace.series)
        title = "each transistor" if count <= _MOST_DRAWN else f"the worst of {count} transistors"
        return Plot(title, draw, shared=False)


def _transistors(circuit: Circuit, patterns: Iterable[str]) -> list[Element]:
    """Return the transistors that the patterns match, or that lie in an instance that they match, as a kit's do."""
    found = (each for pattern in patterns for glob in (pattern, f"{pattern}.*") for each in circuit.matching(glob))
    return list({each.key: each for each in found if each.device.transistor}.values())
