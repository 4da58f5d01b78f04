"""Find feedback that goes round a `loop` probe, so that the probe's margins are not the amplifier's.

The loop is broken a second way: inside each gain stage that carries it, which gives Bode's return ratio of that stage.
No wiring can go round that break. If the probe cuts all of a stage's feedback, the two loop gains are the same.
Local feedback, such as degeneration or a Miller capacitor, sets them apart too. So a difference counts only if the stages
have much less phase margin than the probe shows, or if one element closes a loop round every stage at once.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.contract import Unmeasurable
from cuffspice.engine.linear.equations import Equations, sum_by_key
from cuffspice.engine.linear.network import Network, Solution, picked
from cuffspice.engine.linear.parts import LinearModel, device_of, is_part
from cuffspice.findings import Finding
from cuffspice.measures.crossing import LOWEST
from cuffspice.measures.kinds.loop import LoopMeasure
from cuffspice.netlist.circuit import GROUND, Element
from cuffspice.symbolic.stamps import equations_of

_POINTS_PER_DECADE = 10
_FASTEST = 1e10  # Hz, as in the check of stability
_NO_LOOP = 1e-8
_CARRIES = 0.3
"""A stage carries the loop if the loop gain changes by this share without it."""
_WHOLE = 3.0
"""The least return ratio of a stage that carries all of a strong loop. A mirror that carries half has about 1."""
_AMPLE, _LOST, _LOST_SHARE = 60.0, 5.0, 0.15
"""A stage's margin counts if it is under _AMPLE degrees, and short of the probe's by _LOST degrees and by this share."""
_RINGS = 45.0
"""The phase margin, in degrees, below which an inner loop rings by itself. It counts if the probe shows twice as much."""
_APART, _LEFT = 0.5, 0.2
"""The loop gain round the probe that counts as a bypass, and the most that may be left without the element to blame."""
_ALIKE = 0.05


class _Stage(NamedTuple):
    """A controlled source, or a matched pair. It adds the product of `drives` and `senses` to the circuit's matrix."""

    elements: tuple[Element, ...]
    drives: dict[int, float]
    senses: dict[int, float]


class _Crossing(NamedTuple):
    """A place where a loop gain's size is 1."""

    margin: float
    """The angle to -1, in degrees."""
    frequency: float
    is_hidden: bool
    """Whether it is nearer to -1 than the probe's loop gain is there."""


class _Loop:
    """The loop at a probe, at some frequencies (Hz), given the values of the equations' terms."""

    def __init__(self, measure: LoopMeasure, equations: Equations, values: Floats, frequencies: Floats) -> None:
        self.measure, self.equations, self.values, self.frequencies = measure, equations, values, frequencies
        self._solution = Solution(equations, values, frequencies)
        self._stimuli = [equations.drive(dict(drive)) for drive in measure.stimuli(equations.circuit)]
        self._outputs = [equations.across(output) for output in measure.outputs_read(equations.circuit)]

    def at(self, *frequencies: float) -> "_Loop":
        return _Loop(self.measure, self.equations, self.values, np.array(frequencies))

    def without(self, element: Element) -> "_Loop":
        is_its = [element.key in dict(term.factors) for term in self.equations.terms]
        return _Loop(self.measure, self.equations, np.where(is_its, 0.0, self.values), self.frequencies)

    def response(self, drive: dict[int, float], output: dict[int, float] | dict[int, int]) -> Phasors:
        return np.asarray(picked(self._solution.unknowns(drive), output))

    def _read(self, drives: Sequence[dict[int, float]]) -> Phasors:
        return np.array([[self.response(drive, output) for output in self._outputs] for drive in drives])

    @cached_property
    def gain(self) -> Phasors:
        return self.measure.combine(self._read(self._stimuli), self.equations.circuit)

    def excitation(self, stage: _Stage) -> Phasors:
        """Return a stage's signal under each of the probe's stimuli (rows)."""
        return np.array([self.response(drive, stage.senses) for drive in self._stimuli])

    def return_ratio(self, stage: _Stage) -> Phasors:
        """Return the loop gain as it is broken inside a stage."""
        return 1 / (1 - self.response(stage.drives, stage.senses)) - 1

    def gain_without(self, stage: _Stage) -> Phasors:
        """Return the loop gain with a stage turned off, by the Sherman-Morrison formula."""
        change = self.excitation(stage)[:, None] * self._read([stage.drives]) * (1 + self.return_ratio(stage))
        return self.measure.combine(self._read(self._stimuli) + change, self.equations.circuit)

    def unseen(self, stage: _Stage) -> Phasors:
        """Return the loop gain that is left round a stage when the probe's loop is broken."""
        return (1 + self.return_ratio(stage)) / (1 + self.gain) - 1


