"""The margins of a loop gain, its plot and its deck lines, however the loop gain was found."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from cuffspice.arrays import Floats, decibels
from cuffspice.charts import LIMIT, Axes
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.bode import Bode, write_roughness
from cuffspice.measures.crossing import Response
from cuffspice.measures.measure import Reading
from cuffspice.measures.small_signal import SmallSignal
from cuffspice.measures.smoothness import DECK_POINTS_PER_DECADE
from cuffspice.measures.traces import Plot, PlotContext, Trace, bode, mark
from cuffspice.netlist.deck import comment

_DB_PER_NEPER = 20 / math.log(10)
_NO_LOOP = math.log(1e-8)


class Margins:
    """The margins of a loop gain T that is positive for negative feedback, so that the closed loop divides by 1 + T.

    Their sign is Nyquist's verdict on the closed loop, given a circuit that is stable with this loop opened.
    """

    def __init__(self, engine: Engine, response: Response, low: float, high: float, *, drop_sign: bool) -> None:
        self._engine, self._bode = engine, Bode(engine, response, low, high, drop_sign=drop_sign)
        bode, self._high, self._drop_sign = self._bode, high, drop_sign
        self._unity = unity = bode.unity_crossings()
        # Each time that the phase passes 180° with the gain above 1 is a turn about -1. An inversion at DC is half of one.
        turns = np.bincount(unity.rows, unity.directions * np.rint(unity.values.imag / (2 * np.pi)), len(bode.start))
        self._unstable = turns - 0.5 * (bode.inverted & (bode.start > 0)) > 0

    def _require(self, holds: Any, otherwise: str) -> None:
        self._engine.require(np.reshape(holds, self._bode.shape), otherwise)

    def take(self, figure: str) -> Reading:
        """Return the phase_margin (degrees), the gain_margin (dB) or the unity_frequency (Hz)."""
        bode, unity = self._bode, self._unity
        self._require(bode.peak > _NO_LOOP, "there is no loop gain: no signal comes back round to this point")
        self._require(bode.end < 0, f"the loop gain is still above 1 at {format_quantity(self._high, 'Hz')}")
        if figure == "gain_margin":
            value = self._gain_margin()
        elif figure == "phase_margin":
            if_unstable, if_stable = (bode.least(unity.rows, margins) for margins in self._phase_margins())
            value = np.degrees(np.where(self._unstable, if_unstable, if_stable))
        else:
            value = bode.least(unity.rows, np.where((unity.directions < 0) & unity.is_steep, unity.frequencies, np.inf))
        self._require(np.isfinite(value), 'the loop gain never reaches 1, so only take = "gain_margin" has a meaning')
        return Reading(value.reshape(bode.shape))

    def _phase_margins(self) -> tuple[Floats, Floats]:
        """Return each crossing's margin if the loop is unstable (what the phase lacks of ±180°), and if not (the angle to -1)."""
        phases = self._unity.values.imag
        return np.pi - np.abs(phases), np.abs(phases % (2 * np.pi) - np.pi)

    def _gain_margin(self) -> Floats:
        """Return the least change of gain, up or down, that makes a stable loop unstable; of an unstable one, the excess."""
        bode, found = self._bode, self._bode.phase_crossings()
        at_dc = np.flatnonzero(bode.inverted & (np.abs(bode.start_slope) < 0.5))  # positive feedback, as in a bias loop
        rows, levels = np.append(found.rows, at_dc), np.append(found.values.real, bode.start[at_dc])
        excess = bode.least(rows, -levels)
        self._require(~self._unstable | (excess < 0), "the loop is unstable, and no lower gain would cure it")
        margin = _DB_PER_NEPER * np.where(self._unstable, excess, bode.least(rows, np.abs(levels)))
        return np.asarray(np.minimum(margin, -decibels(0)))

    def trace(self) -> Trace:
        """Return the loop gain from below its first corner to above its crossings."""
        bode, (frequencies, curve) = self._bode, self._bode.points()
        self._require(len(frequencies) > 1, "the loop gain is out of range")
        bends = np.abs(curve.imag - curve.imag[0]) > 0.05
        strong = frequencies[curve.real >= min(0, curve.real.max() - 1)][-1]
        high = 30 * max([strong, *(x for x in bode.phase_crossings().frequencies[:1] if x < 1e3 * strong)])
        low = min(frequencies[bends.argmax()] / 10 if bends.any() else high, *self._unity.frequencies / 10, high / 1e5)
        shown = (frequencies >= low) & (frequencies <= high)
        margins = np.degrees(self._phase_margins()[0 if self._unstable[0] else 1])
        series = {
            "response": np.exp(curve[shown]) * (bode.sign[0] if self._drop_sign else 1),
            "phase": np.degrees(curve.imag[shown]),
            "crossings": np.array([self._unity.frequencies, np.degrees(self._unity.values.imag), margins]).T,
        }
        return Trace(frequencies[shown], series)