def bypass_findings(names: list[str], measure: LoopMeasure, model: LinearModel) -> list[Finding]:
    """Return the warning for the measures at one probe, if feedback goes round it. Raises Unmeasurable."""
    network, highest = Network(equations_of(model.circuit)), max(min(measure.up_to, _FASTEST), 10 * LOWEST)
    frequencies = np.geomspace(LOWEST, highest, math.ceil(_POINTS_PER_DECADE * math.log10(highest / LOWEST)))
    with np.errstate(all="ignore"):
        found = _bypass(_Loop(measure, network.equations, network.values, frequencies))
    if not found:
        return []
    element, evidence = found
    through = f", through {element.name}" if element else ""
    text = (
        f"{first_few(names)}: feedback goes round the probe {' and '.join(measure.probe)}{through}, so its figures are "
        f"not the amplifier's. {evidence}. Move the probe to where it cuts every feedback path; "
        "in a differential circuit, probe both halves."
    )
    return [Finding("bypassed", text)]


def _bypass(loop: _Loop) -> tuple[Element | None, str] | None:
    """Return the element that goes round the probe, if one is found, and the evidence; or None if there is no bypass."""
    stages = _stages(loop)
    if not stages:
        return None
    if short := _short_of_margin(loop, stages):
        crossing, stage = max(short, key=lambda each: each[0].margin)  # the others have local feedback on top
        devices = " and ".join(map(device_of, stage.elements))
        where = format_quantity(crossing.frequency, "Hz", 3)
        evidence = (
            f"Broken inside {devices}, the loop has unity gain at {where}, only {crossing.margin:.0f}° from -180°"
        )
        return _culprit(loop.at(crossing.frequency), [stage]), evidence
    has_gain = _is_strong(np.abs([loop.return_ratio(each) for each in stages]).min(axis=0))
    unseen = np.where(has_gain, np.abs([loop.unseen(each) for each in stages]).min(axis=0), 0)
    if unseen.max() > _APART and (element := _culprit(loop.at(loop.frequencies[unseen.argmax()]), stages)):
        return element, f"With the probe's loop broken, a loop gain of {unseen.max():.3g} remains"
    return None


def _is_strong(size: Floats) -> NDArray[np.bool_]:
    """Return where a loop gain is above 1; or near its peak, if it is weak."""
    return np.asarray(size >= min(1, np.nan_to_num(size).max() / 2))


def _short_of_margin(loop: _Loop, stages: list[_Stage]) -> list[tuple[_Crossing, _Stage]]:
    """Return the stages that have much less margin than the probe shows: all of them, or those in a ringing inner loop.

    One stage alone proves nothing. Inside a Miller capacitor, the second stage of a sound amplifier may have 30°.
    """
    shown = _least_margin(_crossings(loop, lambda each: each.gain))
    enough, short = min(_AMPLE, shown - _LOST, shown * (1 - _LOST_SHARE)), []
    for stage in stages:
        crossings = _crossings(loop, partial(_Loop.return_ratio, stage=stage))
        # Where the probe's own loop gain is as near to -1, its gain margin tells of that.
        if hidden := [each for each in crossings if each.margin < enough and each.is_hidden]:
            short.append((min(hidden), stage))
    if len(short) == len(stages):
        return short
    return [
        (crossing, stage)
        for crossing, stage in short
        if _least_margin(_crossings(loop, partial(_Loop.unseen, stage=stage))) < min(_RINGS, shown / 2)
    ]


def _crossings(loop: _Loop, gain_of: Callable[[_Loop], Phasors]) -> Iterator[_Crossing]:
    for index in np.flatnonzero(np.diff(np.abs(gain_of(loop)) > 1)):
        fine = loop.at(*np.geomspace(loop.frequencies[index], loop.frequencies[index + 1], 5))
        gain = gain_of(fine)
        order = np.argsort(np.abs(gain))
        margin, frequency, nearness = (
            float(np.interp(1, np.abs(gain[order]), each[order]))
            for each in (np.abs(np.angle(-gain, deg=True)), fine.frequencies, np.abs((1 + gain) / (1 + fine.gain)))
        )
        yield _Crossing(margin, frequency, nearness < 1 - _LOST_SHARE)