class MarginMeasure(SmallSignal):
    if TYPE_CHECKING:  # each kind declares this key, with its own choices
        take: str

    @abstractmethod
    def margins(self, engine: Engine) -> Margins:
        """Return the margins of its loop gain."""

    @abstractmethod
    def write_loop_gain(self, deck: ControlBlock, sweep: AcSweep) -> None:
        """Make a deck leave the loop gain as the vector t_gain."""

    def write_margin(self, deck: ControlBlock, label: str, low: float, high: float, *, drop_sign: bool) -> None:
        """Make a deck print the margin, from a sweep that it refines."""
        sweep = AcSweep.covering(low, high, DECK_POINTS_PER_DECADE)
        with deck.refining(label, sweep):
            self.write_loop_gain(deck, sweep)
            write_roughness(deck)
        _write_margin(deck, label, self.take, drop_sign=drop_sign)

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        return self.margins(engine).trace()

    def judged_up_to(self, trace: Trace) -> float:
        """Return the first frequency past the last crossing of 1 (or the peak); for a gain margin, also past 180°."""
        gain, lag = np.abs(trace.series["response"]), np.abs(trace.series["phase"])
        past = trace.x > trace.x[gain >= min(1, gain.max() / math.sqrt(2))][-1]
        return float(min(trace.x[past & ((lag >= 180) | (self.take != "gain_margin"))], default=math.inf))

    @classmethod
    def plot(cls, trace: Trace, context: PlotContext) -> Plot:
        if "crossings" not in trace.series:  # a run of release 0.2.0
            return bode(trace)

        def draw(magnitude: Axes, phase: Axes) -> None:
            bode(trace).draw(magnitude, phase)
            for axes, level, room in ((magnitude, 0, 3), (phase, -180, 10)):
                axes.axhline(level, color=LIMIT, lw=0.8, ls="--")
                axes.set_ylim(min(*axes.get_ylim(), level - room), max(*axes.get_ylim(), level + room))
            for frequency, angle, margin in trace.series["crossings"]:
                label_bottom = angle - np.ptp(phase.get_ylim()) / 4
                phase.set_ylim(min(phase.get_ylim()[0], label_bottom), None)
                mark(magnitude, frequency, 0)
                mark(phase, frequency, angle)
                phase.annotate(
                    f"{margin:.1f}°", (frequency, angle), (-6, -10), textcoords="offset points", color=LIMIT, ha="right"
                )

        return Plot("loop gain", draw, rows=2)


def _write_margin(deck: ControlBlock, label: str, figure: str, *, drop_sign: bool) -> None:
    """Make a deck print what `Margins.take` gives, from the vector t_gain in the current plot."""
    deck.add(
        "let t_db = db(mag(t_gain) + 1e-30)",
        "let t_deg = cph(t_gain) * 180 / pi",
        "let t_hz = log10(real(frequency))",
        comment("start the phase at -90 degrees for each integrator, where the gain is first clear of rounding error"),
        "let t_sound = abs(t_db) lt 160",
        "let t_first = vecmin(vector(t_last) + t_last * (1 - t_sound[0,t_last - 1]))",
        "let t_slope = (t_db[t_first + 1] - t_db[t_first]) * 0.05 / (t_hz[1] - t_hz[0])",
        "let t_half = nint(t_deg[t_first] / 180 - t_slope / 2)",
        f"let t_inverted = {'0' if drop_sign else 'abs(t_half - 2 * floor(t_half / 2))'}",
        "let t_deg = t_deg - 180 * (t_half + t_inverted)",
    )
    for vector in ("t_db", "t_deg", "t_hz"):  # at the start and at the end of each interval
        deck.add(f"let {vector}0 = {vector}[0,t_last - 1]", f"let {vector}1 = {vector}[1,t_last]")
    deck.add(
        "let t_rises = (t_db1 gt 0) - (t_db0 gt 0)",
        "let t_share = t_db0 / (t_db0 - t_db1 + (t_rises eq 0) * 1e30)",
        "let t_phase = t_deg0 + t_share * (t_deg1 - t_deg0)",
        "let t_turns = mean(t_rises * nint(t_phase / 360)) * t_last - t_inverted * (t_db[t_first] gt 0) / 2",
        "let t_unstable = t_turns gt 0.25",
    )
    if figure == "unity_frequency":
        deck.show(label, "10^vecmin(t_hz0 + t_share * (t_hz1 - t_hz0) + 30 * (t_rises ge 0))")
    elif figure == "phase_margin":
        deck.add("let t_angle = abs(t_phase - 360 * floor(t_phase / 360) - 180)")
        deck.show(
            label, "vecmin(t_unstable * (180 - abs(t_phase)) + (1 - t_unstable) * t_angle + 1e30 * (t_rises eq 0))"
        )
    else:
        deck.add(
            "let t_none = (nint(t_deg0 / 360) eq nint(t_deg1 / 360)) or (abs(t_db0) gt 160)",
            "let t_share = (180 * (nint(t_deg0 / 360) + nint(t_deg1 / 360)) - t_deg0) / (t_deg1 - t_deg0 + t_none * 1e30)",
            "let t_level = t_db0 + t_share * (t_db1 - t_db0)",
            "let t_level[0] = t_db[t_first]",
            "let t_none[0] = 1 - t_inverted * (abs(t_slope) lt 0.5)",
        )
        deck.show(
            label, "vecmin((1 - t_none) * ((1 - t_unstable) * abs(t_level) - t_unstable * t_level) + 300 * t_none)"
        )