def _least_margin(crossings: Iterator[_Crossing]) -> float:
    return min((each.margin for each in crossings), default=math.inf)


def _stages(loop: _Loop) -> list[_Stage]:
    """Return the stages that carry the loop: at the top of the first band in which its gain is strong, or else at its peak."""
    size = np.nan_to_num(np.abs(loop.gain))
    if size.max() < _NO_LOOP:
        return []
    is_strong = _is_strong(size)
    top = loop.frequencies[is_strong & ~np.append(is_strong[1:], False)][0]
    stages = list(_carriers(loop.at(top))) or list(_carriers(loop.at(loop.frequencies[size.argmax()])))
    peaks = [np.abs(loop.return_ratio(stage)).max() for stage in stages]
    return [stage for stage, peak in zip(stages, peaks, strict=True) if peak >= min(_WHOLE, max(peaks) / 2)]


def _carriers(spot: _Loop) -> Iterator[_Stage]:
    sources = list(_sources(spot))
    for stage in sources.copy():
        if stage in sources and abs(spot.gain_without(stage) / spot.gain - 1)[0] > _CARRIES:
            sources.remove(stage)
            if twin := next((each for each in sources if _are_matched(spot, stage, each)), None):
                sources.remove(twin)
            yield _paired(spot, stage, twin) if twin else stage


def _sources(loop: _Loop) -> Iterator[_Stage]:
    """Yield each controlled source that is no mere conductance or capacitance."""
    terms: dict[str, list[tuple[tuple[int, int], float]]] = {}
    for term, value in zip(loop.equations.terms, loop.values, strict=True):
        if value and term.factors and not term.order:
            terms.setdefault(term.factors[0][0], []).append(((term.row, term.column), value))
    for element in loop.equations.elements:
        cells = {place: value for place, value in sum_by_key(terms.get(element.key, [])).items() if value}
        if {row for row, _ in cells} != {column for _, column in cells}:
            (top, left), pivot = next(iter(cells.items()))
            drives = {row: value / pivot for (row, column), value in cells.items() if column == left}
            yield _Stage((element,), drives, {column: value for (row, column), value in cells.items() if row == top})


def _are_matched(spot: _Loop, one: _Stage, other: _Stage) -> bool:
    """Return whether two sources are the halves of a differential stage: equal, and on one tail or in mirrored places."""
    gains = (max(map(abs, each.senses.values())) for each in (one, other))
    if not math.isclose(*gains, rel_tol=_ALIKE):
        return False
    there, back = spot.response(one.drives, other.senses)[0], spot.response(other.drives, one.senses)[0]
    shares_tail = one.drives.keys() & other.drives.keys() & one.senses.keys() & other.senses.keys()
    return bool(shares_tail or abs(there - back) <= _ALIKE * abs(there))


def _paired(spot: _Loop, one: _Stage, other: _Stage) -> _Stage:
    """Return a matched pair as one stage, in the mode (differential or common) that the probe excites more."""
    sign = math.copysign(1, (spot.excitation(one)[0, 0] * spot.excitation(other)[0, 0].conjugate()).real)

    def joined(first: dict[int, float], second: dict[int, float]) -> dict[int, float]:
        entries = [*first.items(), *((index, sign * value) for index, value in second.items())]
        return sum_by_key((index, value / math.sqrt(2)) for index, value in entries)

    return _Stage(one.elements + other.elements, joined(one.drives, other.drives), joined(one.senses, other.senses))


def _culprit(spot: _Loop, stages: list[_Stage]) -> Element | None:
    """Return the element that takes feedback round all these stages, and is no part of the probe's loop."""
    before = np.array([spot.unseen(stage) for stage in stages])
    best, least = None, _LEFT * min(1, np.abs(before).min())
    for element in spot.equations.elements:
        is_shunt = element.device.is_passive_part and GROUND in element.nodes
        if not (is_shunt or element.device.is_source or is_part(element.name)):
            with suppress(Unmeasurable):  # a node may float without it
                without = spot.without(element)
                after = np.array([without.unseen(stage) for stage in stages])
                is_round_all = (np.abs((1 + before) / (1 + after) - 1) > _LEFT).all()
                if is_round_all and abs(without.gain[0]) > _CARRIES * abs(spot.gain[0]) and np.abs(after).min() < least:
                    best, least = element, np.abs(after).min()
    return best
